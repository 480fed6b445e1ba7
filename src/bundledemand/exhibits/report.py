"""The report: one page that needs no other file and no network."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.ticker import MaxNLocator

from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.figure import COLOURS, Figure
from bundledemand.exhibits.names import PAPERS, readable
from bundledemand.exhibits.page import read_page


class Piece(NamedTuple):
    anchor: str
    title: str
    html: str


def render_report(
    answers: Sequence[Answer], chapters: Mapping[str, Mapping[str, Sequence[str]]], scale: str, seed: int
) -> str:
    """`chapters` has, by paper and section, the HTML files of the exhibits. Simulated data open it only if all are."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    pieces = {
        paper: {
            title: [Piece(_anchor(paper, title, Path(path).stem), *read_page(path)) for path in paths]
            for title, paths in sections.items()
        }
        for paper, sections in chapters.items()
    }
    opening: dict[str, list[Answer]] = {}
    for answer in [answer for answer in answers if not answer.simulated] or answers:
        opening.setdefault(answer.title, []).append(answer)
    return environment.get_template("report.html.j2").render(
        opening=opening, chapters=pieces, scale=scale, seed=seed, papers=PAPERS, anchor=_anchor, figure=_figure
    )


def _anchor(*names: str) -> str:
    return re.sub("[^a-z0-9]+", "-", " ".join(names).lower())


def _figure(answer: Answer) -> str:
    figure = Figure(f"{answer.measure}, with 95% intervals", size=(4.3, 0.85 + 0.3 * max(len(answer.points), 3)))
    labels, values, lower, upper = zip(*answer.points, strict=True)
    axes, height = figure.axes[0], -np.arange(len(labels))
    axes.axvline(0, color="0.6", linewidth=0.7)
    axes.hlines(height, lower, upper, color=COLOURS[0])
    axes.plot(values, height, "o", color=COLOURS[0])
    axes.set_yticks(height, list(map(readable, labels)))
    axes.set(ylim=(0.4 - len(labels), 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    figure.canvas.supxlabel(figure.title, fontsize=10)
    return figure.as_html()
