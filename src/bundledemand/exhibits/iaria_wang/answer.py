"""The PONL's answer: price sensitivity, the policies' effects on totals, their robustness, and held-out fit."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.storage import notices_in
from bundledemand.exhibits.answer import Answer, Effect, ReadResult, listed, percent, spread, with_error
from bundledemand.exhibits.iaria_wang.policy_results import KEYS, quantity_in, totals_in
from bundledemand.exhibits.iaria_wang.variant_answer import say_variants
from bundledemand.exhibits.names import subscript
from bundledemand.exhibits.table import number
from bundledemand.policies.refusal import refusal_in
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.supply.conduct import CostReport
from bundledemand.supply.interface import EVERYONE

MOST_LISTED = 3
EFFECTS = {
    "profit_percent": "Profit",
    "compensating_variation_percent": "Households' loss\n(of spending)",
}


def ponl_answer(answer: Answer, read: ReadResult, estimator: str, specification: str, scenarios: Sequence[str]) -> None:
    """Fill in `answer` from the chosen fit. `scenarios` are the user's own, which each get a sentence."""
    _say_estimates(answer, read, estimator, specification)
    _say_policies(answer, read, scenarios)
    _say_held_out(answer, read)


def _say_estimates(answer: Answer, read: ReadResult, estimator: str, specification: str) -> None:
    def chosen(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["estimator"] == estimator) & (table["specification"] == specification)]

    estimates = read("ponl/estimates.csv")
    warnings = read("ponl/warnings.csv")
    if estimates is None or warnings is None:
        return
    alpha = _described(chosen(estimates), "alpha")
    nesting = _described(chosen(estimates), "lambda")
    answer.say(f"By {ESTIMATORS[estimator].label}, the price coefficient α is {alpha}; nesting λ is {nesting}.")
    if (chosen(estimates)["parameter"] == "mu").any():
        answer.say(f"The category nest, our extension, has μ = {_described(chosen(estimates), 'mu')}.")
    answer.warnings += notices_in(chosen(warnings))


def _described(estimates: pd.DataFrame, stem: str) -> str:
    """The parameters whose names start with `stem`: each with its error, or their range if they are many."""
    rows = estimates[estimates["parameter"].str.startswith(stem)]
    if len(rows) > MOST_LISTED:
        return spread(rows["estimate"])
    parts = []
    for row in rows.itertuples():
        value = with_error(row.estimate, row.std_error)
        parts.append(f"{value} for {subscript(row.parameter)}" if len(rows) > 1 else value)
    return listed(parts)


def _say_policies(answer: Answer, read: ReadResult, scenarios: Sequence[str]) -> None:
    summary = read("ponl/bootstrap/summary.csv")
    if summary is None:
        summary = read("ponl/policy_summary.csv")
    warnings = read("ponl/policy_warnings.csv")
    if summary is None or warnings is None:
        return
    answer.warnings += notices_in(warnings)
    if refusal_in(warnings):
        answer.say("This fit has no costs or equilibria, so no policy is simulated.")
        return
    answer.totals = totals_in(summary).reindex(columns=[*KEYS, "value", "lower", "upper"])
    overall = totals_in(summary[summary["group"] == EVERYONE]).set_index(["scenario", "measure"])
    descriptions = read("ponl/scenarios.csv")
    for scenario in scenarios:
        answer.say_of_scenario(scenario, _of_scenario(answer.totals, overall, descriptions, scenario))
    if "linear" not in scenarios:
        _say_ban(answer, overall)
    of_costs = overall["value"]["observed"]
    margin, negative_share = of_costs[["lerner_percent", "negative_costs_percent"]] / 100
    answer.say_costs(CostReport(margin, negative_share, of_costs.get("surplus_weight", 0)))
    say_variants(answer, read, overall)


def _of_scenario(totals: pd.DataFrame, overall: pd.DataFrame, descriptions: pd.DataFrame | None, scenario: str) -> str:
    """What one of the user's scenarios is, and what it does."""
    effects = _effects(overall, scenario)
    if not effects:
        return f"The scenario {scenario} has no result, since {_why_blank(overall, scenario)}."
    bought, profit, loss = effects
    subject = f"The scenario {scenario}"
    if descriptions is not None:
        subject += f" ({descriptions.set_index('scenario').loc[scenario, 'description']})"
    change = f"{bought.label.lower()} by {percent(bought)}{_over_groups(totals, scenario)}"
    prices = number(overall.loc[(scenario, "price_percent"), "value"], 1, sign="+")
    return f"{subject} changes prices by {prices}% and {change}. {_profit_and_loss(profit, loss)}"


def _over_groups(totals: pd.DataFrame, scenario: str) -> str:
    """The groups whose purchases change least and most, as the end of a sentence; nothing if there is only one."""
    rows = totals[(totals["scenario"] == scenario) & (totals["measure"] == "volume_percent")]
    changes = rows.set_index("group")["value"].drop(EVERYONE, errors="ignore").dropna().sort_values()
    if len(changes) < 2:
        return ""
    lowest, highest = (f"{number(value, 1, sign='+')}% for {group}" for group, value in changes.iloc[[0, -1]].items())
    return f"; by group, from {lowest} to {highest}"


def _say_ban(answer: Answer, summary: pd.DataFrame) -> None:
    if "linear" not in summary.index.unique("scenario"):
        return
    effects = _effects(summary, "linear")
    if not effects:
        answer.say(f"A ban on quantity discounts has no result, since {_why_blank(summary, 'linear')}.")
        return
    bought, profit, loss = effects
    answer.say(f"A ban on quantity discounts changes {bought.label.lower()} by {percent(bought)}.")
    answer.say(_profit_and_loss(profit, loss))
    answer.measure = "Effect of a ban on quantity discounts (%)"
    answer.points = effects
    if answer.scenarios:
        answer.scenarios.append("linear")


def _effects(summary: pd.DataFrame, scenario: str) -> list[Effect]:
    """A scenario's effects on what is bought, on profit and on households; none if any of them is blank."""
    quantity = quantity_in(summary.index.unique("measure"))
    labels = {f"{quantity}_percent": f"{quantity.capitalize()} bought"} | EFFECTS
    rows = summary.reindex(index=[(scenario, name) for name in labels], columns=["value", "lower", "upper"])
    if rows["value"].isna().any():
        return []
    return [Effect(label, **rows.loc[scenario, name]) for name, label in labels.items()]


def _why_blank(summary: pd.DataFrame, scenario: str) -> str:
    if scenario in summary.index.unique("scenario"):
        return "no market has an equilibrium"
    return "it was skipped; the warnings say why"


def _profit_and_loss(profit: Effect, loss: Effect) -> str:
    verb = "lose" if loss.value >= 0 else "gain"
    return (
        f"Profit changes by {number(profit.value, 1, sign='+')}%, and households "
        f"{verb} {number(abs(loss.value), 1)}% of what they spend."
    )


def _say_held_out(answer: Answer, read: ReadResult) -> None:
    measures = read("ponl/validation.csv")
    warnings = read("ponl/validation_warnings.csv")
    if measures is None or warnings is None:
        answer.checked = False
        return
    # Without the estimates or the policies, the fit's own diagnostics have not been read.
    answer.checked = bool(answer.sentences)
    answer.warnings += notices_in(warnings)
    deviance = measures[measures["measure"] == "deviance"].set_index("model")["value"]
    if deviance.notna().all():
        without_nest = ""
        if "no_category_nest" in deviance:
            without_nest = f"{deviance['no_category_nest']:,.0f} without the category nest, "
        answer.say(
            f"In held-out periods the model's deviance is {deviance['ponl']:,.0f}, against {without_nest}"
            f"{deviance['logit']:,.0f} for a logit and {deviance['no_price_response']:,.0f} with no price response; "
            "lower is better."
        )
