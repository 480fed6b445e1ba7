"""Poisson regression with instruments and one set of fixed effects."""

import numpy as np
from scipy.optimize import root

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.econometrics.linear import Clusters


def poisson_iv(
    outcome: Floats, exposure: Floats, regressors: Floats, instruments: Floats, level: Ints, clusters: Clusters
) -> tuple[Floats, Floats]:
    """b and its errors from Σ z (y - exposure exp(x b + effect)) = 0, with as many z as x. NaN if unsolved."""
    levels = level.max() + 1
    totals = sums(level, outcome, levels)

    def fitted(coefficients: Floats) -> Floats:
        relative = exposure * np.exp(regressors @ coefficients)
        return relative * (totals / sums(level, relative, levels).clip(1e-300))[level]

    def centred(mean: Floats) -> Floats:
        means = np.column_stack([sums(level, mean * column, levels) for column in instruments.T])
        return instruments - (means / totals.clip(1e-300)[:, None])[level]

    def moments(coefficients: Floats) -> tuple[Floats, Floats]:
        mean = fitted(coefficients)
        return instruments.T @ (outcome - mean), -(centred(mean).T * mean) @ regressors

    with np.errstate(all="ignore"):
        found = root(moments, np.zeros(regressors.shape[1]), jac=True)
        slopes, mean = moments(found.x)[1], fitted(found.x)
    if not found.success or not np.linalg.cond(slopes) < 1e12:
        return np.full(len(found.x), np.nan), np.full(len(found.x), np.nan)
    return found.x, np.linalg.norm(np.linalg.solve(slopes, clusters.scores(centred(mean), outcome - mean).T), axis=1)
