"""The PONL's answer: price sensitivity, the ban's effects, and held-out fit."""

import pandas as pd

from bundledemand.exhibits.answer import MOST_LISTED, Answer, Point, Results, listed, percent, spread, with_error
from bundledemand.exhibits.names import ESTIMATORS
from bundledemand.exhibits.table import number
from bundledemand.supply.interface import EVERYONE

BAN = {
    "units_percent": "Units bought",
    "profit_percent": "Profit",
    "compensating_variation_percent": "Households' loss\n(of spending)",
}


def ponl_answer(answer: Answer, results: Results, estimator: str, specification: str) -> None:
    def chosen(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["estimator"] == estimator) & (table["specification"] == specification)]

    estimates, warnings = results("ponl/estimates.csv"), results("ponl/warnings.csv")
    if estimates is not None and warnings is not None:
        _estimates(answer, chosen(estimates).set_index("parameter"), ESTIMATORS[estimator])
        answer.warnings += chosen(warnings)["warning"].tolist()

    summary, warnings = results("ponl/bootstrap/summary.csv"), results("ponl/policy_warnings.csv")
    summary = results("ponl/policy_summary.csv") if summary is None else summary
    if summary is not None and warnings is not None:
        _ban(answer, summary[summary["group"] == EVERYONE].set_index(["scenario", "measure"]))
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


def _ban(answer: Answer, summary: pd.DataFrame) -> None:
    ends = summary.reindex(columns=["value", "lower", "upper"])
    points = [Point(label, *ends.loc["linear", name]) for name, label in BAN.items() if ("linear", name) in ends.index]
    if len(points) == len(BAN) and not any(pd.isna(point.value) for point in points):
        units, profit, loss = points
        answer.say(f"A ban on quantity discounts changes units bought by {percent(units)}.")
        answer.say(
            f"Profit changes by {number(profit.value, 1, '+')}%, and households "
            f"{'lose' if loss.value >= 0 else 'gain'} {number(abs(loss.value), 1)}% of what they spend."
        )
        answer.measure, answer.points = "Effect of a ban on quantity discounts (%)", points
    answer.say_negative_costs(summary["value"].get(("observed", "negative_costs_percent"), 0) / 100)


def _held_out(answer: Answer, deviance: pd.Series) -> None:
    if deviance.notna().all():
        answer.say(
            f"In held-out periods the model's deviance is {deviance['ponl']:,.0f}, against "
            f"{deviance['logit']:,.0f} for a logit and {deviance['no_price_response']:,.0f} with no price response; "
            "lower is better."
        )
