"""Poisson regression with instruments and one set of fixed effects."""

import numpy as np
from scipy.optimize import root

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.econometrics.gmm import Sandwich
from bundledemand.econometrics.linear import Clusters

WORST_CONDITION = 1e12


def poisson_iv(
    outcome: Floats, exposure: Floats, regressors: Floats, instruments: Floats, level: Ints, clusters: Clusters
) -> tuple[Floats, Floats]:
    """b and its errors from Σ z (y - exposure exp(x b + effect)) = 0, with as many z as x. NaN if unsolved."""
    levels = level.max() + 1
    totals = sums(level, outcome, levels)
    count = regressors.shape[1]

    def fitted(coefficients: Floats) -> Floats:
        """The means, with the effects at which each level's add up to its outcomes."""
        relative = exposure * np.exp(regressors @ coefficients)
        return relative * (totals / sums(level, relative, levels).clip(1e-300))[level]

    def centred(mean: Floats) -> Floats:
        """The instruments, less their weighted mean in each level."""
        weighted = np.column_stack([sums(level, mean * column, levels) for column in instruments.T])
        return instruments - (weighted / totals.clip(1e-300)[:, None])[level]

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
    return found.x, Sandwich(np.linalg.inv(slopes), scores).errors
