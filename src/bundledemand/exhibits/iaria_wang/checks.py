"""How far the fit can be trusted: its robust set, held-out predictions, elasticities, and other choices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import chdtri, ndtri

from bundledemand.exhibits.cautions import Caution, pointer
from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure
from bundledemand.exhibits.iaria_wang.estimates import symbol_of
from bundledemand.exhibits.table import Estimate, Table

Z = float(ndtri(0.975))
MODELS = {"ponl": "PONL", "logit": "Logit", "no_price_response": "No price response", "averages": "Averages alone"}
REGRESSIONS = {"regression": "Regression", "controlled": "Regression with characteristics"}
REGRESSION_NOTE = (
    "The regression is a Poisson regression of a producer's units per trip on the log price indices of those shown, "
    "with store effects, the other stores' indices as instruments, and errors clustered by period. The model's "
    "elasticities hold the characteristics fixed, as the second regression does. A producer beyond the two largest "
    "is shown if its index is strongly instrumented."
)
# The robust set is drawn at most this many times as far from the estimate as the usual one reaches.
WIDEST_VIEW = 4
MISSING: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "color": "0.4", "backgroundcolor": "white"}


def robust_set_figure(outline: pd.DataFrame, estimate: pd.Series, covariance: pd.DataFrame, fit: str) -> Figure:
    names = list(outline.columns[:2])
    figure = Figure("The joint 95% set for α and λ", size=(5.2, 3.8))
    axes, centre, corners = figure.axes[0], estimate[names].to_numpy(), outline[names].to_numpy()
    spread, turn = np.linalg.eigh(np.nan_to_num(covariance.loc[names, names].to_numpy()))
    angles = np.linspace(0, 2 * np.pi, 100)
    ellipse = (turn * np.sqrt(chdtri(2, 0.05) * spread.clip(0))) @ np.array([np.cos(angles), np.sin(angles)])
    axes.fill(*corners.T, color=COLOURS[0], alpha=0.25, linewidth=0, label="Robust to weak instruments")
    axes.plot(*(centre[:, None] + ellipse), color=COLOURS[1], label="From the standard errors")
    axes.plot(*centre, "o", color="0.1", label="Estimate")
    axes.axhline(1, color="0.5", linewidth=0.7, linestyle=":")
    usual = abs(ellipse).max(axis=1).clip(1e-6)
    reach = 1.15 * abs(corners - centre).max(axis=0, initial=0).clip(usual, WIDEST_VIEW * usual)
    axes.set(xlabel=symbol_of(names[0]), ylabel=symbol_of(names[1]))
    axes.set(xlim=centre[0] + reach[0] * np.array([-1, 1]), ylim=centre[1] + reach[1] * np.array([-1, 1]))
    figure.canvas.legend(loc="outside upper center", ncols=3)
    figure.notes.append(
        f"Fit: {fit}. The shaded set holds the values that the S test does not reject, with the other parameters "
        f"free; it is drawn through its farthest points in {len(outline)} directions."
    )
    if (outline["robust_test"] != "S").any():
        figure.notes.append(
            "On all moments the test rejects every value, so it uses only those that the estimator sets to zero."
        )
    if not outline["closed"].all():
        figure.notes.append(f"In {(~outline['closed']).sum()} of those directions no end of the set was found.")
    return figure


def held_out_table(measures: pd.DataFrame, warnings: Sequence[str], fit: str) -> Table:
    table = Table(
        "Predictions for held-out periods", ["Deviance", "Gain over no price response", "Purchases predicted"]
    )
    for name, rows in measures.dropna().groupby("model", sort=False):
        found = rows.set_index("measure")["value"]
        gain = None if name == "no_price_response" else Estimate(found["gain"], found.get("gain_std_error", np.nan))
        table.row(MODELS[name], [found["deviance"], gain, found["predicted_purchases"]], 0)
    if table.rows:
        table.row("Observed", [None, None, found["purchases"]], 0)
    table.notes += [
        f"Fit: {fit}. Every fourth period is held out in turn; the model is estimated on the others and predicts each "
        "offer's purchases from its prices and characteristics. Lower Poisson deviance is better. The logit is "
        "estimated from the same moments; 'no price response' is the PONL with α at zero, and 'averages alone' also "
        "has β at zero. Standard errors are clustered by period.",
    ]
    table.warnings += map(Caution, warnings)
    return table


def elasticity_table(compared: pd.DataFrame, warnings: Sequence[str], fit: str) -> Table:
    table = Table("Price elasticities: the model beside a regression", ["Model", *REGRESSIONS.values()])
    for producer, rows in compared.groupby("producer", sort=False):
        table.panel(f"Units of {producer}, to the price of")
        for _, row in rows.iterrows():
            found = [Estimate(row[name], row[f"{name}_error"]) for name in REGRESSIONS]
            table.row(row["price_of"] + " (own)" * (row["price_of"] == producer), [row["ponl"], *found], 2)
    table.notes += [f"Fit: {fit}.", REGRESSION_NOTE]
    table.warnings += map(Caution, warnings)
    return table


def elasticity_figure(compared: pd.DataFrame, warnings: Sequence[str], fit: str) -> Figure:
    own = compared["producer"] == compared["price_of"]
    largest = compared["producer"].unique()[:3]
    cross = compared[~own & compared["producer"].isin(largest) & compared["price_of"].isin(largest)]
    rows = max(own.sum(), len(cross))
    figure = Figure("Own- and cross-price elasticities", 1, 2, (6.5, 1.5 + 0.42 * rows))
    panels = (("(a) Own price", compared[own], "{producer}"), ("(b) Cross price", cross, "{producer}\nto {price_of}"))
    for axes, (title, shown, label) in zip(figure.axes, panels, strict=True):
        height = _rows(axes, [label.format(**row) for row in shown.to_dict("records")])
        axes.axvline(0, color="0.6", linewidth=0.7)
        axes.plot(shown["ponl"], height + 0.2, "D", color="0.1", label="Model")
        for position, (name, legend) in enumerate(REGRESSIONS.items()):
            style = {"color": COLOURS[position], "fmt": MARKERS[position], "label": legend}
            axes.errorbar(shown[name], height - 0.2 * position, xerr=Z * shown[f"{name}_error"], **style)
        axes.set(title=title)
    figure.canvas.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.notes += [f"Fit: {fit}. Bars are 95% intervals. The table's notes apply."]
    figure.warnings += pointer("the table", warnings)
    return figure


def robustness_figure(variants: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """`summary` is the bootstrap's, of the first variant."""
    panels = {
        "alpha": "α",
        "lambda": "λ",
        "ban_units_percent": "Ban:\nunits (%)",
        "ban_profit_percent": "Ban:\nprofit (%)",
        "cross_elasticity": "Cross-price\nelasticity",
    }
    figure = Figure("The answer under other choices", 1, len(panels), (7.2, 1.1 + 0.25 * len(variants)))
    shown = variants.reindex(columns=[*panels, "alpha_std_error", "lambda_std_error"])
    shown = shown.where(variants.get("converged", pd.Series(False, variants.index)).eq(True), axis="index")
    ban = summary[(summary["scenario"] == "linear") & (summary["group"] == "(all)")].set_index("measure")
    for position, (axes, (column, title)) in enumerate(zip(figure.axes, panels.items(), strict=True)):
        height = _rows(axes, variants["variant"].tolist() if position == 0 else [""] * len(variants))
        errors = Z * shown[f"{column}_std_error"] if f"{column}_std_error" in shown else None
        axes.errorbar(shown[column], height, xerr=errors, fmt="o", color=COLOURS[0])
        axes.axvline(shown[column].iloc[0], color="0.4", linewidth=0.7, linestyle="--")
        if column.startswith("ban_") and (measure := column.removeprefix("ban_")) in ban.index:
            axes.axvspan(*ban.loc[measure, ["lower", "upper"]], color=COLOURS[0], alpha=0.15, linewidth=0)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.set(title=title)
    for row in np.flatnonzero(shown["alpha"].isna()):
        figure.axes[0].annotate("no estimate", (0.5, -row), xycoords=("axes fraction", "data"), **MISSING)
    figure.notes.append(
        "Each row changes one choice. Bars are 95% intervals; the band is the bootstrap interval of the first row. "
        "With several groups α is their mean, weighted by trips. The ban's effects are medians over markets. The "
        "elasticity is of the largest producer's units to the second's prices."
    )
    if restricted := variants.loc[variants.get("restricted", shown["alpha"]).eq(True), "variant"].tolist():
        figure.notes.append(f"The last three panels use λ restricted to 1 for: {', '.join(restricted)}.")
    figure.warnings += [Caution(row.problem, row.variant) for row in variants.dropna(subset="problem").itertuples()]
    return figure


def _rows(axes: Axes, labels: Sequence[str]) -> np.ndarray:
    height = -np.arange(len(labels))
    axes.set_yticks(height, labels, fontsize=8.5)
    axes.set_ylim(0.4 - max(len(labels), 1), 0.6)
    return height
