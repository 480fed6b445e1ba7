"""Figure 4, and the bias and coverage that the paper does not report."""

import pandas as pd
from matplotlib.axes import Axes

from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure
from bundledemand.exhibits.table import Table
from bundledemand.studies.choice_sets import SYNERGY_MARKETS

SERIES = {
    "infeasible": "Infeasible 2SLS",
    "iteration 0": "Iteration 0",
    "iteration 1": "Iteration 1",
    "iteration 5": "Iteration 5",
    "converged": "Converged",
}


def _band(axes: Axes, rows: pd.DataFrame, x: str, position: int, label: str) -> None:
    """The median RMSE against the column `x`, with its interval. `position` picks the colour and the marker."""
    colour = ["0.1", *COLOURS][position]
    axes.plot(rows[x], rows["median_rmse"], color=colour, marker=MARKERS[position], label=label)
    axes.fill_between(rows[x], rows["lower"], rows["upper"], color=colour, alpha=0.13, linewidth=0)
    axes.set_xticks(rows[x], [f"{value:,}" for value in rows[x]], fontsize=8)


def _by_choice_set(axes: Axes, summary: pd.DataFrame) -> None:
    fewest = summary["markets"].min()
    rows = summary[summary["markets"] == fewest]
    axes.set(xscale="log", title=f"(a) By choice set, T = {fewest}", xlabel="Bundles", ylabel="Median RMSE")
    axes.minorticks_off()
    for position, (name, label) in enumerate(SERIES.items()):
        _band(axes, rows[rows["estimator"] == name], "bundles", position, label)
    axes.set_ylim(0, 1.4 * axes.get_ylim()[1])
    axes.legend(ncols=2, fontsize=8, loc="upper left", columnspacing=1)


def _by_markets(axes: Axes, summary: pd.DataFrame) -> None:
    synergies = summary[summary["estimator"] == "synergies"]
    if synergies.empty:
        return
    parameters = summary[summary["bundles"].isin(synergies["bundles"]) & (summary["estimator"] == "iteration 5")]
    _band(axes, synergies, "markets", position=4, label="Synergies Γ")
    _band(axes, parameters, "markets", position=3, label="δ, β, α, λ")
    title = f"(b) By markets, {synergies['bundles'].iloc[0]} bundles, iteration 5"
    axes.set(title=title, xlabel="Markets", ylim=(0, None))
    axes.legend(fontsize=8)


def figure_4(summary: pd.DataFrame) -> Figure:
    figure = Figure("Figure 4. Median RMSE of the C2SLS", columns=2, size=(6.5, 3.7))
    left, right = figure.axes
    _by_choice_set(left, summary)
    _by_markets(right, summary)
    figure.notes.append(
        f"The median over parameters of the RMSE in {summary['replications'].max()} replications. Bands are 95% "
        "Monte Carlo intervals, from resampling the replications. Synergies are those of the first "
        f"{SYNERGY_MARKETS} markets, which are drawn like the rest."
    )
    return figure


def bias_and_coverage(summary: pd.DataFrame) -> Table:
    columns = {
        "median_rmse": ("", "Median RMSE"),
        "bias_alpha": ("Bias", "α"),
        "bias_lambda": ("Bias", "λ"),
        "coverage": ("Coverage of 95% intervals", "all 22"),
        "coverage_alpha": ("Coverage of 95% intervals", "α"),
        "coverage_lambda": ("Coverage of 95% intervals", "λ"),
    }
    table = Table("Appendix F. Bias and coverage", list(columns.values()))
    shown = summary[summary["estimator"].isin(["infeasible", "iteration 0", "iteration 5", "converged"])]
    for row in shown.to_dict("records"):
        table.panel(f"{row['bundles']:,} bundles, {row['markets']:,} markets")
        table.row(SERIES[row["estimator"]], [row[column] for column in columns])
    last = summary[summary["estimator"] == "converged"]
    table.notes.append(
        f"{summary['replications'].max()} replications; figures for λ are means over the ten products. Errors are "
        "clustered by market, and follow equation 37 at convergence; elsewhere they take π as known. "
        f"{last['not_converged'].sum()} fits did not converge, and {last['unsolved_markets'].sum()} simulated markets "
        "have prices that are not a verified profit maximum; both are included."
    )
    return table


def random_coefficient(summary: pd.DataFrame) -> Table:
    versions = {"quadrature": "Quadrature", "second_order": "Second order"}
    measures = {
        "σ²": ("variance[all]", "mean"),
        "α": ("alpha[all]", "mean"),
        "σ² covered": ("variance[all]", "coverage"),
    }
    columns = [("", "σ·p"), ("", "True σ²")]
    columns += [(span, name) for span in versions.values() for name in measures]
    table = Table("Appendix E. A random coefficient on price", columns)
    for deviation, rows in summary.groupby("deviation"):
        found = rows.set_index(["integration", "parameter"])
        cells = [rows["deviation_times_price"].iloc[0], deviation**2]
        for version in versions:
            cells += [found.loc[(version, parameter), column] for parameter, column in measures.values()]
        table.row(f"σ = {deviation:g}", cells)
    fits = summary[summary["parameter"] == "lambda"]
    table.notes.append(
        f"Means, and the coverage of 95% intervals, over {fits['attempted'].max()} replications with exact shares and "
        "α = 1. σ·p is σ times the mean price of a purchase. "
        f"{(fits['attempted'] - fits['replications']).sum()} fits did not converge and are left out."
    )
    return table
