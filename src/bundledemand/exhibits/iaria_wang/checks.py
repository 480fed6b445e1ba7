"""How far the fit can be trusted: its robust set, held-out predictions and elasticities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import chdtri, ndtri

from bundledemand.core.arrays import Floats
from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution, pointer
from bundledemand.exhibits.figure import COLOURS, MARKERS, Figure, label_rows, mark_zero
from bundledemand.exhibits.iaria_wang.estimates import symbol_of
from bundledemand.exhibits.table import Estimate, Table

Z = float(ndtri(0.975))
MODELS = {
    "ponl": "PONL",
    "logit": "Logit",
    "no_price_response": "No price response",
    "averages": "Averages alone",
    "no_category_nest": "PONL without the category nest",
}
REGRESSIONS = {"regression": "Regression", "controlled": "Regression with characteristics"}
REGRESSION_NOTE = (
    "The regression is a Poisson regression of a producer's units per trip on the log price indices of those shown, "
    "with store effects, the other stores' indices as instruments, and errors clustered by period. The model's "
    "elasticities hold the characteristics fixed, as the second regression does. A producer beyond the two largest "
    "is shown if its index is strongly instrumented."
)
# The robust set is drawn at most this many times as far from the estimate as the usual one reaches.
WIDEST_VIEW = 4
ROW_LABEL_SIZE = 8.5


def robust_set_figure(outline: pd.DataFrame, estimate: pd.Series, covariance: pd.DataFrame, fit: str) -> Figure:
    """The set that is robust to weak instruments, over the ellipse that the standard errors give."""
    names = list(outline.columns[:2])
    centre = estimate[names].to_numpy()
    corners = outline[names].to_numpy()
    ellipse = _ellipse(covariance.loc[names, names].to_numpy())

    figure = Figure("The joint 95% set for α and λ", size=(5.2, 3.8))
    axes = figure.axes[0]
    axes.fill(*corners.T, color=COLOURS[0], alpha=0.25, linewidth=0, label="Robust to weak instruments")
    axes.plot(*(centre[:, None] + ellipse), color=COLOURS[1], label="From the standard errors")
    axes.plot(*centre, "o", color="0.1", label="Estimate")
    axes.axhline(1, color="0.5", linewidth=0.7, linestyle=":")
    usual_reach = abs(ellipse).max(axis=1).clip(1e-6)
    robust_reach = abs(corners - centre).max(axis=0, initial=0)
    reach = 1.15 * robust_reach.clip(usual_reach, WIDEST_VIEW * usual_reach)
    xlim, ylim = np.column_stack([centre - reach, centre + reach])
    axes.set(xlabel=symbol_of(names[0]), ylabel=symbol_of(names[1]), xlim=xlim, ylim=ylim)
    figure.legend_above(axes)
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


def _ellipse(covariance: Floats) -> Floats:
    """The two coordinates of points on the 95% ellipse around zero."""
    variances, directions = np.linalg.eigh(np.nan_to_num(covariance))
    radii = np.sqrt(chdtri(2, 0.05) * variances.clip(0))
    angles = np.linspace(0, 2 * np.pi, 100)
    return (directions * radii) @ np.array([np.cos(angles), np.sin(angles)])


def held_out_table(measures: pd.DataFrame, warnings: Sequence[Notice], fit: str) -> Table:
    columns = ["Deviance", "Gain over no price response", "Purchases predicted"]
    table = Table("Predictions for held-out periods", columns)
    for name, rows in measures.dropna().groupby("model", sort=False):
        found = rows.set_index("measure")["value"]
        gain = None if name == "no_price_response" else Estimate(found["gain"], found.get("gain_std_error", np.nan))
        table.row(MODELS[name], [found["deviance"], gain, found["predicted_purchases"]], digits=0)
    if table.rows:
        table.row("Observed", [None, None, found["purchases"]], digits=0)
    table.notes.append(
        f"Fit: {fit}. Every fourth period is held out in turn; the model is estimated on the others and predicts each "
        "offer's purchases from its prices and characteristics. Lower Poisson deviance is better. The logit is "
        "estimated from the same moments, without any nest; 'no price response' is the PONL with α at zero, and "
        "'averages alone' also has β at zero. Standard errors are clustered by period."
    )
    table.warnings += map(Caution, warnings)
    return table


def elasticity_table(compared: pd.DataFrame, warnings: Sequence[Notice], fit: str) -> Table:
    table = Table("Price elasticities: the model beside a regression", ["Model", *REGRESSIONS.values()])
    for producer, rows in compared.groupby("producer", sort=False):
        table.panel(f"Units of {producer}, to the price of")
        for _, row in rows.iterrows():
            found = [Estimate(row[name], row[f"{name}_error"]) for name in REGRESSIONS]
            label = f"{producer} (own)" if row["price_of"] == producer else row["price_of"]
            table.row(label, [row["ponl"], *found], digits=2)
    table.notes += [f"Fit: {fit}.", REGRESSION_NOTE]
    table.warnings += map(Caution, warnings)
    return table


def elasticity_figure(compared: pd.DataFrame, warnings: Sequence[Notice], fit: str) -> Figure:
    """Every own-price elasticity, and the cross-price ones among the three largest producers."""
    is_own = compared["producer"] == compared["price_of"]
    largest = compared["producer"].unique()[:3]
    own = compared[is_own]
    cross = compared[~is_own & compared["producer"].isin(largest) & compared["price_of"].isin(largest)]
    height = 1.5 + 0.42 * max(len(own), len(cross))
    figure = Figure("Own- and cross-price elasticities", columns=2, size=(6.5, height))
    left, right = figure.axes
    _elasticity_panel(left, "(a) Own price", own, list(own["producer"]))
    pairs = [f"{row.producer}\nto {row.price_of}" for row in cross.itertuples()]
    _elasticity_panel(right, "(b) Cross price", cross, pairs)
    figure.legend_above(left)
    figure.notes.append(f"Fit: {fit}. Bars are 95% intervals. The table's notes apply.")
    figure.warnings += pointer("the table", warnings)
    return figure


def _elasticity_panel(axes: Axes, title: str, shown: pd.DataFrame, labels: Sequence[str]) -> None:
    heights = label_rows(axes, labels, ROW_LABEL_SIZE)
    mark_zero(axes)
    axes.plot(shown["ponl"], heights + 0.2, "D", color="0.1", label="Model")
    for position, (name, legend) in enumerate(REGRESSIONS.items()):
        style: dict[str, Any] = {"color": COLOURS[position], "fmt": MARKERS[position], "label": legend}
        axes.errorbar(shown[name], heights - 0.2 * position, xerr=Z * shown[f"{name}_error"], **style)
    axes.set(title=title)
