"""Intervals and bootstrap draws that respect the edges of the parameter space.

Each σ is taken as σ², and a synergy at infinity as exp(−|γ|), with γ times its term's largest value. In these *smooth*
terms the estimator is normal, cut off at zero.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import ndtri

from bundledemand.complements.search import SYNERGY_BOUND
from bundledemand.core.arrays import Floats


class NormalApproximation:
    """The estimates' `values` and `covariance` in smooth terms.

    The given covariance is in those terms already for the parameters `at_edge`. `spreads` says how much a unit of each
    parameter moves utility.
    """

    def __init__(
        self,
        parameters: pd.Series,
        covariance: pd.DataFrame,
        sigmas: Collection[str],
        at_edge: Collection[str],
        spreads: Floats,
    ) -> None:
        estimate = parameters.to_numpy()
        edge = parameters.index.isin(at_edge)
        estimated = np.diag(covariance) > 0
        self._sign = np.where(estimate < 0, -1, 1)
        self._squared = parameters.index.isin(sigmas) & estimated
        self._far = edge & ~self._squared
        self._spreads = spreads
        self.values = np.select(
            [self._squared, self._far], [estimate**2, np.exp(-np.abs(estimate) * spreads)], estimate
        )
        slope = np.where(self._squared & ~edge, 2 * estimate, 1)
        self.covariance = covariance.to_numpy() * np.outer(slope, slope)

    def natural(self, values: Floats) -> Floats:
        """From smooth terms to the parameters' own."""
        result = values.copy()
        result[self._squared] = np.sqrt(values[self._squared].clip(0))
        with np.errstate(divide="ignore"):
            result[self._far] = -np.log(values[self._far].clip(0)) / self._spreads[self._far]
        return np.where(self._squared | self._far, self._sign, 1) * result

    def intervals(self) -> Floats:
        """The lower and upper 95% ends; a σ's are for its size."""
        reach = ndtri(0.975) * np.sqrt(np.diag(self.covariance))
        ends = np.array([self.natural(self.values - reach), self.natural(self.values + reach)])
        ordered = np.sort(np.where(self._squared, np.abs(ends), ends), axis=0)
        return np.where(reach > 0, ordered, np.nan)

    def nearest_allowed(self, draw: Floats) -> Floats:
        """A draw in the parameters' own terms. One beyond an edge moves back, with the rest, as the estimator would."""
        bounded = np.flatnonzero(self._squared | self._far)
        if (draw[bounded] < 0).any():
            size = np.sqrt(np.diag(self.covariance))[bounded]
            correlation = self.covariance[np.ix_(bounded, bounded)] / np.outer(size, size)
            root = np.linalg.cholesky(correlation + 1e-10 * np.eye(len(size)))
            push, _ = nnls(root.T, -np.linalg.solve(root, draw[bounded] / size))
            draw = draw + self.covariance[:, bounded] @ (push / size)
        result = self.natural(draw)
        finite = (result * self._spreads).clip(-SYNERGY_BOUND, SYNERGY_BOUND) / self._spreads
        return np.where(self._far, finite, result)
