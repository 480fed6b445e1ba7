"""The PONL's answer: price sensitivity, the ban's effects, and held-out fit."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.exhibits.answer import MOST_LISTED, Answer, Effect, Results, listed, percent, spread, with_error
from bundledemand.exhibits.names import ESTIMATORS
from bundledemand.exhibits.table import number
from bundledemand.supply.interface import EVERYONE

EFFECTS = {
    "units_percent": "Units bought",
    "profit_percent": "Profit",
    "compensating_variation_percent": "Households' loss\n(of spending)",
}


def ponl_answer(answer: Answer, results: Results, estimator: str, specification: str, scenarios: Sequence[str]) -> None:
    """`scenarios` are the user's own, which each get a sentence."""

    def chosen(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["estimator"] == estimator) & (table["specification"] == specification)]

    estimates, warnings = results("ponl/estimates.csv"), results("ponl/warnings.csv")
    if estimates is not None and warnings is not None:
        _estimates(answer, chosen(estimates).set_index("parameter"), ESTIMATORS[estimator])
        answer.warnings += chosen(warnings)["warning"].tolist()

    summary, warnings = results("ponl/bootstrap/summary.csv"), results("ponl/policy_warnings.csv")
    summary = results("ponl/policy_summary.csv") if summary is None else summary
    if summary is not None and warnings is not None:
        overall = summary[summary["group"] == EVERYONE].set_index(["scenario", "measure"])
        for scenario in scenarios:
            _scenario(answer, overall, scenario)
        if "linear" not in scenarios:
            _ban(answer, overall)
        answer.say_negative_costs(overall["value"].get(("observed", "negative_costs_percent"), 0) / 100)
        answer.warnings += warnings["warning"].tolist()

    held_out, warnings = results("ponl/validation.csv"), results("ponl/validation_warnings.csv")
    answer.checked = bool(answer.sentences) and held_out is not None and warnings is not None
    if held_out is not None and warnings is not None:
        _held_out(answer, held_out[held_out["measure"] == "deviance"].set_index("model")["value"])
        answer.warnings += warnings["warning"].tolist()


def _estimates(answer: Answer, rows: pd.DataFrame, estimator: str) -> None:
    def described(stem: str) -> str:
        found = rows[rows.index.str.startswith(stem)]
        if len(found) > MOST_LISTED - 1:
            return spread(found["estimate"])
        return listed(
            with_error(row.estimate, row.std_error) + f" for {row.Index[len(stem) + 1 : -1]}" * (len(found) > 1)
            for row in found.itertuples()
        )

    answer.say(f"By {estimator}, the price coefficient α is {described('alpha')}; nesting λ is {described('lambda')}.")


def _effects(summary: pd.DataFrame, scenario: str) -> list[Effect]:
    """A scenario's effects on units, profit and households; none if any of them is blank."""
    ends = summary.reindex(index=[(scenario, name) for name in EFFECTS], columns=["value", "lower", "upper"])
    if ends["value"].isna().any():
        return []
    return [Effect(label, *ends.loc[scenario, name]) for name, label in EFFECTS.items()]


def _profit_and_loss(profit: Effect, loss: Effect) -> str:
    return (
        f"Profit changes by {number(profit.value, 1, '+')}%, and households "
        f"{'lose' if loss.value >= 0 else 'gain'} {number(abs(loss.value), 1)}% of what they spend."
    )


def _scenario(answer: Answer, summary: pd.DataFrame, scenario: str) -> None:
    if points := _effects(summary, scenario):
        units, profit, loss = points
        answer.say(
            f"The scenario {scenario} changes units bought by {percent(units)}. {_profit_and_loss(profit, loss)}"
        )
    else:
        answer.say(f"The scenario {scenario} has no result.")


def _ban(answer: Answer, summary: pd.DataFrame) -> None:
    if points := _effects(summary, "linear"):
        units, profit, loss = points
        answer.say(f"A ban on quantity discounts changes units bought by {percent(units)}.")
        answer.say(_profit_and_loss(profit, loss))
        answer.measure, answer.points = "Effect of a ban on quantity discounts (%)", points


def _held_out(answer: Answer, deviance: pd.Series) -> None:
    if deviance.notna().all():
        answer.say(
            f"In held-out periods the model's deviance is {deviance['ponl']:,.0f}, against "
            f"{deviance['logit']:,.0f} for a logit and {deviance['no_price_response']:,.0f} with no price response; "
            "lower is better."
        )
