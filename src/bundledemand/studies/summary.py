"""Bias, root mean squared error and coverage over replications."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

RESAMPLES = 500


def if_converged(estimates: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """The columns estimate and std_error, which are missing for a fit that has not converged."""
    rows = estimates[["estimate", "std_error"]]
    return rows if converged else pd.DataFrame(np.nan, rows.index, rows.columns)


def accuracy(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Scores for each combination of `keys`, from the columns truth, estimate and std_error.

    `bias_error` is the bias's Monte Carlo standard error.
    """
    error = rows["estimate"] - rows["truth"]
    within_interval = error.abs() <= ndtri(0.975) * rows["std_error"]
    covered = within_interval.astype(float).where(rows["std_error"].notna())
    scored = rows.assign(error=error, squared=error**2, covered=covered).groupby(list(keys), sort=False)
    result = scored.agg(
        truth=("truth", "mean"),
        mean=("estimate", "mean"),
        median=("estimate", "median"),
        bias=("error", "mean"),
        bias_error=("error", "sem"),
        rmse=("squared", "mean"),
        coverage=("covered", "mean"),
        replications=("error", "count"),
        attempted=("error", "size"),
    )
    return result.assign(rmse=np.sqrt(result["rmse"])).reset_index()


def median_rmse(rows: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    """The median over parameters of their RMSE (footnote 66), with a 95% band from resampling replications."""
    scored = rows.assign(squared=(rows["estimate"] - rows["truth"]) ** 2)
    squared = scored.pivot(index="replication", columns="parameter", values="squared").to_numpy()
    count = len(squared)
    weights = rng.multinomial(count, np.full(count, 1 / count), RESAMPLES) / count
    resampled = np.median(np.sqrt(weights @ squared), axis=1)
    lower, upper = np.percentile(resampled, [2.5, 97.5])
    return {"median_rmse": float(np.median(np.sqrt(squared.mean(axis=0)))), "lower": lower, "upper": upper}
