"""The answer of Wang's full model: own-price elasticities, synergies, and the merger."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.exhibits.answer import Answer, Effect, Results, listed, spread
from bundledemand.exhibits.table import number

MOST_POINTS = 8


def complements_answer(answer: Answer, results: Results) -> None:
    estimates, warnings = results("complements/estimates.csv"), results("complements/warnings.csv")
    if estimates is None or warnings is None:
        return
    answer.warnings += warnings.loc[warnings["model"] == "full", "warning"].tolist()
    if (elasticities := results("complements/full/elasticities.csv")) is not None:
        _elasticities(answer, elasticities)
    synergies = estimates[(estimates["model"] == "full") & estimates["parameter"].str.startswith("gamma")].dropna()
    if len(synergies):
        clear = (np.abs(synergies["estimate"]) > ndtri(0.975) * synergies["std_error"]).sum()
        verb = "differ" if clear > 1 else "differs"
        value, error = synergies.iloc[0][["estimate", "std_error"]]
        answer.say(
            f"Of {len(synergies)} synergies estimated, {clear or 'none'} {verb} from zero at the 5% level."
            if len(synergies) > 1
            else f"The synergy is {number(value)} (s.e. {number(error)})."
        )
    if (policies := results("complements/full/policies.csv")) is not None:
        _merger(answer, policies)


def _elasticities(answer: Answer, table: pd.DataFrame) -> None:
    own = table[
        (table["by"] == "producer")
        & (table["category"] == table["price_category"])
        & (table["collection"] == table["price_of"])
    ]
    ranges = (f"{spread(rows['elasticity'])} for {category}" for category, rows in own.groupby("category"))
    answer.say(f"Producers' own-price elasticities are {listed(ranges)}.")
    answer.measure = "Own-price elasticity" + f", first {MOST_POINTS} of {len(own)}" * (len(own) > MOST_POINTS)
    answer.points = [
        Effect(f"{row.collection}, {row.category}", row.elasticity, row.lower, row.upper)
        for row in own.head(MOST_POINTS).itertuples()
    ]


def _merger(answer: Answer, policies: pd.DataFrame) -> None:
    merger = policies[policies["scenario"] == "merger"].set_index("measure")
    if "surplus" in merger.index:
        surplus = merger.loc["surplus"]
        answer.say(
            f"A merger of {surplus['description']} changes consumer surplus by {number(surplus['value'], 1, '+')}%."
        )
    if (negative := policies["negative_costs"].max()) > 0:
        answer.say_negative_costs(negative)
        answer.warnings.append("Some costs are negative.")
    if (policies["solved"] < policies["markets"]).any():
        answer.warnings.append("Some markets have no equilibrium.")
