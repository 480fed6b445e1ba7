"""Figure 3 and Table 9: synergies net of quantity discounts."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import LeastSquares, least_squares
from bundledemand.exhibits.figure import COLOURS, Figure
from bundledemand.exhibits.table import Estimate, Table
from bundledemand.markets.tables import in_group_order

SIZES = (2, 6, 12)
FEWEST_FOR_A_MEAN = 5
LINES = {"Estimate": "-", "Truth": "--"}
NORMALISATION = "γ includes the outside option's utility once for each unit beyond the first (equation 25)."
UNDEFINED = "Nothing is shown, since γ sets a bundle against single units of its products, and no bundle has those."


def _defined(synergies: pd.DataFrame, truth: pd.DataFrame | None) -> tuple[pd.DataFrame, dict[str, str]]:
    """Bundles whose γ is defined, and the column of each series to show."""
    rows = synergies.dropna(subset="net_synergy")
    if truth is None:
        return rows, {"Estimate": "net_synergy"}
    rows = rows.merge(truth.rename(columns={"net_synergy": "true"}), on=["market", "group", "bundle"])
    return rows, {"Estimate": "net_synergy", "Truth": "true"}


def _sizes_shown(rows: pd.DataFrame) -> list[int]:
    """The paper's sizes. One that nobody buys gives way to the most frequent of the others."""
    by_frequency = rows["units"].value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    papers_first = sorted(by_frequency, key=lambda size: size not in SIZES)
    return sorted(papers_first[: len(SIZES)])


def _histograms(axes: Axes, rows: pd.DataFrame, series: dict[str, str], colours: dict[str, str]) -> None:
    bins = np.histogram_bin_edges(rows[list(series.values())], 25).tolist()
    for group, colour in colours.items():
        own = rows[rows["group"] == group]
        if own.empty:
            continue
        for name, column in series.items():
            axes.hist(own[column], bins, density=True, histtype="step", color=colour, linestyle=LINES[name])


def _means(axes: Axes, rows: pd.DataFrame, series: dict[str, str], colours: dict[str, str]) -> None:
    for group, colour in colours.items():
        by_size = rows[rows["group"] == group].groupby("units")
        for name, column in series.items():
            means = by_size[column].mean().loc[by_size.size() >= FEWEST_FOR_A_MEAN]
            label = f"{group}, {name.lower()}" if len(series) > 1 else group
            marker = "." if name == "Estimate" else ""
            axes.plot(means, color=colour, linestyle=LINES[name], marker=marker, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(rows):
        axes.legend()


def figure_3(synergies: pd.DataFrame, truth: pd.DataFrame | None, fit: str) -> Figure:
    """The distribution of γ for three sizes of bundle, and its mean for every size."""
    rows, series = _defined(synergies, truth)
    sizes = _sizes_shown(rows)
    colours = dict(zip(in_group_order(rows["group"]), cycle(COLOURS)))
    figure = Figure("Figure 3. Demand synergies γ, by bundle size", rows=2, columns=2, size=(6.5, 4.9))
    *panels, last = figure.axes
    for axes, size, letter in zip(panels, sizes, "abc", strict=False):
        _histograms(axes, rows[rows["units"] == size], series, colours)
        axes.set(title=f"({letter}) {size} units", xlabel="γ", ylabel="Density")
    for axes in panels[len(sizes) :]:
        axes.axis("off")
    _means(last, rows, series, colours)
    last.set(title=f"({'abcd'[len(sizes)]}) Mean, by size", xlabel="Units in the bundle", ylabel="Mean γ")
    figure.notes.append(
        f"Over markets and bundles whose products all sell as single units; fit: {fit}. "
        f"Means are shown for sizes with at least {FEWEST_FOR_A_MEAN} bundles. {NORMALISATION}"
    )
    if rows.empty:
        figure.notes.append(UNDEFINED)
        last.text(0.5, 0.5, "γ needs single units", ha="center", color="0.4", transform=last.transAxes)
    return figure


def table_9(synergies: pd.DataFrame, markets: pd.DataFrame, truth: pd.DataFrame | None, fit: str) -> Table:
    """A column for each group, and again for the truth if it is known."""
    defined, series = _defined(synergies, truth)
    rows = defined.merge(markets[["market", "group", "store", "period"]], on=["market", "group"])
    groups = in_group_order(markets["group"])
    columns = [(name, group) for name in series for group in groups]
    table = Table("Table 9. Demand synergies and the variety in a bundle", columns)
    cause = "γ is not defined for them"
    if truth is not None:
        cause += " or they arise only from splitting"
    table.notes.append(
        f"Least squares of γ (fit: {fit}) on indicators by group, with fixed effects for "
        "size × group, store and period. Robust standard errors, which take γ as known; "
        "a dash marks an indicator that does not vary on its own. "
        f"{len(synergies) - len(rows):,} of {len(synergies):,} bundles are left out, since {cause}. {NORMALISATION}"
    )
    table.panel("Synergy γ")
    for label, statistic in (("Mean", "mean"), ("Standard deviation", "std")):
        table.row(label, [rows.loc[rows["group"] == group, series[name]].agg(statistic) for name, group in columns])
    if rows.empty:
        table.notes.append(UNDEFINED)
        return table

    varieties = _varieties(rows)
    fits = {name: _variety_regression(rows, column, varieties, groups) for name, column in series.items()}
    table.panel("Relative to one product")
    for variety in varieties:
        table.row(variety, [Estimate(*fits[name].estimates.loc[f"{variety} {group}"]) for name, group in columns])
    table.panel("")
    # One regression has all groups, and is described below the last.
    described = [fits[name] if group == groups[-1] else None for name, group in columns]
    table.row("Observations", [None if found is None else found.observations for found in described], digits=0)
    table.row("R²", [None if found is None else found.r_squared for found in described])
    return table


def _varieties(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Which bundles have each number of producers, and of products, above one."""
    counted = ["products"] if rows["producers"].equals(rows["products"]) else ["producers", "products"]
    varieties = {}
    for what in counted:
        for count in sorted(set(rows[what]) - {1}):
            varieties[f"{count} {what}"] = rows[what] == count
    return varieties


def _variety_regression(
    rows: pd.DataFrame, column: str, varieties: dict[str, pd.Series], groups: list[str]
) -> LeastSquares:
    indicators = {}
    for variety, has_it in varieties.items():
        for group in groups:
            indicators[f"{variety} {group}"] = has_it & (rows["group"] == group)
    regressors = pd.DataFrame(indicators, index=rows.index).to_numpy(float)
    effects = FixedEffects([rows.groupby(["units", "group"]).ngroup(), rows["store"], rows["period"]])
    return least_squares(rows[column].to_numpy(), regressors, list(indicators), effects)
