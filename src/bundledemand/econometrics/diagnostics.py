"""Instrument strength and over-identification, robust to heteroskedasticity and clustering."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.linear import Clusters

# Instruments are strong if a 5% test rejects that the bias of 2SLS exceeds this share of its worst case.
TOLERATED_BIAS = 0.1
# The highest critical value, that of one instrument.
STRICTEST_F = 23.11
REJECTION_LEVEL = 0.01


class Overidentification(NamedTuple):
    """Hansen's J. The statistic is NaN if the model is just identified or has too few clusters."""

    statistic: float
    degrees: int
    p_value: float


def first_stage_strength(endogenous: Floats, exogenous: Floats, basis: Floats, clusters: Clusters) -> Floats:
    """Two F statistics for each endogenous regressor, then their critical values, as the columns of a matrix.

    The first is the effective F of Montiel Olea and Pflueger. The second applies the same ratio to what
    the other endogenous regressors leave unexplained, as Sanderson and Windmeijer do; it is low when the
    instruments move two regressors only together. `basis` spans the instruments and `exogenous`.
    """
    regressors = np.column_stack([endogenous, exogenous])
    projected = basis.T @ regressors
    errors = regressors - basis @ projected
    everything = np.arange(regressors.shape[1])

    def effective_f(column: int, others: np.ndarray) -> tuple[float, float]:
        span, triangle = np.linalg.qr(projected[:, others])
        explained = span.T @ projected[:, column]
        signal = projected[:, column] - span @ explained
        error = errors[:, column] - errors[:, others] @ np.linalg.solve(triangle, explained)
        scores = clusters.scores(basis, error)
        scores -= (scores @ span) @ span.T
        noise = scores.T @ scores
        return float(signal @ signal / max(noise.trace(), np.finfo(float).eps * (signal @ signal))), critical_f(noise)

    count = endogenous.shape[1]
    pairs = [[effective_f(k, everything[count:]), effective_f(k, everything[everything != k])] for k in range(count)]
    return np.array(pairs).transpose(0, 2, 1).reshape(count, 4)


def critical_f(variance: Floats) -> float:
    """Montiel Olea and Pflueger's simplified critical value, from the variance of the first stage's coefficients."""
    spread, x = np.linalg.eigvalsh(variance), 1 / TOLERATED_BIAS
    if not spread[-1] > 0:
        return STRICTEST_F
    spread = spread / spread.sum()
    degrees = (1 + 2 * x) / (spread @ spread + 2 * x * spread[-1])
    return float(special.chndtrix(0.95, degrees, x * degrees) / degrees)


def hansen_j(scores: Floats, jacobian: Floats, total: Floats | None = None) -> Overidentification:
    """The minimum of the efficiently weighted moments, linearised at a consistent estimate.

    `scores` has one row of moments per cluster; `jacobian` is the derivative of the moments, which are their sum
    unless a `total` is given.
    """
    degrees = scores.shape[1] - jacobian.shape[1]
    values, vectors = linalg.eigh(scores.T @ scores)
    if degrees == 0 or len(scores) <= scores.shape[1] or values[0] <= 1e-12 * values[-1]:
        return Overidentification(np.nan, degrees, np.nan)
    whiten = (vectors / np.sqrt(values)).T
    moments, slopes = whiten @ (scores.sum(axis=0) if total is None else total), whiten @ jacobian
    left = moments - slopes @ np.linalg.lstsq(slopes, moments)[0]
    return Overidentification(float(left @ left), degrees, float(special.chdtrc(degrees, left @ left)))
