"""Each published number beside ours."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.whole_files import PathLike
from bundledemand.exhibits.names import PAPERS
from bundledemand.exhibits.table import PLACE, Table, read_cells

REPRODUCED, DIFFERS, LICENSED = "reproduced", "differs", "needs the licensed data"
TOLERANCE, EXACT = 0.05, 5e-4
COLUMNS = ["exhibit", *PLACE, "published", "ours", "difference", "status", "reason"]
STUDY_REASONS = {
    "wang": "Appendix J as printed does not give these sizes.",
    "sun": "Our true elasticities are nearly free of simulation noise; see the table's last panel. They also vary "
    "with each trial's loadings, and our trials are fewer and shorter.",
}
Entry = tuple[Any, ...]


def entries(
    published: Mapping[str, Mapping[str, Any]], licensed: Mapping[str, PathLike], studies: Mapping[str, PathLike]
) -> pd.DataFrame:
    """`published` holds the empirical tables, as text. The others name our tables: from IRI's files, and simulated."""
    rows = [row for name, table in published.items() for row in _empirical(name, table, licensed.get(name))]
    rows += [row for name, path in studies.items() for row in _study(name, path)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _empirical(name: str, table: Mapping[str, Any], path: PathLike | None) -> Iterator[Entry]:
    ours = None if path is None else read_cells(path)["value"]
    for panel, rows in table["panels"].items():
        for row, numbers in rows.items():
            for column, text in zip(table["columns"], numbers, strict=True):
                if text == "null":
                    continue
                place, number = (panel, row, column), float(text)
                if ours is None:
                    yield name, *place, number, np.nan, np.nan, LICENSED, ""
                elif (value := _at(ours, place)) is None:
                    yield name, *place, number, np.nan, np.nan, DIFFERS, "Our table has no such cell."
                else:
                    rounding = 0.5 * 10.0 ** -len(text.partition(".")[2]) if number else EXACT
                    yield name, *place, *_judged(number, value, rounding, table.get("note", ""))


def _at(values: pd.Series, place: tuple[str, str, str]) -> float | None:
    """Names in IRI's files are longer than the papers', so failing an equal label, one that starts with it serves."""
    labels = [values.index.get_level_values(level).str.upper() for level in PLACE]
    pairs = list(zip(labels, map(str.upper, place), strict=True))
    for matches in ([label == text for label, text in pairs], [label.str.startswith(text) for label, text in pairs]):
        if len(found := values[np.logical_and.reduce(matches)]) == 1:
            return float(found.iloc[0])
    return None


def _study(name: str, path: PathLike) -> Iterator[Entry]:
    """A study's table holds both: `Ours` and `Paper` are panels, or end the names of columns."""
    cells = read_cells(path).droplevel("repeat")
    for (panel, row, column), number in cells["value"].items():
        if panel == "Paper" or column.endswith(": Paper"):
            place = (panel.replace("Paper", "Ours"), row, column.replace("Paper", "Ours"))
            value, error = cells.loc[place, ["value", "std_error"]]
            yield name, *place, *_judged(number, value, np.fmax(2 * error, EXACT), STUDY_REASONS[name.split("_")[0]])


def _judged(published: float, ours: float, slack: float, reason: str) -> Entry:
    agrees = abs(ours - published) <= max(TOLERANCE * abs(published), slack)
    return published, ours, ours - published, *((REPRODUCED, "") if agrees else (DIFFERS, reason))


def summary_table(scores: pd.DataFrame) -> Table:
    statuses = {REPRODUCED: "Reproduced", DIFFERS: "Differ", LICENSED: "Need the licensed data"}
    table = Table("Scoreboard. The published numbers and ours", [*statuses.values(), "Median gap (%)"])
    names = scores["exhibit"].str.extract(r"(?P<paper>.*)_table_(?P<number>[0-9]+)").astype({"number": int})
    for paper, title in PAPERS.items():
        table.panel(title)
        for number, rows in scores[names["paper"] == paper].groupby(names["number"]):
            differing = rows[rows["status"] == DIFFERS]
            gap = 100 * abs(differing["difference"] / differing["published"]).dropna()
            counts = [(rows["status"] == status).sum() or None for status in statuses]
            table.row(f"Table {number}", [*counts, gap.median() if len(gap) else None], 0)
            table.notes += [f"{title}, Table {number}: {text}" for text in differing["reason"].unique() if text]
    table.notes.insert(
        0,
        f"Counts of printed numbers; scoreboard.csv lists each. One is reproduced if ours is within {TOLERANCE:.0%} "
        "of it, within its rounding or, in a simulation study, within two of our simulation errors. The gap is "
        "over those that differ. Empirical tables are compared with a run on IRI's files only. Figures, and the "
        "timings of Wang's Table 15, are not scored.",
    )
    return table
