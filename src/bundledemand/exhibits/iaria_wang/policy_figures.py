"""The policies side by side, by group: as an exhibit, and for the user's own scenarios in the report's opening."""

from collections.abc import Iterable, Sequence

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults, groups_in, headline_panels, quantity_in
from bundledemand.exhibits.interval_panels import IntervalPanels
from bundledemand.exhibits.names import scenario_label
from bundledemand.supply.interface import EVERYONE

SUGAR_PANEL = {"sugar_oz_percent": "Added sugar\n(% change)"}


def series_of_groups(names: Iterable[str]) -> dict[str, str]:
    """What a legend calls all households, and each group if there are several."""
    groups = groups_in(names)
    return {EVERYONE: "All households"} | {group: f"Group {group}" for group in groups if len(groups) > 1}


def effects_by_group(title: str, totals: pd.DataFrame, scenarios: Sequence[str]) -> IntervalPanels:
    """A band for each scenario, with a mark for all households and one for each group.

    `totals` has the columns scenario, measure, group, value, lower and upper, and perhaps the `truth`.
    """
    panels = headline_panels(quantity_in(totals["measure"]))
    if totals["measure"].isin(SUGAR_PANEL).any():
        panels |= SUGAR_PANEL
    series = series_of_groups(totals["group"])
    figure = IntervalPanels(title, panels, {name: scenario_label(name) for name in scenarios}, series, width=7)
    figure.draw(totals.rename(columns={"measure": "panel", "scenario": "row", "group": "series"}))
    with_results = set(totals.dropna(subset="value")["scenario"])
    for name in scenarios:
        if name not in with_results:
            figure.write_across(name, "No result.")
    return figure


def policies(medians: PolicyResults, warnings: Sequence[Notice] = ()) -> IntervalPanels:
    """Every scenario that was solved, with the truth where it is known."""
    results = medians.as_totals()
    totals = results.summary
    if results.truth is not None:
        totals = totals.assign(truth=results.truth["value"])
    figure = effects_by_group("Policies side by side", totals.reset_index(), results.simulated)
    figure.notes.append(
        "Changes in totals, with 95% bootstrap percentile intervals. A group's profit is that made on its purchases. "
        "The notes of the table of totals apply."
    )
    figure.warnings += [*results.cautions(results.simulated), *map(Caution, warnings)]
    return figure
