"""The merger screens: a panel for each scenario that changes owners, with a row for each party."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.names import scenario_label
from bundledemand.exhibits.table import Cell, Estimate, Table

PERCENTAGES = {
    "share": ("Screens", "Share"),
    "diversion": ("Screens", "Diversion"),
    "upward_pricing_pressure": ("Screens", "UPP"),
    "price_change": ("Simulated", "Prices"),
    "cost_saving": ("Offsetting saving", "Of price"),
    "cost_saving_of_cost": ("Offsetting saving", "Of cost"),
}
CONCENTRATION = {"hhi_before": ("HHI", "Before"), "hhi_after": ("HHI", "After"), "hhi_change": ("HHI", "Change")}
COLUMNS = PERCENTAGES | CONCENTRATION
# In points of percent or of the HHI.
ROUNDING = 1e-6
DEFINITIONS = (
    "The screens are our extension. Shares and the Herfindahl–Hirschman index (HHI) are of the observed volume in the "
    "category. Diversion is the part of the volume that a party loses, when all its prices rise in proportion, that "
    "goes to its new partners; between complements it is negative. Upward pricing pressure (UPP) is the profit that "
    "they gain, over the sales that it loses. The offsetting saving is the mean cut in marginal costs at which no "
    "price would change; its share of cost is blank where costs are negative on balance. Only the simulated prices "
    "reflect anything that a scenario changes beside owners."
)


def screens_table(
    results: PolicyResults, screens: pd.DataFrame, scenarios: Sequence[str], warnings: Sequence[Notice] = ()
) -> Table:
    """`screens` have their bootstrap errors, and `scenarios` are all that are declared to change owners."""
    table = Table("Merger screens", list(COLUMNS.values()))
    for scenario, parties in screens.groupby("scenario", sort=False):
        table.panel(scenario_label(scenario))
        is_split = parties["producer"].duplicated(keep=False)
        labels = parties["producer"].mask(is_split, parties["producer"] + ", owned by " + parties["owner"])
        for label, (_, party) in zip(labels, parties.iterrows(), strict=True):
            _add_row(table, label, {name: _cell(party, name, 100) for name in PERCENTAGES}, digits=1, suffix="%")
        shared = parties.iloc[0]
        if pd.notna(shared["rivals_price_change"]):
            rivals = {"price_change": _cell(shared, "rivals_price_change", 100)}
            _add_row(table, "Their rivals", rivals, digits=1, suffix="%")
        _add_row(table, "The category", {name: _cell(shared, name, 1) for name in CONCENTRATION}, digits=0)
    table.notes += [*results.as_totals().notes(list(scenarios)), DEFINITIONS]
    for scenario in scenarios:
        if scenario in results.simulated and scenario not in set(screens["scenario"]):
            table.notes.append(f"{scenario_label(scenario)} has no screens, since it joins and parts no products.")
    table.warnings += [*results.cautions(scenarios), *map(Caution, warnings)]
    return table


def _cell(row: pd.Series, column: str, scale: float) -> Cell:
    """Without its error if only rounding moves it over the draws, as it does a share of the observed purchases."""
    estimate = Estimate(scale * row[column], scale * row[f"{column}_std_error"])
    return estimate.value if estimate.std_error < ROUNDING else estimate


def _add_row(table: Table, label: str, cells: dict[str, Cell], digits: int, suffix: str = "") -> None:
    table.row(label, [cells.get(column) for column in COLUMNS], digits, suffix)
