"""A curve for each sweep, such as welfare against the tax."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from bundledemand.core.storage import notices_in
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.figure import Figure, series_style
from bundledemand.exhibits.iaria_wang.policy_figures import series_of_groups
from bundledemand.exhibits.names import readable, scenario_label, subscript
from bundledemand.exhibits.table import number
from bundledemand.policies.sweeps import IN_MONEY, IN_PERCENT, RATIOS
from bundledemand.supply.interface import EVERYONE

MOST_ABREAST = 2
# What the horizontal axis calls a field. Any other keeps its own name.
FIELDS = {
    "unit_tax": "Tax per unit ({money})",
    "sugar_tax": "Tax per ounce of added sugar ({money})",
    "ad_valorem_tax": "Tax, as a share of the price before it",
    "price_floor": "Least price per unit ({money})",
    "portion_cap": "Largest size with a discount, in units",
    "cost_change": "Proportional change in costs",
    "price_change": "Proportional change in prices",
    "pass_through": "Share of the tax that is passed on",
}


class Curves(NamedTuple):
    """The `table` of all sweeps. Amounts of `money` are scaled by a group's `trips_per_year`, if those are known."""

    table: pd.DataFrame
    trips_per_year: Mapping[str, float]
    money: str

    def of(self, sweep: str, measure: str) -> pd.DataFrame:
        """The rows of one curve in the order of their amounts, with totals as they are drawn."""
        rows = self.table[(self.table["sweep"] == sweep) & (self.table["measure"] == measure)]
        if _is_money(measure) and self.trips_per_year:
            rows = rows.assign(total=rows["total"] * rows["group"].map(self.trips_per_year).astype(float))
        return rows.dropna(subset="total").sort_values("amount")

    def label(self, measure: str) -> str:
        name = (IN_PERCENT | IN_MONEY | RATIOS).get(measure)
        if name is None:
            name = f"Change in the profit of {subscript(measure.rpartition('_')[0])}"
        if _is_money(measure):
            return f"{name}\n({self.money} {'per household-year' if self.trips_per_year else 'per trip'})"
        return name if measure in RATIOS else f"{name} (%)"


def sweeps_figure(curves: Curves, drawn: Mapping[str, str], warnings: pd.DataFrame) -> Figure:
    """A panel for each sweep, with the measure that is `drawn` for it. `warnings` are by sweep."""
    abreast = min(len(drawn), MOST_ABREAST)
    tiers = math.ceil(len(drawn) / abreast)
    series = series_of_groups(curves.table["group"])
    legend_height = 0.2 * math.ceil(len(series) / 3)
    figure = Figure("Sweeps over one number of a scenario", tiers, abreast, (6.5, 0.2 + legend_height + 2.8 * tiers))
    figure.notes.append(
        "Changes in totals over the markets with an equilibrium, at the estimates and so without intervals. A hollow "
        "mark leaves out some markets."
    )
    for (sweep, measure), axes in zip(drawn.items(), figure.axes, strict=False):
        rows = curves.of(sweep, measure)
        axes.set_title(scenario_label(sweep))
        if rows.empty:
            axes.set_axis_off()
            axes.text(0.5, 0.5, f"No result for {readable(measure)}.", ha="center", style="italic")
            continue
        field = rows["field"].iloc[0]
        axes.set(xlabel=FIELDS.get(field, readable(field)).format(money=curves.money), ylabel=curves.label(measure))
        _draw(axes, rows, series)
        if measure == "welfare_change":
            figure.notes.append(_mark_highest(axes, rows[rows["group"] == EVERYONE], sweep))
    for unused in figure.axes[len(drawn) :]:
        unused.set_visible(False)
    if len(series) > 1:
        figure.legend_above(max(figure.axes, key=lambda axes: len(axes.lines)))
    about = map(scenario_label, warnings["sweep"])
    figure.warnings += map(Caution, notices_in(warnings), about)
    return figure


def _is_money(measure: str) -> bool:
    return measure in IN_MONEY or measure.endswith("_change")


def _draw(axes: Axes, rows: pd.DataFrame, series: Mapping[str, str]) -> None:
    axes.axhline(0, color="0.6", linewidth=0.7)
    for place, (group, label) in enumerate(series.items()):
        curve = rows[rows["group"] == group]
        style = series_style(place) | ({"linewidth": 2, "zorder": 3} if group == EVERYONE else {"linewidth": 0.8})
        axes.plot(curve["amount"], curve["total"], label=readable(label), **style)
        partial = curve[curve["solved"] < 1]
        axes.plot(partial["amount"], partial["total"], linestyle="none", markerfacecolor="white", **style)


def _mark_highest(axes: Axes, curve: pd.DataFrame, sweep: str) -> str:
    """Mark the value with the highest welfare, and return a note on it."""
    best = curve.loc[curve["total"].idxmax()]
    axes.axvline(best["amount"], color="0.4", linewidth=0.7, linestyle=":")
    note = f"{scenario_label(sweep)}: of the values tried, {best['amount']:g} gives the highest welfare"
    note += f", with a change of {number(best['total'], 3, sign='+')}"
    is_at_end = best["amount"] in (curve["amount"].min(), curve["amount"].max())
    return f"{note}; it is at an end of their range." if is_at_end else f"{note}."
