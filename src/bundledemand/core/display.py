"""How a fit or a result shows itself in a notebook: as a table with its warnings, and as a figure."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bundledemand.core.notices import Notice, restored

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_html(title: str, table: pd.DataFrame, warnings: Iterable[Notice] = ()) -> str:
    """A title, a table and a list of warnings, the gravest first."""
    ordered = sorted(map(restored, warnings), key=lambda notice: -notice.severity)
    items = "".join(f"<li><b>{notice.severity.word}:</b> {escape(notice)}</li>" for notice in ordered)
    listed = f"<ul>{items}</ul>" if items else ""
    cells = table.to_html(float_format="{:.4g}".format, na_rep="")
    return f"<div><p><b>{escape(title)}</b></p>{cells}{listed}</div>"


def interval_plot(
    values: pd.Series,
    lower: pd.Series | None = None,
    upper: pd.Series | None = None,
    *,
    title: str,
    label: str,
    axes: "Axes | None" = None,
) -> "Axes":
    """A dot for each of `values`, named by its index, on a line from `lower` to `upper`. `label` names the scale."""
    if axes is None:
        # Loading matplotlib takes half a second, which a job that draws nothing should not pay.
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=(7, 1.3 + 0.3 * len(values)), layout="constrained")
    rows = np.arange(len(values))
    axes.axvline(0, color="grey", linewidth=0.8)
    if lower is not None and upper is not None:
        axes.hlines(rows, lower, upper)
    axes.plot(values.to_numpy(), rows, "o")
    axes.set_yticks(rows, [str(name) for name in values.index], parse_math=False)
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(label, parse_math=False)
    return axes
