"""Instrument strength and over-identification, robust to heteroskedasticity and clustering."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bundledemand.core.arrays import Floats, Ints
from bundledemand.econometrics.gmm import efficient_root
from bundledemand.econometrics.linear import Clusters

# Instruments are strong if a 5% test rejects that the bias of 2SLS exceeds this share of its worst case.
TOLERATED_BIAS = 0.1
# The highest critical value, that of one instrument.
STRICTEST_F = 23.11
REJECTION_LEVEL = 0.01
# The columns of `first_stage_strength`: two statistics, and then the critical value of each.
STRENGTH = ["first_stage_f", "conditional_f"]
CRITICAL = ["first_stage_critical", "conditional_critical"]


class ChiSquared(NamedTuple):
    """A χ² test. The statistic is NaN if there is nothing to test, or the clusters are too few."""

    statistic: float = np.nan
    degrees: int = 0
    p_value: float = np.nan

    @classmethod
    def of(cls, statistic: float, degrees: int) -> Self:
        return cls(float(statistic), degrees, float(special.chdtrc(degrees, statistic)))


def first_stage_strength(endogenous: Floats, exogenous: Floats, basis: Floats, clusters: Clusters) -> Floats:
    """A row for each endogenous regressor, with the columns `STRENGTH` and `CRITICAL`.

    The first statistic is the effective F of Montiel Olea and Pflueger. The second applies the same ratio to what
    the other endogenous regressors leave unexplained, as Sanderson and Windmeijer do; it is low when the
    instruments move two regressors only together. `basis` spans the instruments and `exogenous`.
    """
    regressors = np.column_stack([endogenous, exogenous])
    projected = basis.T @ regressors
    errors = regressors - basis @ projected

    def effective_f(column: int, others: Ints) -> tuple[float, float]:
        span, triangle = np.linalg.qr(projected[:, others])
        explained = span.T @ projected[:, column]
        signal = projected[:, column] - span @ explained
        error = errors[:, column] - errors[:, others] @ np.linalg.solve(triangle, explained)
        scores = clusters.scores(basis, error)
        scores -= (scores @ span) @ span.T
        noise = scores.T @ scores
        size = signal @ signal
        return float(size / max(noise.trace(), np.finfo(float).eps * size)), critical_f(noise)

    count = endogenous.shape[1]
    columns = np.arange(regressors.shape[1])
    strength = np.empty((count, len(STRENGTH + CRITICAL)))
    for column in range(count):
        alone, alone_critical = effective_f(column, columns[count:])
        conditional, conditional_critical = effective_f(column, columns[columns != column])
        strength[column] = [alone, conditional, alone_critical, conditional_critical]
    return strength


def critical_f(variance: Floats) -> float:
    """Montiel Olea and Pflueger's simplified critical value, from the variance of the first stage's coefficients."""
    eigenvalues = np.linalg.eigvalsh(variance)
    if not eigenvalues[-1] > 0:
        return STRICTEST_F
    shares = eigenvalues / eigenvalues.sum()
    x = 1 / TOLERATED_BIAS
    degrees = (1 + 2 * x) / (shares @ shares + 2 * x * shares[-1])
    return float(special.chndtrix(0.95, degrees, x * degrees) / degrees)


def hansen_j(scores: Floats, jacobian: Floats, total: Floats | None = None) -> ChiSquared:
    """Hansen's J: the minimum of the efficiently weighted moments, linearised at a consistent estimate.

    `scores` has one row of moments per cluster; `jacobian` is the derivative of the moments, which are their sum
    unless a `total` is given.
    """
    degrees = scores.shape[1] - jacobian.shape[1]
    whiten = efficient_root(scores, smallest=1e-12)
    if degrees == 0 or whiten is None:
        return ChiSquared(degrees=degrees)
    moments = whiten @ (scores.sum(axis=0) if total is None else total)
    slopes = whiten @ jacobian
    left = moments - slopes @ np.linalg.lstsq(slopes, moments)[0]
    return ChiSquared.of(left @ left, degrees)
