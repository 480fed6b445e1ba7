"""Poisson regression with instruments and one set of fixed effects."""

import numpy as np
from scipy.optimize import root

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.econometrics.linear import Clusters

WORST_CONDITION = 1e12


def poisson_iv(
    outcome: Floats, exposure: Floats, regressors: Floats, instruments: Floats, level: Ints, clusters: Clusters
) -> tuple[Floats, Floats]:
    """b and its errors from Σ z (y - exposure exp(x b + effect)) = 0, with as many z as x. NaN if unsolved.

    The errors are the jackknife's over clusters, each after one Newton step. A few cheap periods can hold most of the
    sales, and the usual sandwich is then far too small.
    """
    levels = level.max() + 1
    totals = sums(level, outcome, levels)
    count = regressors.shape[1]

    def fitted(coefficients: Floats) -> Floats:
        """The means, with the effects at which each level's add up to its outcomes."""
        relative = exposure * np.exp(regressors @ coefficients)
        return relative * (totals / sums(level, relative, levels).clip(1e-300))[level]

    def centred(mean: Floats, columns: Floats = instruments) -> Floats:
        """The columns, less their weighted mean in each level."""
        weighted = np.column_stack([sums(level, mean * column, levels) for column in columns.T])
        return columns - (weighted / totals.clip(1e-300)[:, None])[level]

    def jacobian(mean: Floats) -> Floats:
        return -(centred(mean).T * mean) @ regressors

    def moments_and_jacobian(coefficients: Floats) -> tuple[Floats, Floats]:
        mean = fitted(coefficients)
        return instruments.T @ (outcome - mean), jacobian(mean)

    with np.errstate(all="ignore"):
        found = root(moments_and_jacobian, np.zeros(count), jac=True)
        mean = fitted(found.x)
        slopes = jacobian(mean)
    if not found.success or not np.linalg.cond(slopes) < WORST_CONDITION:
        return np.full(count, np.nan), np.full(count, np.nan)
    scores = clusters.scores(centred(mean), outcome - mean)
    by_regressor = [clusters.scores(centred(mean), -mean * column) for column in centred(mean, regressors).T]
    own_slopes = np.stack(by_regressor, axis=-1)
    shifts = np.linalg.pinv(slopes - own_slopes) @ scores[..., None]
    return found.x, np.sqrt((clusters.count - 1) * shifts[..., 0].var(axis=0))
