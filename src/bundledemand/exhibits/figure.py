"""A figure in the house style, written as PDF, PNG and a piece of the report."""

import base64
import io
from html import escape as html
from pathlib import Path

import matplotlib
import matplotlib.backends.backend_pdf
import matplotlib.figure
from cycler import cycler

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
    """`axes` is a flat list of the panels."""

    def __init__(self, title: str, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.5, 3.4)) -> None:
        matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
        self.title, self.notes, self.warnings = title, list[str](), list[Caution]()
        self.canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
        self.axes = list(self.canvas.subplots(rows, columns, squeeze=False).ravel())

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

    def as_html(self, picture: bytes | None = None) -> str:
        encoded = base64.b64encode(picture or self._png()).decode()
        width = PIXELS_PER_INCH * self.canvas.get_figwidth()
        return f'<img alt="{html(self.title)}" width="{width:.0f}" src="data:image/png;base64,{encoded}">'

    def _png(self) -> bytes:
        self.canvas.savefig(picture := io.BytesIO(), format="png", dpi=200)
        return picture.getvalue()
