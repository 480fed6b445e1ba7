"""What each policy does in total. The paper's tables have medians over markets instead."""

from collections.abc import Sequence

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import SIGN, panels_of, plain_if_fixed
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.exhibits.table import Table

PERCENTAGES = {
    "Prices": "price_percent",
    "Volume": "volume_percent",
    "Units": "units_percent",
    "Added sugar": "sugar_oz_percent",
    "Purchases": "purchase_probability_percent",
    "Spending": "expenditure_percent",
    "Profit": "profit_percent",
    "CV over expenditure": "compensating_variation_percent",
}
AMOUNTS = {"Profit": "profit_change", "CV": "compensating_variation", "Tax revenue": "tax_revenue"}


def totals_table(medians: PolicyResults, warnings: Sequence[Notice] = ()) -> Table:
    """A column for each scenario. Rows that are blank or zero throughout are left out."""
    results = medians.as_totals()
    names = results.simulated
    table = Table("Policies in total", [SCENARIOS.get(name, name) for name in names])
    for heading, true in panels_of(results, "Change from the status quo"):
        table.panel(heading)
        for label, measure in PERCENTAGES.items():
            cells = [plain_if_fixed(results.cell(name, measure, true=true)) for name in names]
            if any(cells) and not (measure == "volume_percent" and results.quantity == "units"):
                table.row(label, cells, digits=2, suffix="%")
        for label, measure in AMOUNTS.items():
            cells = [plain_if_fixed(results.cell(name, measure, yearly=True, true=true)) for name in names]
            if any(cells):
                table.row(f"{label} ({results.money} {results.per})", cells)
    table.notes += results.notes(list(results.scenarios.index.drop("observed")))
    table.notes += ["The change in prices is that in the cost of the observed purchases.", SIGN]
    table.warnings += [*results.cautions(names), *map(Caution, warnings)]
    return table
