"""Price schedules before and after the ban, and the policies side by side."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.ticker import MaxNLocator

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure, label_rows, mark_zero
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.supply.interface import EVERYONE, has_true_sizes, sizes_of

BANS = ["linear", "linear_as_printed"]
# In multiples of the smallest offer, which is one unit unless the unit is smaller than any pack.
LARGEST_SHOWN = 20
PANELS = {
    "sugar_oz_percent": "Added sugar (%)",
    "profit_percent": "Profit (%)",
    "compensating_variation_percent": "Compensating variation\n(% of expenditure)",
}


def price_schedules(equilibria: pd.DataFrame, money: str = "$") -> Figure:
    figure = Figure("Price schedules before and after a ban on quantity discounts", columns=2, size=(6.5, 3.1))
    per_offer, per_unit = figure.axes
    for (label, rows), colour, marker in zip(_schedules(equilibria).items(), ["0.2", *COLOURS], MARKERS, strict=False):
        sizes = sizes_of(rows)
        offers = rows[["units", "price"]].assign(size=sizes, per_size=rows["price"] / sizes)
        medians = offers.groupby("units").median()
        per_offer.plot(medians["size"], medians["price"], color=colour, marker=marker, label=label)
        per_unit.plot(medians["size"], medians["per_size"], color=colour, marker=marker)
    across = "True size, in units" if has_true_sizes(equilibria) else "Units"
    for axes, title in ((per_offer, "(a) Price of the offer"), (per_unit, "(b) Price per unit")):
        axes.set(title=title, xlabel=across, ylabel=f"Price ({money})")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    per_offer.legend()
    if not equilibria["scenario"].isin(BANS).any():
        figure.notes.append("The figure is empty, since the scenario linear is not among those declared.")
    figure.notes.append(
        "Medians over products and markets, for the common sizes, leaving out equilibria that failed. A product's "
        "price per unit is constant under the ban; the median moves because sizes are sold by different products."
    )
    return figure


def _schedules(equilibria: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The offers of the common sizes, as observed and under each ban."""
    offers = equilibria[equilibria["scenario"].isin(BANS)]
    offers = offers[offers["units"] <= LARGEST_SHOWN * offers["units"].min()]
    # Sizes that are rarely offered have the prices of a few particular products.
    counts = offers.groupby("units")["price"].transform("size")
    common = offers[counts >= 0.1 * counts.max()]
    schedules = {"Observed": common.assign(price=common["observed_price"])}
    for name, rows in common.groupby("scenario"):
        schedules[SCENARIOS[name]] = rows[rows["solved"]]
    return schedules


def policies(medians: PolicyResults, warnings: Sequence[Notice] = ()) -> Figure:
    """A panel for each measure that the run has, with a row for each scenario."""
    results = medians.as_totals()
    names = results.simulated
    measured = results.summary.index.unique("measure")
    titles = {f"{results.quantity}_percent": f"{results.quantity.capitalize()} bought (%)"} | PANELS
    panels = {measure: title for measure, title in titles.items() if measure in measured} or titles
    lines = 2 if len(panels) == 4 else 1
    columns = len(panels) // lines
    figure = Figure("Policies side by side", lines, columns, size=(6.5, lines * (1.2 + 0.22 * len(names)) + 0.5))
    labels = [SCENARIOS.get(name, name) for name in names]
    for position, (measure, title) in enumerate(panels.items()):
        axes = figure.axes[position]
        keys = [(name, measure, EVERYONE) for name in names]
        rows = results.summary.reindex(keys) if names else results.summary.head(0)
        mark_zero(axes)
        heights = label_rows(axes, labels if position % columns == 0 else [""] * len(names))
        axes.hlines(heights, rows["lower"], rows["upper"], color=COLOURS[0], label="95% interval")
        axes.plot(rows["value"], heights, "o", color=COLOURS[0], label="Estimate")
        if results.truth is not None and names:
            axes.plot(results.truth.reindex(keys)["value"], heights, "x", color=COLOURS[1], markersize=6, label="Truth")
        axes.set(title=title)
    figure.legend_above(figure.axes[0])
    figure.notes.append(
        "Changes in totals, with bootstrap percentile intervals. The notes of the table of totals apply."
    )
    figure.warnings += [*results.cautions(names), *map(Caution, warnings)]
    return figure
