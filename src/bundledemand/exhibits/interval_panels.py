"""Estimates with intervals, side by side: a panel for each measure, a band for each row, and a mark for each series."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bundledemand.exhibits.figure import Figure, label_rows, mark_zero, series_style
from bundledemand.exhibits.names import readable

# In inches: the height of one series within a band, and the space around a band's series.
SERIES_HEIGHT = 0.105
BAND_PADDING = 0.17
# The letters in a line of a row's label, and in a line of the legend for each inch of the figure's width.
LABEL_WIDTH = 18
LEGEND_LETTERS_PER_INCH = 17
LETTERS_OF_MARK = 11
MOST_PANELS_ABREAST = 4
TRUTH_STYLE = {"marker": "x", "markersize": 5, "markeredgewidth": 0.8, "color": "0.25", "linestyle": "none"}


class IntervalPanels(Figure):
    """An empty figure of this kind, which `draw` fills.

    `panels`, `rows` and `series` have the label of each key, in the order shown. A row without marks stays empty.
    """

    def __init__(
        self,
        title: str,
        panels: Mapping[str, str],
        rows: Mapping[str, str],
        series: Mapping[str, str],
        width: float = 6.5,
    ) -> None:
        self._rows = {key: textwrap.fill(readable(label), LABEL_WIDTH) for key, label in rows.items()}
        self._series = {key: readable(label) for key, label in series.items()}
        lines_of_label = max((label.count("\n") + 1 for label in self._rows.values()), default=1)
        self._band = max(SERIES_HEIGHT * len(series) + BAND_PADDING, 0.16 * lines_of_label + 0.08)
        self._legend_columns = _columns_that_fit([*self._series.values(), "Truth"], width)
        legend_height = 0.2 * math.ceil(len(series) / self._legend_columns)
        tiers = math.ceil(len(panels) / MOST_PANELS_ABREAST)
        self._abreast = math.ceil(len(panels) / tiers)
        height = 0.25 + legend_height + tiers * (0.7 + self._band * max(len(rows), 1))
        super().__init__(title, tiers, self._abreast, size=(width, height))
        self._panels = dict(zip(panels, self.axes, strict=False))
        for place, heading in enumerate(panels.values()):
            self._prepare(self.axes[place], heading, labelled=place % self._abreast == 0)
        for unused in self.axes[len(panels) :]:
            unused.set_visible(False)

    def height_of(self, row: str) -> int:
        """The middle of a row's band, on the panels' vertical axis."""
        return -list(self._rows).index(row)

    def draw(self, marks: pd.DataFrame) -> None:
        """`marks` has the columns panel, row, series, value, lower and upper.

        It may also have the `truth`, and say which marks are `faint`. Keys that the figure lacks are left out.
        """
        known = marks["panel"].isin(self._panels) & marks["row"].isin(self._rows) & marks["series"].isin(self._series)
        shown = marks[known].reindex(columns=["panel", "row", "series", "value", "lower", "upper", "truth", "faint"])
        shown["faint"] = shown["faint"].eq(True)
        for (panel, series, faint), part in shown.groupby(["panel", "series", "faint"], sort=False):
            axes = self._panels[panel]
            place = list(self._series).index(series)
            offset = ((len(self._series) - 1) / 2 - place) * SERIES_HEIGHT / self._band
            heights = np.array([self.height_of(row) for row in part["row"]]) + offset
            style = series_style(place) | {"alpha": 0.35 if faint else 1}
            axes.hlines(heights, part["lower"], part["upper"], color=style["color"], alpha=style["alpha"])
            axes.plot(part["value"], heights, linestyle="none", **style)
            axes.plot(part["truth"], heights, **TRUTH_STYLE)
        self._add_legend(with_truth=shown["truth"].notna().any())

    def write_across(self, row: str, text: str) -> None:
        """Put words in place of a row's marks."""
        self.canvas.text(
            0.04,
            self.height_of(row),
            text,
            transform=self.axes[0].get_yaxis_transform(),
            va="center",
            fontsize=9,
            style="italic",
            color="0.3",
            bbox={"facecolor": "white", "edgecolor": "0.8", "linewidth": 0.5, "pad": 3},
            in_layout=False,
        )

    def _prepare(self, axes: Axes, heading: str, labelled: bool) -> None:
        heights = label_rows(axes, list(self._rows.values()) if labelled else [""] * len(self._rows))
        for label in axes.get_yticklabels():
            label.set_linespacing(1)
        axes.set_ylim(0.5 - max(len(heights), 1), 0.5)
        for height in heights[::2]:
            axes.axhspan(height - 0.5, height + 0.5, color="0.955", linewidth=0, zorder=0)
        mark_zero(axes)
        axes.margins(x=0.08)
        axes.xaxis.set_major_locator(MaxNLocator(5 if self._abreast < MOST_PANELS_ABREAST else 4, steps=[1, 2, 5, 10]))
        axes.tick_params(axis="x", labelsize=9)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_title(heading, fontsize=10)

    def _add_legend(self, with_truth: bool) -> None:
        handles = [
            Line2D([], [], label=label, **series_style(place)) for place, label in enumerate(self._series.values())
        ]
        if with_truth:
            handles.append(Line2D([], [], label="Truth", **TRUTH_STYLE))  # type: ignore[arg-type]
        if handles:
            self.canvas.legend(handles=handles, loc="outside upper center", ncols=self._legend_columns)


def _columns_that_fit(labels: list[str], width: float) -> int:
    """The most columns of a legend that a figure so wide can hold, were the longest labels to share a line."""
    letters = np.cumsum(sorted((len(label) + LETTERS_OF_MARK for label in labels), reverse=True))
    return max(1, int((letters <= LEGEND_LETTERS_PER_INCH * width).sum()))
