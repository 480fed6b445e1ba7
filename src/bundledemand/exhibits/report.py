"""The report: one page that needs no other file and no network."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.ticker import MaxNLocator

from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.figure import COLOURS, Figure, label_rows, mark_zero
from bundledemand.exhibits.iaria_wang.policy_figures import effects_by_group
from bundledemand.exhibits.names import PAPERS, readable
from bundledemand.exhibits.page import read_page

# The ids that the template gives out itself.
FIXED_ANCHORS = {"answer", "contents", "place"}


class ReportPart(NamedTuple):
    """A chapter or a section, which has `parts`, or an exhibit, which has `html`."""

    anchor: str
    title: str
    parts: Sequence["ReportPart"] = ()
    html: str = ""


def render_report(
    answers: Sequence[Answer],
    chapters: Mapping[str, Mapping[str, Sequence[str]]],
    scale: str,
    seed: int,
    leading: Sequence[str] = (),
) -> str:
    """The report's HTML.

    `chapters` has, by paper and section, the exhibits' files; any may be absent or empty. The exhibits that are
    `leading` come before the answers.
    """
    outline = _outline(chapters)
    anchors = {(chapter.title, section.title): section.anchor for chapter in outline for section in chapter.parts}
    loader = FileSystemLoader(Path(__file__).parent)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html.j2").render(
        leading=[read_page(path)[1] for path in leading],
        opening=_opening(answers),
        chapters=outline,
        scale=scale,
        seed=seed,
        section_of=lambda answer: anchors.get((PAPERS[answer.paper], answer.title)),
        figure=_figure,
        scenarios_figure=_scenarios_figure,
    )


def _opening(answers: Sequence[Answer]) -> dict[str, list[Answer]]:
    """The answers that open the report, by their dataset's title. Simulated data do so only if all are."""
    real = [answer for answer in answers if not answer.simulated]
    by_title: dict[str, list[Answer]] = {}
    for answer in real or answers:
        by_title.setdefault(answer.title, []).append(answer)
    return by_title


def _outline(chapters: Mapping[str, Mapping[str, Sequence[str]]]) -> list[ReportPart]:
    """The chapters and sections that have exhibits."""
    taken = set(FIXED_ANCHORS)

    def anchor(*names: str) -> str:
        # Titles are the user's, and two may differ only in characters that an anchor lacks.
        name = re.sub("[^a-z0-9]+", "-", " ".join(names).lower())
        while name in taken:
            name += "-"
        taken.add(name)
        return name

    def exhibit(paper: str, section: str, path: str) -> ReportPart:
        title, html = read_page(path)
        return ReportPart(anchor(paper, section, Path(path).stem), title, html=html)

    outline = []
    for paper, pages_by_section in chapters.items():
        sections = []
        for title, pages in pages_by_section.items():
            if pages:
                exhibits = [exhibit(paper, title, page) for page in pages]
                sections.append(ReportPart(anchor(paper, title), title, exhibits))
        if sections:
            outline.append(ReportPart(anchor(paper), paper, sections))
    return outline


def _scenarios_figure(answer: Answer) -> str:
    assert answer.totals is not None
    figure = effects_by_group("Your scenarios: changes in totals, with 95% intervals", answer.totals, answer.scenarios)
    figure.canvas.supxlabel(figure.title, fontsize=10)
    return figure.as_html()


def _figure(answer: Answer) -> str:
    points = pd.DataFrame(answer.points)
    figure = Figure(f"{answer.measure}, with 95% intervals", size=(4.3, 0.85 + 0.3 * max(len(points), 3)))
    axes = figure.axes[0]
    mark_zero(axes)
    heights = label_rows(axes, [readable(label) for label in points["label"]])
    axes.hlines(heights, points["lower"], points["upper"], color=COLOURS[0])
    axes.plot(points["value"], heights, "o", color=COLOURS[0])
    axes.xaxis.set_major_locator(MaxNLocator(5))
    figure.canvas.supxlabel(figure.title, fontsize=10)
    return figure.as_html()
