"""The answer of Wang's full model: own-price elasticities, synergies, and the merger."""

import pandas as pd
from scipy.special import ndtri

from bundledemand.core.storage import notices_in
from bundledemand.exhibits.answer import Answer, Effect, ReadResult, listed, spread
from bundledemand.exhibits.table import number
from bundledemand.exhibits.wang.application import odd_prices
from bundledemand.supply.conduct import CostReport
from bundledemand.supply.interface import NO_EQUILIBRIUM

MOST_POINTS = 8


def complements_answer(answer: Answer, read: ReadResult) -> None:
    """Fill in `answer` from the full model's results."""
    estimates = read("complements/estimates.csv")
    warnings = read("complements/warnings.csv")
    if estimates is None or warnings is None:
        return
    answer.warnings += notices_in(warnings[warnings["model"] == "full"])
    elasticities = read("complements/full/elasticities.csv")
    if elasticities is not None:
        _say_elasticities(answer, elasticities)
    _say_synergies(answer, estimates[estimates["model"] == "full"])
    policies = read("complements/full/policies.csv")
    if policies is not None:
        _say_merger(answer, policies)


def _say_elasticities(answer: Answer, table: pd.DataFrame) -> None:
    is_own = (table["category"] == table["price_category"]) & (table["collection"] == table["price_of"])
    own = table[is_own & (table["by"] == "producer")]
    ranges = [f"{spread(rows['elasticity'])} for {category}" for category, rows in own.groupby("category")]
    answer.say(f"Producers' own-price elasticities are {listed(ranges)}.")
    answer.measure = "Own-price elasticity"
    if len(own) > MOST_POINTS:
        answer.measure += f", first {MOST_POINTS} of {len(own)}"
    answer.points = [
        Effect(f"{row.collection}, {row.category}", row.elasticity, row.lower, row.upper)
        for row in own.head(MOST_POINTS).itertuples()
    ]


def _say_synergies(answer: Answer, estimates: pd.DataFrame) -> None:
    synergies = estimates[estimates["parameter"].str.startswith("gamma")].dropna()
    if len(synergies) == 1:
        only = synergies.iloc[0]
        answer.say(f"The synergy is {number(only['estimate'])} (s.e. {number(only['std_error'])}).")
    elif len(synergies) > 1:
        clear = (synergies["estimate"].abs() > ndtri(0.975) * synergies["std_error"]).sum()
        verb = "differ" if clear > 1 else "differs"
        answer.say(f"Of {len(synergies)} synergies estimated, {clear or 'none'} {verb} from zero at the 5% level.")


def _say_merger(answer: Answer, policies: pd.DataFrame) -> None:
    merger = policies[policies["scenario"] == "merger"].set_index("measure")
    if "surplus" in merger.index and not merger.loc["surplus", "solved"]:
        answer.say("The merger has no result, since no market has an equilibrium.")
    elif "surplus" in merger.index:
        surplus = merger.loc["surplus"]
        change = number(surplus["value"], 1, sign="+")
        answer.say(f"A merger of {surplus['description']} changes consumer surplus by {change}%.")
    report = CostReport(*policies[["margin", "negative_cost_purchases", "surplus_weight"]].iloc[0])
    answer.say_costs(report)
    answer.warnings += report.notices()
    if (policies["solved"] < policies["markets"]).any():
        answer.warnings.append(NO_EQUILIBRIUM("Some markets have no equilibrium."))
    answer.warnings += odd_prices(policies)
