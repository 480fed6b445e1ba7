"""Price schedules before and after the ban, and the policies side by side."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure
from bundledemand.exhibits.iaria_wang.policy_results import EVERYONE, PolicyResults
from bundledemand.exhibits.names import SCENARIOS

MOST_UNITS_SHOWN = 20
PANELS = {
    "units_percent": "Units bought (%)",
    "sugar_oz_percent": "Added sugar (%)",
    "profit_percent": "Profit (%)",
    "compensating_variation_percent": "Compensating variation (% of expenditure)",
}


def price_schedules(equilibria: pd.DataFrame, money: str = "$") -> Figure:
    figure = Figure("Price schedules before and after a ban on quantity discounts", 1, 2, (6.5, 3.1))
    shown = equilibria[
        equilibria["scenario"].isin(["linear", "linear_as_printed"]) & (equilibria["units"] <= MOST_UNITS_SHOWN)
    ]
    # Sizes that are rarely offered have the prices of a few particular products.
    counts = shown.groupby("units")["price"].transform("size")
    shown = shown[counts >= 0.1 * counts.max()]
    series = {"Observed": shown.assign(price=shown["observed_price"])}
    series |= {SCENARIOS[name]: rows[rows["solved"]] for name, rows in shown.groupby("scenario")}
    for (label, rows), colour, marker in zip(series.items(), ["0.2", *COLOURS], MARKERS, strict=False):
        price = rows.groupby("units")["price"].median()
        figure.axes[0].plot(price, color=colour, marker=marker, label=label)
        figure.axes[1].plot(price / price.index, color=colour, marker=marker)
    for axes, title in zip(figure.axes, ("(a) Price of the offer", "(b) Price per unit"), strict=True):
        axes.set(title=title, xlabel="Units", ylabel=f"Price ({money})")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[0].legend()
    figure.notes.append(
        "Medians over products and markets, for the common sizes, leaving out equilibria that failed. A product's "
        "price per unit is constant under the ban; the median moves because sizes are sold by different products."
    )
    return figure


def policies(results: PolicyResults) -> Figure:
    names = results.simulated
    panels = {
        measure: title for measure, title in PANELS.items() if measure in results.summary.index.levels[1]
    } or PANELS
    shape = (2, 2) if len(panels) == 4 else (1, 3)
    figure = Figure("Policies side by side", *shape, (6.5, shape[0] * (1.2 + 0.22 * len(names)) + 0.5))
    for position, (axes, (measure, title)) in enumerate(zip(figure.axes, panels.items(), strict=True)):
        keys, height = [(name, measure, EVERYONE) for name in names], -np.arange(len(names))
        rows = results.summary.reindex(keys) if names else results.summary.head(0)
        axes.axvline(0, color="0.6", linewidth=0.7)
        axes.hlines(height, rows["lower"], rows["upper"], color=COLOURS[0], label="95% interval")
        axes.plot(rows["value"], height, "o", color=COLOURS[0], label="Estimate")
        if results.truth is not None and names:
            axes.plot(results.truth.reindex(keys)["value"], height, "x", color=COLOURS[1], markersize=6, label="Truth")
        axes.set_yticks(height, [SCENARIOS.get(name, name) if position % shape[1] == 0 else "" for name in names])
        axes.set(title=title.replace(" (% of", "\n(% of"), ylim=(0.4 - len(names), 0.6))
    figure.canvas.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.notes += ["Changes from the status quo, with bootstrap percentile intervals. Table 8's notes apply."]
    return figure
