"""Who gains and who loses: a panel for each scenario, with a column for each group of households."""

from collections.abc import Sequence

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.names import scenario_label, subscript
from bundledemand.exhibits.table import Table
from bundledemand.supply.interface import EVERYONE

# A year's money is shown to the cent, and a trip's to a hundredth of one.
YEARLY_DIGITS = 2
TRIP_DIGITS = 4
PRODUCERS = (
    "A producer's profit is on the products that it has today, and in a group's column on that group's purchases."
)
PASS_THROUGH = "Pass-through is the rise in the cost of the observed purchases, over the tax on them."
WELFARE = "Total welfare is consumer surplus, profit and tax revenue, less the external cost."


def incidence_table(medians: PolicyResults, warnings: Sequence[Notice] = ()) -> Table:
    """Totals with their intervals. A scenario has only the rows that apply to it."""
    results = medians.as_totals()
    groups = results.groups if len(results.groups) > 1 else []
    table = Table("Who gains and who loses", ["All households", *(("Group", group) for group in groups)])

    def add(scenario: str, label: str, measure: str, digits: int, suffix: str = "", yearly: bool = False) -> None:
        if (scenario, measure, EVERYONE) in results.summary.index:
            cells = [results.with_interval(scenario, measure, group, yearly) for group in [EVERYONE, *groups]]
            table.row(label, cells, digits, suffix)

    percentages = {f"{results.quantity.capitalize()} bought": "volume_percent", "Spending": "expenditure_percent"}
    money_digits = YEARLY_DIGITS if results.trips_per_year else TRIP_DIGITS
    for scenario in results.simulated:
        table.panel(scenario_label(scenario))
        for label, measure in percentages.items():
            add(scenario, label, measure, digits=1, suffix="%")
        add(scenario, "Pass-through", "pass_through", digits=2)
        for label, measure in _amounts(results, scenario).items():
            add(scenario, f"{label} ({results.money})", measure, money_digits, yearly=True)

    table.notes.append(f"Changes from the status quo, with 95% bootstrap intervals. Money is {results.per}.")
    table.notes += [PRODUCERS, PASS_THROUGH]
    has_welfare = "welfare_change" in results.summary.index.unique("measure")
    table.notes.append(WELFARE if has_welfare else "The setting `externality`, even at 0, adds total welfare.")
    table.notes += results.notes(list(results.scenarios.index.drop("observed")))
    table.warnings += [*results.cautions(results.simulated), *map(Caution, warnings)]
    return table


def _amounts(results: PolicyResults, scenario: str) -> dict[str, str]:
    """The measures in money, by their labels. Only a scenario with a tax has a pass-through, and so a revenue."""
    measures = results.summary.xs(scenario, level="scenario").index.unique("measure")
    amounts = {"Consumer surplus": "consumer_surplus_change", "Profit": "profit_change"}
    for measure in measures:
        if measure.startswith("profit[") and measure.endswith("_change"):
            amounts[f"Profit of {subscript(measure.removesuffix('_change'))}"] = measure
    if "pass_through" in measures:
        amounts["Tax revenue"] = "tax_revenue"
    return amounts | {"External cost": "externality_change", "Total welfare": "welfare_change"}
