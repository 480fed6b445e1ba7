"""Absorbing fixed effects."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyhdfe

from bundledemand.core.arrays import Floats, Ints
from bundledemand.econometrics.multiplicative import Dummies

TOLERANCE = 1e-12
# The normal equations give way to alternating projections beyond this many levels beside the largest set's, or this
# many pairs of one of those and one of the largest set's.
MOST_LEVELS = 500
MOST_PAIRS = 10**7


class FixedEffects:
    """Projects columns off sets of dummies. Without any, columns stay as they are."""

    def __init__(self, ids: Sequence[Ints | pd.Series]) -> None:
        coded = [pd.factorize(column)[0] for column in ids]
        # A dimension with one level is the constant, which every other dimension contains.
        varying = [column for column in coded if column.max() > 0]
        self.codes = varying or coded[:1]
        self._project = _projection(varying) if varying else np.asarray

    def absorb(self, values: Floats) -> Floats:
        """The residuals of a vector, or of each column of a matrix, on the dummies."""
        if not self.codes or values.size == 0:
            return values
        matrix = values.reshape(len(values), -1)
        return self._project(matrix - matrix.mean(axis=0)).reshape(values.shape)


def _projection(codes: Sequence[Ints]) -> Callable[[Floats], Floats]:
    """What gives the residuals on the dummies: the normal equations if they are small, or else an iteration."""
    *others, largest = sorted(int(column.max()) + 1 for column in codes)
    if sum(others) <= min(MOST_LEVELS, MOST_PAIRS / largest):
        return Dummies(codes).absorber(np.ones(len(codes[0])))
    return _alternating(codes)


def _alternating(codes: Sequence[Ints]) -> Callable[[Floats], Floats]:
    options = {"acceleration": "gk", "tol": TOLERANCE}
    algorithm = pyhdfe.create(np.column_stack(codes), drop_singletons=False, compute_degrees=False, options=options)

    def project(columns: Floats) -> Floats:
        # The tolerance is absolute, so the columns are brought to one scale first.
        scale = np.abs(columns).max(axis=0)
        scale[scale == 0] = 1
        return algorithm.residualize(columns / scale) * scale

    return project
