"""The same policies in several datasets, each with the verdict on its answer."""

import textwrap
from collections.abc import Sequence

import pandas as pd

from bundledemand.core.notices import Severity
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.cautions import reasons
from bundledemand.exhibits.iaria_wang.policy_results import headline_panels, quantity_in
from bundledemand.exhibits.interval_panels import IntervalPanels
from bundledemand.exhibits.names import scenario_label
from bundledemand.supply.interface import EVERYONE

NO_ANSWER = "No answer"
VERDICT_COLOURS = {Severity.NOTE: "#00664A", Severity.CARE: "#8A5A00", Severity.GRAVE: "#B03000"}
# The letters in a line of a verdict, and of the words that stand in place of a dataset's results.
VERDICT_WIDTH = 19
REASON_WIDTH = 85
MEASURES = [
    "price_percent",
    "volume_percent",
    "sugar_oz_percent",
    "expenditure_percent",
    "profit_percent",
    "compensating_variation_percent",
]
COLUMNS = ["dataset", "title", "simulated", "verdict", "reasons", "scenario", "measure", "total", "lower", "upper"]


def comparison(answers: Sequence[Answer]) -> pd.DataFrame:
    """A row for each dataset, scenario and measure. A dataset without an answer has one row, with no scenario."""
    rows = []
    for answer in answers:
        about = {
            "dataset": answer.dataset,
            "title": answer.title,
            "simulated": answer.simulated,
            "verdict": _verdict(answer),
            "reasons": "; ".join(answer.reasons),
        }
        totals = _totals(answer).rename(columns={"value": "total"})
        rows += [about | total for total in totals.to_dict("records")] or [about]
    return pd.DataFrame(rows, columns=COLUMNS)


def policies_compared(answers: Sequence[Answer]) -> IntervalPanels:
    """A band for each dataset, with a mark for each scenario that any of them has solved."""
    table = comparison(answers)
    measured = [measure for answer in answers if answer.totals is not None for measure in answer.totals["measure"]]
    panels = headline_panels(quantity_in(measured))
    rows = {answer.dataset: answer.title + (" (simulated)" if answer.simulated else "") for answer in answers}
    series = {name: scenario_label(name) for name in table["scenario"].dropna()}
    figure = IntervalPanels("Policies compared across datasets", panels, rows, series, width=7.6)

    marks = table.rename(columns={"measure": "panel", "dataset": "row", "scenario": "series", "total": "value"})
    unreliable = [answer.dataset for answer in answers if answer.severity == Severity.GRAVE]
    figure.draw(marks.assign(faint=marks["row"].isin(unreliable)))
    _mark_verdicts(figure, answers)
    figure.notes.append(
        "Changes in totals over markets, with 95% bootstrap intervals. Marks are faint where the verdict is not to "
        "rely on them. A scenario has no mark in a dataset that does not declare it or cannot support it."
    )
    figure.notes += [_note(answer, rows[answer.dataset]) for answer in answers]
    return figure


def data_label(answers: Sequence[Answer]) -> str:
    """What the datasets are, saying each thing once."""
    return "\n".join(dict.fromkeys(answer.label for answer in answers))


def _totals(answer: Answer) -> pd.DataFrame:
    """The dataset's effects on all households, without those that are blank."""
    columns = ["scenario", "measure", "value", "lower", "upper"]
    if answer.totals is None:
        return pd.DataFrame(columns=columns)
    totals = answer.totals.dropna(subset="value")
    return totals.loc[(totals["group"] == EVERYONE) & totals["measure"].isin(MEASURES), columns]


def _verdict(answer: Answer) -> str:
    return NO_ANSWER if _totals(answer).empty else answer.trust


def _why_no_answer(answer: Answer) -> str:
    grave = reasons(notice for notice in answer.warnings if notice.severity == Severity.GRAVE)
    return "; ".join(grave) or "no scenario could be solved"


def _mark_verdicts(figure: IntervalPanels, answers: Sequence[Answer]) -> None:
    """Each verdict stands at the end of its band."""
    side = figure.axes[-1].secondary_yaxis("right")
    verdicts = [textwrap.fill(_verdict(answer), VERDICT_WIDTH) for answer in answers]
    side.set_yticks([figure.height_of(answer.dataset) for answer in answers], verdicts, fontsize=9, linespacing=1)
    side.tick_params(length=0, pad=6)
    side.spines["right"].set_visible(False)
    for answer, label in zip(answers, side.get_yticklabels(), strict=True):
        if _verdict(answer) == NO_ANSWER:
            label.set_color(VERDICT_COLOURS[Severity.GRAVE])
            reason = _why_no_answer(answer)
            words = textwrap.fill(f"{reason[0].upper()}{reason[1:]}.", REASON_WIDTH, max_lines=2, placeholder=" …")
            figure.write_across(answer.dataset, words)
        else:
            label.set_color(VERDICT_COLOURS[answer.severity])


def _note(answer: Answer, name: str) -> str:
    if _verdict(answer) == NO_ANSWER:
        return f"{name}. {NO_ANSWER}: {_why_no_answer(answer)}."
    return f"{name}. {answer.verdict}"
