"""The posterior predictive check, and the specifications side by side."""

import pandas as pd

from bundledemand.exhibits.names import readable, subscript
from bundledemand.exhibits.table import Estimate, Table

PATTERNS = {"buys": "Buys (%)", "together": "Buys both (%)", "again": "Buys again in the next period (%)"}


def _of_kind(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The rows that are labelled like `kind[name]`, by that name."""
    return rows[rows.index.str.startswith(f"{kind}[")].rename(subscript)


def check_table(patterns: pd.DataFrame) -> Table:
    table = Table("Posterior predictive check", ["Observed", "Predicted", "2.5%", "97.5%", "Outside"])
    for kind, title in PATTERNS.items():
        table.panel(title)
        percentages = 100 * _of_kind(patterns.set_index("pattern"), kind)
        for row in percentages.itertuples():
            outside = "yes" if row.observed < row.lower or row.observed > row.upper else None
            table.row(row.Index, [row.observed, Estimate(row.mean, row.sd), row.lower, row.upper, outside], digits=2)
    table.notes.append(
        "Each draw simulates the whole panel again, for the same households and prices. Where the observed rate is "
        "outside the interval, the model misses that pattern. It has no habits, so repeat buying tests it most."
    )
    return table


def alternatives_table(measures: pd.DataFrame) -> Table:
    models = list(measures["model"].unique())
    table = Table("Specifications side by side", [readable(model).capitalize() for model in models])
    by_model = measures.pivot(index="measure", columns="model", values=["value", "sd"]).loc[
        measures["measure"].unique()
    ]
    value = by_model["value"][models]
    sd = by_model["sd"][models]
    table.panel("Convergence")
    table.row("Sweeps in each chain", list(value.loc["sweeps"]), digits=0)
    judged = value.loc["judged"].iloc[0]
    table.row(f"Quantities still flagged, of about {judged:.0f}", list(value.loc["flagged"]), digits=0)
    table.row("Several modes found", ["yes" if count else "no" for count in value.loc["modes"]])
    table.panel("Held-out choices")
    table.row("Log score", list(value.loc["score"]), digits=0)
    gains = list(map(Estimate, value.loc["gain"], sd.loc["gain"]))
    table.row("Less the first column's", [None, *gains[1:]], digits=0)
    table.panel("Own-price elasticity")
    for good, row in _of_kind(value, "elasticity").iterrows():
        table.row(good, list(map(Estimate, row, sd.loc[f"elasticity[{good}]"])), digits=2)
    table.panel("Largest miss of the observed rate, in points")
    for kind, title in PATTERNS.items():
        miss = 100 * (_of_kind(value, kind) - _of_kind(value, f"observed {kind}")).abs().max()
        table.row(title.removesuffix(" (%)"), list(miss), digits=2)
    table.notes.append(
        "The first column is the specification of the other tables. A column with flagged quantities has not settled, "
        "and its elasticities mix modes. The score is for a random fifth of the choices, from a chain that saw the "
        "rest; higher is better, and its error is clustered by household. It cannot tell whether prices are endogenous."
    )
    return table
