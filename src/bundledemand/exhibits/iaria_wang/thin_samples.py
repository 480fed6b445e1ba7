"""The thin-sample study: the three estimators against trips per market."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure
from bundledemand.exhibits.table import Cell, Table
from bundledemand.ponl.model.estimators import ESTIMATORS

DESIGNS = {
    "one_group": "One group",
    "rare_products": "Two groups, rare products",
    "drifting_synergies": "Synergies move with costs",
}
AT_THE_TRUTH = {"true_parameters": "True parameters", "true_parameters_smoothed": "True, smoothed"}
SERIES = {name: estimator.heading for name, estimator in ESTIMATORS.items()} | AT_THE_TRUTH
MEASURES = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}
# The series and the measure in each column of the table.
COLUMNS = [(name, measure) for name in ESTIMATORS for measure in MEASURES] + [(name, "bias") for name in AT_THE_TRUTH]
BAN = "ban, % change in units"
TEST = "single-unit test rejects"
# The label and the digits of the rows that follow the parameters.
EFFECTS = {
    BAN: ("Ban", 1),
    "ban, % change in profit": ("Ban: profit", 1),
    "ban, compensating variation": ("Ban: compensating variation", 4),
}
NOTE = (
    "The ban's effect is the percentage change in units or profit, or dollars per trip; its error is against the "
    "effect at the true parameters and exact shares. The all-offer estimator starts from smoothed shares, and the "
    "others from sampled ones. 'True parameters' and 'True, smoothed' use the truth with each. Where λ is estimated "
    "above 1, the ban is simulated at the fit restricted to 1. Only C2SLS is the paper's."
)


def _trips(value: float) -> str:
    return "exact" if np.isinf(value) else f"{value:,.0f}"


def _symbol(parameter: str) -> str:
    return parameter.replace("alpha[all]", "α").replace("alpha[", "α, ").replace("]", "").replace("lambda", "λ")


def study_table(summary: pd.DataFrame) -> Table:
    """A panel for each design and sample size."""
    headers = [(SERIES[name], MEASURES[measure]) for name, measure in COLUMNS]
    table = Table("Thin samples: bias, RMSE and coverage", ["Truth", *headers])
    shown = summary[~summary["parameter"].str.startswith("beta")]
    for (design, trips), rows in shown.groupby(["design", "trips"], sort=False):
        size = "exact shares" if np.isinf(trips) else f"{trips:,.0f} trips per market"
        table.panel(f"{DESIGNS[design]}: {size}; {rows['unsold'].iloc[0]:.0%} of single units unsold")
        _add_rows(table, rows)
    attempted = shown.groupby("design", sort=False)["attempted"].max()
    counts = ", ".join(f"{count} for {DESIGNS[design].lower()}" for design, count in attempted.items())
    lost = (shown["attempted"] - shown["replications"]).groupby(shown["parameter"]).sum()
    table.notes.append(
        f"Replications: {counts}; at least {shown['attempted'].min()} in every panel. Coverage is of 95% "
        f"intervals. {lost['lambda']} fits did not converge, and "
        f"{lost[BAN]} had no ban to simulate; they are left out. {NOTE}"
    )
    return table


def _add_rows(table: Table, rows: pd.DataFrame) -> None:
    parameters = [name for name in rows["parameter"].unique() if name.startswith(("alpha", "lambda"))]
    for parameter in [*parameters, *EFFECTS]:
        found = rows[rows["parameter"] == parameter].set_index("estimator")
        cells: list[Cell] = [found[measure].dropna().get(name) for name, measure in COLUMNS]
        label, digits = EFFECTS.get(parameter, (_symbol(parameter), 3))
        table.row(label, [found["truth"].iloc[0], *cells], digits)
    for test in rows[rows["parameter"] == TEST].itertuples():
        cells = [test.mean if column == (test.estimator, "coverage") else None for column in COLUMNS]
        table.row("Single-unit test: share rejected at 5%", [None, *cells])


def study_figure(summary: pd.DataFrame) -> Figure:
    """A line of panels for each design: α, λ and the ban's effect."""
    designs = list(summary["design"].unique())
    size = (6.5, 0.7 + 2.2 * len(designs))
    figure = Figure("Thin samples: the three estimators", rows=len(designs), columns=3, size=size)
    for line, design in enumerate(designs):
        rows = summary[summary["design"] == design].sort_values("trips")
        alpha = min(name for name in rows["parameter"] if name.startswith("alpha"))
        panels = figure.axes[3 * line : 3 * line + 3]
        for axes, parameter in zip(panels, (alpha, "lambda", BAN), strict=True):
            _draw(axes, rows, parameter)
        panels[0].set_ylabel(DESIGNS[design])
    # Only the ban's panel has every series.
    figure.legend_above(figure.axes[2])
    figure.notes.append(f"The truth plus the mean error, with one standard deviation of it either side. {NOTE}")
    return figure


def _draw(axes: Axes, rows: pd.DataFrame, parameter: str) -> None:
    sizes = list(rows["trips"].unique())
    own = rows[rows["parameter"] == parameter]
    # The larger sizes have fewer replications, and so another mean of the ban's true effect.
    truth = own["truth"].iloc[0]
    axes.axhline(truth, color="0.3", linestyle="--", linewidth=0.9, label="Truth")
    for position, (name, label) in enumerate(SERIES.items()):
        series = own[own["estimator"] == name]
        if series.empty:
            continue
        deviation = np.sqrt((series["rmse"] ** 2 - series["bias"] ** 2).clip(lower=0))
        place = np.searchsorted(sizes, series["trips"]) + 0.07 * (position - 2)
        style: dict[str, Any] = {"color": COLOURS[position], "marker": MARKERS[position], "label": label}
        axes.errorbar(place, truth + series["bias"], deviation, **style)
    axes.set_xticks(range(len(sizes)), map(_trips, sizes), fontsize=8)
    axes.set(title="Ban: % change in units" if parameter == BAN else _symbol(parameter), xlabel="Trips per market")
