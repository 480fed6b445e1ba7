"""A figure in the house style, written as PDF, PNG and a piece of the report."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.backends.backend_pdf
import matplotlib.figure
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes

from bundledemand.core.arrays import Ints
from bundledemand.core.notices import Notice
from bundledemand.core.whole_files import PathLike, replacing
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.page import write_page

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^vPX"
# On the page, this makes a figure's letters as large as the text's.
PIXELS_PER_INCH = 110
STYLE = {
    "font.family": "STIXGeneral",
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    # Names come from users' data: a dollar sign in one must not start a formula.
    "text.parse_math": False,
}


class Figure:
    """A figure with its title, notes and warnings. `axes` is a flat list of the panels on its `canvas`."""

    def __init__(self, title: str, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.5, 3.4)) -> None:
        matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
        self.title = title
        self.notes: list[str] = []
        self.warnings: list[Caution] = []
        self.canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
        self.axes = list(self.canvas.subplots(rows, columns, squeeze=False).ravel())

    @staticmethod
    def blank(title: str, reason: Notice) -> "Figure":
        """What stands in place of a figure that cannot be made."""
        figure = Figure(title, size=(6.5, 0.7))
        figure.axes[0].set_axis_off()
        figure.axes[0].text(0, 0.5, f"No result, since {reason.summary}.", va="center", style="italic")
        figure.warnings.append(Caution(reason))
        return figure

    def write(self, path: PathLike, data: str) -> None:
        """Write `path` with the suffixes .pdf, .png and .html. `data` says what the figure was made from."""
        stem = Path(path)
        self.canvas.supxlabel(f"Data: {data}", x=0.01, ha="left", fontsize=7.5, color="0.35")
        picture = self._png()
        self.canvas.set_layout_engine("none")
        with replacing(stem.with_suffix(".pdf")) as partial:
            self.canvas.savefig(partial, format="pdf", metadata={"Title": self.title, "CreationDate": None})
        with replacing(stem.with_suffix(".png")) as partial:
            partial.write_bytes(picture)
        write_page(stem.with_suffix(".html"), self.title, self.as_html(picture), self.warnings, " ".join(self.notes))

    def legend_above(self, axes: Axes) -> None:
        """One legend above all panels, of what is drawn in `axes`."""
        self.canvas.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    def as_html(self, picture: bytes | None = None) -> str:
        encoded = base64.b64encode(picture or self._png()).decode()
        width = PIXELS_PER_INCH * self.canvas.get_figwidth()
        return f'<img alt="{escape(self.title)}" width="{width:.0f}" src="data:image/png;base64,{encoded}">'

    def _png(self) -> bytes:
        picture = io.BytesIO()
        self.canvas.savefig(picture, format="png", dpi=200)
        return picture.getvalue()


def label_rows(axes: Axes, labels: Sequence[str], fontsize: float | None = None) -> Ints:
    """Give a panel a row for each label, from the top down, and return the rows' heights."""
    heights = -np.arange(len(labels))
    axes.set_yticks(heights, labels, fontsize=fontsize)
    axes.set_ylim(0.4 - max(len(labels), 1), 0.6)
    return heights


def series_style(place: int) -> dict[str, Any]:
    """The colour and marker of one of many series. Once the colours run out, they return with other markers."""
    rounds, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "marker": MARKERS[(place + rounds) % len(MARKERS)]}


def mark_zero(axes: Axes) -> None:
    axes.axvline(0, color="0.6", linewidth=0.7)
