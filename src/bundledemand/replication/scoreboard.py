"""Each published number beside ours."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.whole_files import PathLike
from bundledemand.exhibits.names import PAPERS
from bundledemand.exhibits.table import PLACE, Table, read_cells

REPRODUCED = "reproduced"
DIFFERS = "differs"
LICENSED = "needs the licensed data"
STATUSES = {REPRODUCED: "Reproduced", DIFFERS: "Differ", LICENSED: "Need the licensed data"}
# Ours may differ from a published number by this share of it, and from a published zero by this much.
TOLERANCE = 0.05
EXACT = 5e-4
STUDY_REASONS = {
    "wang": "Appendix J as printed does not give these sizes.",
    "sun": "Our true elasticities are nearly free of simulation noise; see the table's last panel. They also vary "
    "with each trial's loadings, and our trials are fewer and shorter.",
}


class PublishedNumber(NamedTuple):
    """A row of scoreboard.csv. It starts as a number that has not been compared with ours."""

    exhibit: str
    panel: str
    row: str
    column: str
    published: float
    ours: float = np.nan
    difference: float = np.nan
    status: str = LICENSED
    reason: str = ""

    def compared(self, ours: float, slack: float, reason: str) -> "PublishedNumber":
        """With our number, which may be off by `slack` or by the `TOLERANCE`. `reason` says why it would differ."""
        filled = self._replace(ours=ours, difference=ours - self.published)
        if abs(filled.difference) <= max(TOLERANCE * abs(self.published), slack):
            return filled._replace(status=REPRODUCED)
        return filled._replace(status=DIFFERS, reason=reason)


def entries(
    published: Mapping[str, Mapping[str, Any]], licensed: Mapping[str, PathLike], studies: Mapping[str, PathLike]
) -> pd.DataFrame:
    """A row for each published number.

    `published` holds the empirical tables, as text. The others name our tables: from IRI's files, and simulated.
    """
    rows: list[PublishedNumber] = []
    for name, table in published.items():
        rows += _empirical(name, table, licensed.get(name))
    for name, path in studies.items():
        rows += _study(name, path)
    return pd.DataFrame(rows, columns=PublishedNumber._fields)


def _empirical(name: str, table: Mapping[str, Any], path: PathLike | None) -> Iterator[PublishedNumber]:
    ours = None if path is None else read_cells(path)["value"]
    for place, text in _printed(table):
        number = PublishedNumber(name, *place, published=float(text))
        if ours is None:
            yield number
            continue
        value = _at(ours, place)
        if value is None:
            yield number._replace(status=DIFFERS, reason="Our table has no such cell.")
        else:
            decimals = len(text.partition(".")[2])
            rounding = 0.5 * 10.0**-decimals if number.published else EXACT
            yield number.compared(value, rounding, table.get("note", ""))


def _printed(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str, str], str]]:
    """The place and the text of each cell that the paper fills."""
    for panel, rows in table["panels"].items():
        for row, texts in rows.items():
            for column, text in zip(table["columns"], texts, strict=True):
                if text != "null":
                    yield (panel, row, column), text


def _at(values: pd.Series, place: tuple[str, str, str]) -> float | None:
    """Our value at a published place.

    Names in IRI's files are longer than the papers', so failing an equal label, one that starts with it serves.
    """
    equal = np.ones(len(values), dtype=bool)
    longer = equal.copy()
    for level, text in zip(PLACE, place, strict=True):
        labels = values.index.get_level_values(level).str.upper()
        equal &= labels == text.upper()
        longer &= labels.str.startswith(text.upper())
    for matches in (equal, longer):
        if matches.sum() == 1:
            return float(values[matches].iloc[0])
    return None


def _study(name: str, path: PathLike) -> Iterator[PublishedNumber]:
    """The numbers of a study, whose table holds both: `Ours` and `Paper` are panels, or end the names of columns."""
    cells = read_cells(path).droplevel("repeat")
    reason = STUDY_REASONS[name.partition("_table_")[0]]
    for (panel, row, column), published in cells["value"].items():
        if panel == "Paper" or column.endswith(": Paper"):
            place = (panel.replace("Paper", "Ours"), row, column.replace("Paper", "Ours"))
            value, error = cells.loc[place, ["value", "std_error"]]
            yield PublishedNumber(name, *place, published).compared(value, np.fmax(2 * error, EXACT), reason)


def summary_table(scores: pd.DataFrame) -> Table:
    """How many of each table's numbers have each status."""
    table = Table("Scoreboard. The published numbers and ours", [*STATUSES.values(), "Median gap (%)"])
    table.notes.append(
        f"Counts of printed numbers; scoreboard.csv lists each. One is reproduced if ours is within {TOLERANCE:.0%} "
        "of it, within its rounding or, in a simulation study, within two of our simulation errors. The gap is "
        "over those that differ. Empirical tables are compared with a run on IRI's files only. Figures, and the "
        "timings of Wang's Table 15, are not scored."
    )
    names = scores["exhibit"].str.extract(r"(?P<paper>.*)_table_(?P<number>[0-9]+)").astype({"number": int})
    for paper, title in PAPERS.items():
        table.panel(title)
        for number, rows in scores[names["paper"] == paper].groupby(names["number"]):
            differing = rows[rows["status"] == DIFFERS]
            gaps = 100 * abs(differing["difference"] / differing["published"]).dropna()
            counts = [(rows["status"] == status).sum() or None for status in STATUSES]
            table.row(f"Table {number}", [*counts, gaps.median() if len(gaps) else None], digits=0)
            table.notes += [f"{title}, Table {number}: {text}" for text in differing["reason"].unique() if text]
    return table
