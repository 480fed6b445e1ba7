"""What stands behind each category's place in the comparison of policies: its fit, its margin and its predictions."""

import math
from typing import Any

import pandas as pd

from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.iaria_wang.compared import comparison
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.interface import EVERYONE

PARAMETERS = ("alpha", "lambda", "mu")
OF_COSTS = {"margin_percent": "lerner_percent", "negative_costs_percent": "negative_costs_percent"}
MODELS = ("ponl", "logit", "no_price_response")


def category_row(answer: Answer, markets: MarketTables, fit: Fit | None, held_out: pd.DataFrame) -> dict[str, Any]:
    """One category's figures, of which those are missing that it does not have. `fit` is None if none could be made."""
    [judged] = comparison([answer])[["verdict", "reasons"]].drop_duplicates().to_dict("records")
    row = {"dataset": answer.dataset, "title": answer.title, "purchases": markets.purchases["trips"].sum()}
    if fit is not None:
        row |= _estimates(fit)
    deviance = held_out[held_out["measure"] == "deviance"].set_index("model")["value"]
    return row | _costs(answer) | {f"deviance_{model}": deviance[model] for model in MODELS} | judged


def _estimates(fit: Fit) -> dict[str, Any]:
    """Each parameter with its standard error, and whether the policies use the fit with λ and μ at most 1 instead."""
    estimates = fit.estimates[fit.estimates.index.str.startswith(PARAMETERS)]
    columns = {}
    for parameter, row in estimates.iterrows():
        name = str(parameter).removesuffix("[all]")
        columns[name] = row["estimate"]
        columns[f"{name}_std_error"] = row["std_error"]
    return columns | {"restricted": fit.restricted is not None}


def _costs(answer: Answer) -> dict[str, float]:
    if answer.totals is None:
        return dict.fromkeys(OF_COSTS, math.nan)
    totals = answer.totals.set_index(["scenario", "group", "measure"])["value"]
    return {column: totals["observed", EVERYONE, measure] for column, measure in OF_COSTS.items()}
