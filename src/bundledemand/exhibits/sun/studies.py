"""Tables 3 and 4: the RMSE of estimated elasticities, beside the published numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.exhibits.table import Estimate, Table

TITLES = {3: "by model", 4: "by sample size"}


def rmse_table(number: int, trials: pd.DataFrame, published: Mapping[str, Mapping[str, Sequence[Any]]]) -> Table:
    """Table 3 or 4.

    `published` has, by column and elasticity, the paper's numbers. A column that the paper lacks is left empty.
    """
    rows = _by_model(trials) if number == 3 else _by_sample_size(trials)
    columns = list(rows["column"].unique())
    title = f"Table {number}. Root mean squared error of price elasticities, {TITLES[number]}"
    table = Table(title, ["True", *columns])
    _add_errors(table, rows, columns, published)

    fits = rows.groupby(["column", "replication"]).agg(converged=("converged", "all"), sweeps=("sweeps", "first"))
    table.panel("Trials")
    table.row("Run", [None, *fits.groupby("column").size()[columns]], digits=0)
    table.row("With converged elasticities", [None, *fits.groupby("column")["converged"].sum()[columns]], digits=0)

    table.notes.append("Ejk is the elasticity of good k's share in the price of good j.")
    if number == 3:
        table.notes.append(f"{_sample_sizes(rows).iloc[0]}.")
    table.notes.append(
        "Each trial has two chains, run until their elasticities converge or to "
        f"a limit, which took {fits['sweeps'].min():,} to {fits['sweeps'].max():,} sweeps; the paper has 50 trials "
        "of one chain of 20,000. Each trial is scored "
        "against its own truth, which depends on its loadings; 'True' is their mean. Monte Carlo errors are in "
        "brackets. Our truth is a mean over many sets of errors; the last panel adds the variance that it would have "
        "with one set. The paper does not say how many it used."
    )
    return table


def _sample_sizes(trials: pd.DataFrame) -> pd.Series:
    return "N = " + trials["households"].map("{:,}".format) + ", T = " + trials["periods"].astype("str")


def _by_model(trials: pd.DataFrame) -> pd.DataFrame:
    """The trials at the first sample size, with their model as `column`."""
    sizes = _sample_sizes(trials)
    return trials.assign(column=trials["model"])[sizes == sizes.iloc[0]]


def _by_sample_size(trials: pd.DataFrame) -> pd.DataFrame:
    """The last model's trials, with their sample size as `column`. Those with other periods than usual come last."""
    rows = trials.assign(column=_sample_sizes(trials), later=trials["periods"] != trials["periods"].iloc[0])
    return rows[rows["model"] == rows["model"].iloc[-1]].sort_values(["later", "households"], kind="stable")


def _add_errors(
    table: Table, rows: pd.DataFrame, columns: list[str], published: Mapping[str, Mapping[str, Sequence[Any]]]
) -> None:
    # Own-price elasticities, such as E11, come first.
    names = sorted(rows["parameter"].unique(), key=lambda name: name[1] != name[2])
    cell = [rows["parameter"], rows["column"]]
    squared = (rows["estimate"] - rows["truth"]) ** 2
    rmse = np.sqrt(squared.groupby(cell).mean())
    rmse_error = squared.groupby(cell).sem() / (2 * rmse)
    table.panel("Ours")
    for name in names:
        truth = rows.loc[rows["parameter"] == name, "truth"].mean()
        table.row(name, [truth, *map(Estimate, rmse[name][columns], rmse_error[name][columns])])
    table.panel("Paper")
    for name in names:
        theirs = dict(zip(published["columns"]["names"], published["Paper"][name], strict=True))
        table.row(name, [theirs.get(column) for column in ("True", *columns)])
    table.panel("Ours, against a truth from one set of errors")
    noisy_rmse = np.sqrt((squared + rows["truth_variance"]).groupby(cell).mean())
    for name in names:
        table.row(name, [None, *noisy_rmse[name][columns]])
