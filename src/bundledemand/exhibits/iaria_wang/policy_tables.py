"""Tables 4 to 8: elasticities, costs, the ban on quantity discounts, and other policies beside it."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.slopes import OVERALL, add_slopes, slope_regressions
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.exhibits.table import Cell, Estimate, Table
from bundledemand.supply.interface import EVERYONE, sizes_of

COLLECTIONS = {"single_units": "Single units", "multiple_units": "Multiple units"}
SIGN = "Compensating variation (CV) is positive when households lose."
VOLUME = "Volume is the true size of what is bought, in units; the rows on units count each offer as its whole units."


class BanPanel(NamedTuple):
    """A panel of Table 6 or 7: the measure under each label, and whether they are `yearly` or in `percent`."""

    heading: str
    measures: dict[str, str]
    yearly: bool = False
    percent: bool = False


class BanColumn(NamedTuple):
    """A column of Table 6 or 7, which is estimated or `true`."""

    span: str
    scenario: str
    group: str = EVERYONE
    true: bool = False


# Table 5's regressions: their fixed effects, and the percent of the costs that is left out at each end.
COST_EFFECTS = ["product", "store", "period"]
TRIM = 1
OTHER_TRIMS = (3, 5)


def panels_of(results: PolicyResults, heading: str) -> list[tuple[str, bool]]:
    """The heading of the estimates and of the truth, if it is known, each with whether it is the truth's."""
    if results.truth is None:
        return [(heading, False)]
    return [(heading, False), ("At the true parameters", True)]


def table_4(results: PolicyResults) -> Table:
    columns = [(group, prices) for group in results.groups for prices in COLLECTIONS]
    headers = [(f"Group {group}: prices of", COLLECTIONS[prices].lower()) for group, prices in columns]
    table = Table("Table 4. Price elasticities, by household group", headers, results.notes([]))
    for heading, true in panels_of(results, "Units bought as"):
        table.panel(heading)
        for quantity, label in COLLECTIONS.items():
            stem = f"elasticity_{quantity}_to_"
            cells = [results.cell("observed", stem + prices, group, true=true) for group, prices in columns]
            table.row(label, cells)
    return table


def table_5(results: PolicyResults, costs: pd.DataFrame, markets: pd.DataFrame) -> Table:
    table = Table("Table 5. Estimated marginal costs", ["(1)", "(2)"])
    rows = _usable_costs(costs, markets, TRIM)
    fits = slope_regressions(rows, "unit_cost", "size", COST_EFFECTS)
    add_slopes(table, fits, rows["producer"].unique(), f"Cost per unit ({results.money}) on the number of units")
    table.panel("The overall slope, with more of the extreme costs left out (footnote 50)")
    for trim in OTHER_TRIMS:
        overall, _ = slope_regressions(_usable_costs(costs, markets, trim), "unit_cost", "size", COST_EFFECTS)
        table.row(f"Between percentiles {trim} and {100 - trim}", [Estimate(*overall.estimates.loc[OVERALL]), None])
    for heading, true in panels_of(results, "Over all offers"):
        table.panel(heading)
        for label, measure, digits, suffix in (
            (f"Median cost per unit ({results.money})", "cost_per_unit", 3, ""),
            (f"Median markup on the offer ({results.money})", "markup", 3, ""),
            ("Median markup, share of price", "lerner_percent", 1, "%"),
            ("Offers with a negative cost", "negative_costs_percent", 1, "%"),
        ):
            table.row(label, [results.cell("observed", measure, true=true), None], digits, suffix)
        for label, measure in (
            ("Total profit, share of spending", "lerner_percent"),
            ("Purchases with a negative cost", "negative_costs_percent"),
        ):
            table.row(label, [results.as_totals().cell("observed", measure, true=true), None], 1, "%")
    if results.quantity == "volume":
        table.notes.append("Units are those of each offer's true size.")
    joint = (~costs["separate"]).sum()
    saddles = results.scenarios.loc["observed", "not_rationalised"]
    table.notes.append(
        f"Fit: {results.fit}. The regressions have product, store and period fixed effects, use costs between the "
        "1st and 99th percentiles, and have robust errors that take costs as known; other errors are from the "
        f"bootstrap. Of {len(costs):,} costs, {costs['negative'].sum():,} are negative, and {joint:,} are of offers "
        "that sell only together and are left out. "
        f"In {saddles:,.0f} markets, observed prices are no profit maximum at these costs."
    )
    table.notes += results.conduct
    return table


def _usable_costs(costs: pd.DataFrame, markets: pd.DataFrame, trim: int) -> pd.DataFrame:
    """The costs per unit that are identified, less `trim` percent at each end, with their store and period."""
    places = markets[["market", "store", "period"]].drop_duplicates()
    sizes = sizes_of(costs)
    rows = costs.assign(size=sizes, unit_cost=costs["cost"] / sizes).merge(places)
    separate = rows[rows["separate"]]
    lowest, highest = separate["unit_cost"].quantile([trim / 100, 1 - trim / 100])
    return separate[separate["unit_cost"].between(lowest, highest)]


def _ban_columns(results: PolicyResults) -> list[BanColumn]:
    columns = [BanColumn("Profit maximum", "linear")]
    if len(results.groups) > 1:
        columns += [BanColumn("Profit maximum", "linear", group) for group in results.groups]
    if "linear_as_printed" in results.simulated:
        columns.append(BanColumn("As printed", "linear_as_printed"))
    if results.truth is not None:
        columns.append(BanColumn("Truth", "linear", true=True))
    return columns


def _ban_table(title: str, results: PolicyResults, panels: Sequence[BanPanel]) -> Table:
    columns = _ban_columns(results)
    table = Table(title, [(column.span, "Average" if column.group == EVERYONE else column.group) for column in columns])
    for panel in panels:
        table.panel(panel.heading)
        for label, measure in panel.measures.items():
            cells = [
                results.cell(column.scenario, measure, column.group, panel.yearly, column.true) for column in columns
            ]
            if panel.percent:
                table.row(label, cells, digits=2, suffix="%")
            else:
                table.row(label, cells)
    declared = [name for name in ("linear", "linear_as_printed") if name in results.scenarios.index]
    table.notes += results.notes(declared)
    table.warnings += results.cautions(declared)
    if "linear" not in declared:
        table.notes.append("The scenario linear is not among those declared.")
    table.notes.append("Medians of parts do not add up to the median of the whole.")
    return table


def _parts(stem: str, ending: str = "") -> dict[str, str]:
    return {"Single units": f"{stem}_single{ending}", "Multiple units": f"{stem}_multiple{ending}"}


def _whole_and_parts(stem: str, ending: str = "") -> dict[str, str]:
    return {"All": f"{stem}{ending}"} | _parts(stem, ending)


def table_6(results: PolicyResults) -> Table:
    percentages = {
        "Units": "units_percent",
        "Units, given a purchase": "units_per_purchase_percent",
        "Probability of a purchase": "purchase_probability_percent",
    }
    panels = [
        BanPanel(f"Price change ({results.money})", _parts("price", "_change")),
        BanPanel("Price change (%)", _parts("price", "_percent"), percent=True),
    ]
    if results.quantity == "volume":
        percentages = {
            "Volume": "volume_percent",
            "Volume, given a purchase": "volume_per_purchase_percent",
        } | percentages
        panels.append(BanPanel(f"Volume change ({results.per})", _whole_and_parts("volume", "_change"), yearly=True))
    panels += [
        BanPanel(f"Quantity change (units {results.per})", _whole_and_parts("units", "_change"), yearly=True),
        BanPanel("Quantity change (%)", percentages, percent=True),
    ]
    table = _ban_table("Table 6. A ban on quantity discounts: prices and quantities", results, panels)
    if results.quantity == "volume":
        table.notes.append(VOLUME)
    return table


def table_7(results: PolicyResults) -> Table:
    amount = f"{results.money} {results.per}"
    panels = [
        BanPanel(f"Profit change ({amount})", _whole_and_parts("profit", "_change"), yearly=True),
        BanPanel(f"CV ({amount})", _whole_and_parts("compensating_variation"), yearly=True),
    ]
    percentages = {"Profit change": "profit_percent", "CV over expenditure": "compensating_variation_percent"}
    if len(results.groups) > 1:
        as_printed = _whole_and_parts("compensating_variation", "_as_printed")
        panels.append(BanPanel("CV, groups weighted as in equation 56", as_printed, yearly=True))
        percentages["The same, by equation 56"] = "compensating_variation_percent_as_printed"
    panels.append(BanPanel("Relative changes", percentages, percent=True))
    table = _ban_table("Table 7. A ban on quantity discounts: profit and welfare", results, panels)
    table.notes.append(f"{SIGN} Averages weight groups by their trips; equation 56 weights them by trips times α.")
    return table


def table_8(results: PolicyResults, warnings: Sequence[Notice] = ()) -> Table:
    """A column for each scenario. Rows that are blank or zero throughout are left out."""
    names = results.simulated
    table = Table("Table 8. Policies and added sugar", [SCENARIOS.get(name, name) for name in names])
    for heading, true in panels_of(results, "Change from the status quo"):
        table.panel(heading)
        for label, measure in _policy_measures(results).items():
            is_percent = "percent" in measure
            is_rate = measure == "sugar_tax"
            yearly = not (is_percent or is_rate)
            cells = [plain_if_fixed(results.cell(name, measure, yearly=yearly, true=true)) for name in names]
            if any(cells):
                table.row(label, cells, digits=4 if is_rate else 2, suffix="%" if is_percent else "")
    table.notes += [*results.notes(list(results.scenarios.index.drop("observed"))), SIGN]
    if results.quantity == "volume":
        table.notes.append(VOLUME)
    table.warnings += [*results.cautions(names), *map(Caution, warnings)]
    return table


def _policy_measures(results: PolicyResults) -> dict[str, str]:
    """The measure under each label of Table 8. With one group, equation 56 adds nothing."""
    measures = {
        "Added sugar": "sugar_oz_percent",
        "Volume": "volume_percent",
        "Volume, sugary": "volume_sugary_percent",
        "Volume, not sugary": "volume_other_percent",
        "Units": "units_percent",
        "Units, sugary": "units_sugary_percent",
        "Units, not sugary": "units_other_percent",
        "Profit": "profit_percent",
        f"CV ({results.money} {results.per})": "compensating_variation",
        "CV by equation 56": "compensating_variation_as_printed",
        "CV over expenditure": "compensating_variation_percent",
        "The same, by equation 56": "compensating_variation_percent_as_printed",
        f"Tax revenue ({results.money} {results.per})": "tax_revenue",
        f"Sugar tax ({results.money} per ounce)": "sugar_tax",
    }
    if results.quantity == "units":
        measures = {label: measure for label, measure in measures.items() if not measure.startswith("volume")}
    if len(results.groups) > 1:
        return measures
    return {label: measure for label, measure in measures.items() if not measure.endswith("as_printed")}


def plain_if_fixed(cell: Cell) -> Cell:
    """A cell without its error if it does not vary over draws, like a fixed rate or the revenue without a tax."""
    if isinstance(cell, Estimate) and cell.std_error < 1e-12:
        return cell.value
    return cell
