"""The thin-sample study: the three estimators against trips per market."""

import numpy as np
import pandas as pd

from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure
from bundledemand.exhibits.iaria_wang.estimates import NAMES
from bundledemand.exhibits.table import Cell, Table

DESIGNS = {
    "one_group": "One group",
    "rare_products": "Two groups, rare products",
    "drifting_synergies": "Synergies move with costs",
}
ESTIMATORS = NAMES | {"true_parameters": "True parameters", "true_parameters_smoothed": "True, smoothed"}
BAN, TEST = "ban, % change in units", "single-unit test rejects"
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
    measures = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}
    columns = [(estimator, measure) for estimator in NAMES for measure in measures]
    columns += [("true_parameters", "bias"), ("true_parameters_smoothed", "bias")]
    table = Table(
        "Thin samples: bias, RMSE and coverage", ["Truth", *((ESTIMATORS[e], measures[m]) for e, m in columns)]
    )
    shown = summary[~summary["parameter"].str.startswith("beta")]
    for (design, trips), rows in shown.groupby(["design", "trips"], sort=False):
        size = "exact shares" if np.isinf(trips) else f"{trips:,.0f} trips per market"
        table.panel(f"{DESIGNS[design]}: {size}; {rows['unsold'].iloc[0]:.0%} of single units unsold")
        present = rows["parameter"].unique()
        for parameter in [*(name for name in present if name.startswith(("alpha", "lambda"))), *EFFECTS]:
            found = rows[rows["parameter"] == parameter].set_index("estimator")
            cells: list[Cell] = [found[measure].dropna().get(estimator) for estimator, measure in columns]
            label, digits = EFFECTS.get(parameter, (_symbol(parameter), 3))
            table.row(label, [found["truth"].iloc[0], *cells], digits)
        for rate in rows.loc[rows["parameter"] == TEST, "mean"]:
            cells = [rate if column == ("all_offers", "coverage") else None for column in columns]
            table.row("Single-unit test: share rejected at 5%", [None, *cells])
    counts = ", ".join(
        f"{count} for {DESIGNS[name].lower()}"
        for name, count in shown.groupby("design", sort=False)["attempted"].max().items()
    )
    lost = (shown["attempted"] - shown["replications"]).groupby(shown["parameter"]).sum()
    table.notes.append(
        f"Replications: {counts}; at least {shown['attempted'].min()} in every panel. Coverage is of 95% "
        f"intervals. {lost['lambda']} fits did not converge, and "
        f"{lost[BAN]} had no ban to simulate; they are left out. {NOTE}"
    )
    return table


def study_figure(summary: pd.DataFrame) -> Figure:
    designs = list(summary["design"].unique())
    figure = Figure("Thin samples: the three estimators", len(designs), 3, (6.5, 0.7 + 2.2 * len(designs)))
    for line, design in enumerate(designs):
        rows = summary[summary["design"] == design].sort_values("trips")
        sizes = list(rows["trips"].unique())
        alpha = min(name for name in rows["parameter"] if name.startswith("alpha"))
        for axes, parameter in zip(figure.axes[3 * line :], (alpha, "lambda", BAN), strict=False):
            own = rows[rows["parameter"] == parameter]
            # The larger sizes have fewer replications, and so another mean of the ban's true effect.
            truth = own["truth"].iloc[0]
            axes.axhline(truth, color="0.3", linestyle="--", linewidth=0.9, label="Truth")
            for position, (name, label) in enumerate(ESTIMATORS.items()):
                if len(series := own[own["estimator"] == name]):
                    spread = np.sqrt((series["rmse"] ** 2 - series["bias"] ** 2).clip(lower=0))
                    place = np.searchsorted(sizes, series["trips"]) + 0.07 * (position - 2)
                    axes.errorbar(
                        place,
                        truth + series["bias"],
                        spread,
                        color=COLOURS[position],
                        marker=MARKERS[position],
                        label=label,
                    )
            axes.set_xticks(range(len(sizes)), map(_trips, sizes), fontsize=8)
            axes.set(
                title="Ban: % change in units" if parameter == BAN else _symbol(parameter), xlabel="Trips per market"
            )
        figure.axes[3 * line].set_ylabel(DESIGNS[design])
    figure.canvas.legend(*figure.axes[2].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.notes.append(f"The truth plus the mean error, with one standard deviation of it either side. {NOTE}")
    return figure
