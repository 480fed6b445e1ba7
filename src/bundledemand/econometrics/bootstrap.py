"""The bootstrap's draws, from an estimate's normal approximation or of clusters, and their summary."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError

INTERVAL = (2.5, 97.5)


def draw_parameters(
    estimate: Floats,
    covariance: Floats,
    is_valid: Callable[[Floats], bool],
    rng: np.random.Generator,
    most: int = 10_000,
) -> tuple[Floats, int]:
    """One valid draw, and how many were rejected before it."""
    # The symmetric root is unique, so the same seed gives the same draw with any linear algebra library.
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    for rejected in range(most):
        draw = estimate + root @ rng.standard_normal(len(estimate))
        if is_valid(draw):
            return draw, rejected
    raise InputError(
        f"{most:,} bootstrap draws in a row fell outside the model's range. The estimates are too "
        "imprecise for a bootstrap; choose a specification with fewer parameters."
    )


def multiplicities(cluster: Ints, rng: np.random.Generator) -> Ints:
    """How often each element's cluster is drawn, when as many clusters as there are are drawn with replacement."""
    count = cluster.max() + 1
    return np.bincount(rng.integers(count, size=count), minlength=count)[cluster]


def spread(draws: Floats) -> pd.DataFrame:
    """For each row: the standard deviation and the 95% percentile interval over the columns that are finite."""
    count = np.isfinite(draws).sum(axis=1)
    result = np.full((len(draws), 3), np.nan)

    def summarise(rows: Flags, deviation: Callable, percentile: Callable) -> None:
        if rows.any():
            values = draws[rows]
            lower, upper = percentile(values, INTERVAL, axis=1)
            result[rows] = np.column_stack([deviation(values, axis=1, ddof=1), lower, upper])

    several = count > 1
    complete = count == draws.shape[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        # The functions that skip NaN are much slower, so only the rows that need them get them.
        summarise(several & complete, np.std, np.percentile)
        summarise(several & ~complete, np.nanstd, np.nanpercentile)
    return pd.DataFrame(result, columns=["std_error", "lower", "upper"]).assign(draws=count)
