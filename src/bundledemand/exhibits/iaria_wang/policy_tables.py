"""Tables 4 to 8: elasticities, costs, the ban on quantity discounts, and other policies beside it."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.exhibits.iaria_wang.policy_results import EVERYONE, PolicyResults
from bundledemand.exhibits.iaria_wang.slopes import add_slopes, slope_regressions
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.exhibits.table import Table

COLLECTIONS = {"single_units": "Single units", "multiple_units": "Multiple units"}
TRUE = "At the true parameters"
SIGN = "Compensating variation (CV) is positive when households lose."
# A label and a measure.
Rows = Sequence[tuple[str, str]]


def table_4(results: PolicyResults) -> Table:
    columns = [(group, prices) for group in results.groups for prices in COLLECTIONS]
    headers = [(f"Group {group}: prices of", COLLECTIONS[prices].lower()) for group, prices in columns]
    table = Table("Table 4. Price elasticities, by household group", headers, results.notes([]))
    for true in (False, True) if results.truth is not None else (False,):
        table.panel(TRUE if true else "Units bought as")
        for quantity, label in COLLECTIONS.items():
            measure = f"elasticity_{quantity}_to_"
            table.row(
                label, [results.cell("observed", measure + prices, group, true=true) for group, prices in columns]
            )
    return table


def table_5(results: PolicyResults, costs: pd.DataFrame, markets: pd.DataFrame) -> Table:
    rows = costs.merge(markets[["market", "store", "period"]].drop_duplicates()).assign(
        unit_cost=costs["cost"] / costs["units"]
    )
    rows = rows[rows["separate"]]
    rows = rows[rows["unit_cost"].between(*rows["unit_cost"].quantile([0.01, 0.99]))]
    table = Table("Table 5. Estimated marginal costs", ["(1)", "(2)"])
    fits = slope_regressions(rows, "unit_cost", "units", ["product", "store", "period"])
    add_slopes(table, fits, rows["producer"].unique(), f"Cost per unit ({results.money}) on the number of units")
    for true in (False, True) if results.truth is not None else (False,):
        table.panel(TRUE if true else "Over all offers")
        for label, measure, suffix in (
            (f"Median cost per unit ({results.money})", "cost_per_unit", ""),
            (f"Median markup on the offer ({results.money})", "markup", ""),
            ("Median markup, share of price", "lerner_percent", "%"),
            ("Offers with a negative cost", "negative_costs_percent", "%"),
        ):
            table.row(label, [results.cell("observed", measure, true=true), None], 1 if suffix else 3, suffix)
    joint, saddles = (~costs["separate"]).sum(), results.scenarios.loc["observed", "not_rationalised"]
    table.notes += [
        f"Fit: {results.fit}. The regressions have product, store and period fixed effects, use costs between the "
        "1st and 99th percentiles, and have robust errors that take costs as known; other errors are from the "
        f"bootstrap. Of {len(costs):,} costs, {costs['negative'].sum():,} are negative, and {joint:,} are of offers "
        "that sell only together and are left out. "
        f"In {saddles:,.0f} markets, observed prices are no profit maximum at these costs."
    ]
    return table


def _ban_table(title: str, results: PolicyResults, panels: Sequence[tuple[str, Rows, bool, str]]) -> Table:
    """Each panel has a heading, rows, whether it is scaled to a year, and a suffix."""
    groups = results.groups if len(results.groups) > 1 else []
    columns = [("Profit maximum", "linear", group, False) for group in (EVERYONE, *groups)]
    columns += [("As printed", "linear_as_printed", EVERYONE, False)] * ("linear_as_printed" in results.simulated)
    columns += [("Truth", "linear", EVERYONE, True)] * (results.truth is not None)
    table = Table(title, [(span, "Average" if group == EVERYONE else group) for span, _, group, _ in columns])
    for heading, rows, yearly, suffix in panels:
        table.panel(heading)
        for label, measure in rows:
            cells = [results.cell(scenario, measure, group, yearly, true) for _, scenario, group, true in columns]
            table.row(label, cells, 2 if suffix else 3, suffix)
    declared = [name for name in ("linear", "linear_as_printed") if name in results.scenarios.index]
    table.notes += results.notes(declared) + ["The scenario linear is not among those declared."] * (
        "linear" not in declared
    )
    table.notes.append("Medians of parts do not add up to the median of the whole.")
    return table


def _with_parts(stem: str, ending: str = "") -> Rows:
    parts = (("All", ""), ("Single units", "_single"), ("Multiple units", "_multiple"))
    return [(label, f"{stem}{part}{ending}") for label, part in parts]


def table_6(results: PolicyResults) -> Table:
    percentages = [
        ("Units", "units_percent"),
        ("Units, given a purchase", "units_per_purchase_percent"),
        ("Probability of a purchase", "purchase_probability_percent"),
    ]
    panels = [
        (f"Price change ({results.money})", _with_parts("price", "_change")[1:], False, ""),
        ("Price change (%)", _with_parts("price", "_percent")[1:], False, "%"),
        (f"Quantity change (units {results.per})", _with_parts("units", "_change"), True, ""),
        ("Quantity change (%)", percentages, False, "%"),
    ]
    return _ban_table("Table 6. A ban on quantity discounts: prices and quantities", results, panels)


def table_7(results: PolicyResults) -> Table:
    shares = [("Profit change", "profit_percent"), ("CV over expenditure", "compensating_variation_percent")]
    panels = [
        (f"Profit change ({results.money} {results.per})", _with_parts("profit", "_change"), True, ""),
        (f"CV ({results.money} {results.per})", _with_parts("compensating_variation"), True, ""),
    ]
    if len(results.groups) > 1:
        panels.append(
            ("CV, groups weighted as in equation 56", _with_parts("compensating_variation", "_as_printed"), True, "")
        )
        shares.append(("The same, by equation 56", "compensating_variation_percent_as_printed"))
    table = _ban_table(
        "Table 7. A ban on quantity discounts: profit and welfare",
        results,
        [*panels, ("Relative changes", shares, False, "%")],
    )
    table.notes.append(f"{SIGN} Averages weight groups by their trips; equation 56 weights them by trips times α.")
    return table


def table_8(results: PolicyResults) -> Table:
    names = results.simulated
    table = Table("Table 8. Policies and added sugar", [SCENARIOS.get(name, name) for name in names])
    rows = (
        ("Added sugar", "sugar_oz_percent"),
        ("Units", "units_percent"),
        ("Units, sugary", "units_sugary_percent"),
        ("Units, not sugary", "units_other_percent"),
        ("Profit", "profit_percent"),
        (f"CV ({results.money} {results.per})", "compensating_variation"),
        ("CV by equation 56", "compensating_variation_as_printed"),
        ("CV over expenditure", "compensating_variation_percent"),
        ("The same, by equation 56", "compensating_variation_percent_as_printed"),
        (f"Tax revenue ({results.money} {results.per})", "tax_revenue"),
        (f"Sugar tax ({results.money} per ounce)", "sugar_tax"),
    )
    for true in (False, True) if results.truth is not None else (False,):
        table.panel(TRUE if true else "Change from the status quo")
        for label, measure in rows:
            percent, rate = "percent" in measure, measure == "sugar_tax"
            cells = [results.cell(name, measure, yearly=not (percent or rate), true=true) for name in names]
            # A fixed rate, or revenue without a tax, does not vary over draws.
            cells = [cell[0] if isinstance(cell, tuple) and cell[1] < 1e-12 else cell for cell in cells]
            if any(cells) and (len(results.groups) > 1 or not measure.endswith("printed")):
                table.row(label, cells, 4 if rate else 2, "%" * percent)
    table.notes += [*results.notes(list(results.scenarios.index.drop("observed"))), SIGN]
    return table
