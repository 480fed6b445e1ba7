"""The figure of the estimates and the conclusions under each variant."""

import math
import textwrap
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.core.storage import notices_in
from bundledemand.exhibits.cautions import Caution, reasons
from bundledemand.exhibits.figure import COLOURS, Figure, label_rows
from bundledemand.exhibits.iaria_wang.conclusions import Conclusion, conclusions_in, with_status
from bundledemand.exhibits.iaria_wang.policy_results import totals_in
from bundledemand.exhibits.names import readable
from bundledemand.supply.interface import EVERYONE
from bundledemand.validation.variant_tables import VariantTables
from bundledemand.validation.variant_terms import REPORTED, Status

Z = float(ndtri(0.975))
PARAMETERS = {"alpha": "α", "lambda": "λ", "mu": "μ"}
MOST_COLUMNS = 7
# The letters in a line of a panel's title, and the size of those of a row's label.
TITLE_WIDTH = 14
LABEL_SIZE = 8.5
GREY = "0.45"
VARIANT_PROBLEM = NoticeKind("variant_problem", Severity.CARE, "another choice runs into a problem")


class _Panel(NamedTuple):
    """One quantity, by variant. A parameter has `errors`, and an effect has its `conclusion`."""

    title: str
    values: pd.Series
    errors: pd.Series | None = None
    conclusion: Conclusion | None = None


def robustness_figure(tables: VariantTables, summary: pd.DataFrame, size_label: str) -> Figure:
    """A row for each variant that applies. `summary` is the bootstrap's, of the reported settings."""
    overall = totals_in(summary[summary["group"] == EVERYONE]).set_index(["scenario", "measure"])
    rows = tables.variants[tables.variants["status"] != Status.NOT_APPLICABLE.value].set_index("variant")
    drawn = rows.loc[[REPORTED, *with_status(tables.variants, Status.OK)]]
    panels = [_Panel(symbol, drawn[name], Z * drawn[f"{name}_std_error"]) for name, symbol in PARAMETERS.items()]
    panels += map(_effect_panel, conclusions_in(tables.variants, tables.totals, overall))

    tiers = math.ceil(len(panels) / MOST_COLUMNS)
    columns = math.ceil(len(panels) / tiers)
    size = (2.3 + 0.95 * columns, 0.2 + tiers * (0.95 + 0.21 * len(rows)))
    figure = Figure("The answer under other choices", tiers, columns, size)
    labels = [_label(name, limit, size_label) for name, limit in rows["largest_purchase"].items()]
    for place, panel in enumerate(panels):
        axes = figure.axes[place]
        starts_tier = place % columns == 0
        heights = pd.Series(label_rows(axes, labels if starts_tier else [""] * len(rows), LABEL_SIZE), rows.index)
        _draw(axes, panel, heights)
        if starts_tier:
            _mark_left_out(figure, axes, tables, heights)
    for unused in figure.axes[len(panels) :]:
        unused.set_visible(False)
    figure.notes += _notes(tables.variants)
    figure.warnings += _cautions(tables)
    return figure


def _effect_panel(conclusion: Conclusion) -> _Panel:
    lines = [f"{readable(conclusion.heading)}:", f"{conclusion.outcome} (%)"]
    title = "\n".join(textwrap.fill(line, TITLE_WIDTH) for line in lines)
    values = pd.concat([pd.Series({REPORTED: conclusion.reported}), conclusion.values])
    return _Panel(title, values, conclusion=conclusion)


def _label(name: str, limit: float, size_label: str) -> str:
    return name if pd.isna(limit) else f"{name} (limit: {limit:g} {size_label})"


def _draw(axes: Axes, panel: _Panel, heights: pd.Series) -> None:
    for height in heights.iloc[1::2]:
        axes.axhspan(height - 0.5, height + 0.5, color="0.96", linewidth=0, zorder=0)
    axes.errorbar(panel.values, heights[panel.values.index], xerr=panel.errors, fmt="o", color=COLOURS[0])
    axes.axvline(panel.values[REPORTED], color="0.4", linewidth=0.7, linestyle="--")
    if conclusion := panel.conclusion:
        axes.axvline(0, color="0.1", linewidth=0.7)
        if math.isfinite(conclusion.lower):
            axes.axvspan(conclusion.lower, conclusion.upper, color=COLOURS[0], alpha=0.18, linewidth=0)
        reversals = conclusion.reversed_by
        axes.plot(panel.values[reversals], heights[reversals], "D", color=COLOURS[1], zorder=3)
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.tick_params(axis="x", labelsize=LABEL_SIZE)
    axes.tick_params(axis="y", length=0)
    axes.set_title(panel.title, fontsize=9.5)


def _mark_left_out(figure: Figure, axes: Axes, tables: VariantTables, heights: pd.Series) -> None:
    """Write across the row of each variant that is not drawn why that is."""
    for status in (Status.FAILED, Status.UNRELIABLE):
        for name in with_status(tables.variants, status):
            notices = notices_in(tables.warnings[tables.warnings["variant"] == name])
            causes = reasons(notice for notice in notices if notice.severity == Severity.GRAVE)
            text = f"{status.value}: {causes[0] if causes else 'see the warnings'}"
            figure.canvas.text(
                0.06,
                heights[name],
                text,
                transform=axes.get_yaxis_transform(),
                va="center",
                fontsize=8,
                color=GREY,
                bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
                in_layout=False,
            )


def _notes(variants: pd.DataFrame) -> list[str]:
    notes = [
        "Each row repeats the analysis with other settings, which ponl/robustness.csv lists. Bars are 95% intervals, "
        "and bands the bootstrap intervals of the first row. Effects are totals over markets, and a diamond marks one "
        "of the other sign than the first row's. Households' loss is a share of their spending. Of several α or λ "
        "the mean is shown, for α weighted by trips. Without the category nest μ is 1."
    ]
    if restricted := variants.loc[variants["restricted"].eq(True), "variant"].tolist():
        notes.append(f"The effects use the fit with λ and μ at most 1 for: {'; '.join(restricted)}.")
    absent = variants[variants["status"] == Status.NOT_APPLICABLE.value]
    return notes + [f"Not shown: '{row.variant}'. {row.problem}" for row in absent.itertuples()]


def _cautions(tables: VariantTables) -> list[Caution]:
    """Each variant's problem, and of those that are drawn any kind of warning that the reported settings lack."""
    tried = tables.variants[tables.variants["status"] != Status.NOT_APPLICABLE.value]
    troubled = tried.dropna(subset="problem")
    cautions = [Caution(VARIANT_PROBLEM(row.problem), row.variant) for row in troubled.itertuples()]
    warnings = tables.warnings
    is_new = ~warnings["code"].isin(warnings.loc[warnings["variant"] == REPORTED, "code"])
    new = warnings[is_new & warnings["variant"].isin(with_status(tables.variants, Status.OK))]
    return cautions + [Caution(notice, name) for notice, name in zip(notices_in(new), new["variant"], strict=True)]
