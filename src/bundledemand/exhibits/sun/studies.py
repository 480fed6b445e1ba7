"""Tables 3 and 4: the RMSE of estimated elasticities, beside the published numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.exhibits.table import Estimate, Table

TITLES = {3: "by model", 4: "by sample size"}


def rmse_table(number: int, trials: pd.DataFrame, published: Mapping[str, Mapping[str, Sequence[Any]]]) -> Table:
    """`published` has, by column and elasticity, the paper's numbers. A column that the paper lacks is left empty."""
    usual = trials[["households", "periods"]] == trials[["households", "periods"]].iloc[0]
    if number == 3:
        trials = trials[usual.all(axis="columns")]
    else:
        trials = trials[trials["model"] == trials["model"].iloc[-1]].assign(later=~usual["periods"])
        trials = trials.sort_values(["later", "households"], kind="stable")
    sizes = "N = " + trials["households"].map("{:,}".format) + ", T = " + trials["periods"].astype("str")
    rows = trials.assign(
        column=trials["model"] if number == 3 else sizes, squared=(trials["estimate"] - trials["truth"]) ** 2
    )
    columns = list(rows["column"].unique())
    table = Table(
        f"Table {number}. Root mean squared error of price elasticities, {TITLES[number]}", ["True", *columns]
    )
    scores = rows.groupby(["parameter", "column"])["squared"].agg(["mean", "sem"])
    names = sorted(rows["parameter"].unique(), key=lambda name: name[1] != name[2])
    table.panel("Ours")
    for name in names:
        cells = [
            Estimate(np.sqrt(mean), error / (2 * np.sqrt(mean)))
            for mean, error in scores.loc[name].loc[columns].to_numpy()
        ]
        table.row(name, [rows.loc[rows["parameter"] == name, "truth"].mean(), *cells])
    table.panel("Paper")
    for name in names:
        theirs = dict(zip(published["columns"]["names"], published["Paper"][name], strict=True))
        table.row(name, [theirs.get(column) for column in ("True", *columns)])
    table.panel("Ours, against a truth from one set of errors")
    noisy = np.sqrt((rows["squared"] + rows["truth_variance"]).groupby([rows["parameter"], rows["column"]]).mean())
    for name in names:
        table.row(name, [None, *noisy.loc[name].loc[columns]])
    fits = rows.groupby(["column", "replication"]).agg(converged=("converged", "all"), sweeps=("sweeps", "first"))
    counts = fits.groupby("column").size()[columns]
    table.panel("Trials")
    table.row("Run", [None, *counts], 0)
    table.row("With converged elasticities", [None, *fits.groupby("column")["converged"].sum()[columns]], 0)
    table.notes.append(
        "Ejk is the elasticity of good k's share in the price of good j. "
        f"{f'{sizes.iloc[0]}. ' * (number == 3)}Each trial has two chains, run until their elasticities converge or to "
        f"a limit, which took {fits['sweeps'].min():,} to {fits['sweeps'].max():,} sweeps; the paper has 50 trials "
        "of one chain of 20,000. Each trial is scored "
        "against its own truth, which depends on its loadings; 'True' is their mean. Monte Carlo errors are in "
        "brackets. Our truth is a mean over many sets of errors; the last panel adds the variance that it would have "
        "with one set. The paper does not say how many it used."
    )
    return table
