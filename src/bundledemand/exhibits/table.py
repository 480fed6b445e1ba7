"""A table, written as tidy CSV, booktabs LaTeX and a piece of the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.core.storage import write_csv
from bundledemand.core.whole_files import PathLike, write_text
from bundledemand.exhibits.cautions import Caution, merged
from bundledemand.exhibits.latex import latex_table
from bundledemand.exhibits.page import html_table, write_page
from bundledemand.exhibits.table_text import ColumnSpan, PanelText, TableText

# The columns of a table's CSV file that say where a cell is, and those that hold its numbers.
PLACE = ["panel", "row", "column"]
NUMBERS = ["value", "std_error"]
ENDS = ["lower", "upper"]


class Estimate(NamedTuple):
    """A cell that shows a standard error below its value."""

    value: float
    std_error: float = math.nan


class Interval(NamedTuple):
    """A cell that shows an interval below its value, in place of the standard error."""

    estimate: Estimate
    lower: float
    upper: float


Cell = Estimate | Interval | float | str | None
# A name, or a heading that spans several columns and a name.
Column = str | tuple[str, str]


class TableRow(NamedTuple):
    """A row, whose numbers are shown to `digits` decimals and followed by `suffix`."""

    panel: str
    label: str
    cells: Sequence[Cell]
    digits: int
    suffix: str

    def lines(self) -> list[list[str]]:
        """The row as text. Standard errors and intervals take a line of their own."""
        lines = [[self.label, *map(self._text, self.cells)]]
        below = list(map(self._below, self.cells))
        if any(below):
            lines.append(["", *below])
        return lines

    def _text(self, cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        return number(_as_estimate(cell).value, self.digits, suffix=self.suffix, missing="—")

    def _below(self, cell: Cell) -> str:
        if isinstance(cell, Interval) and math.isfinite(cell.lower):
            return f"[{number(cell.lower, self.digits)}, {number(cell.upper, self.digits)}]"
        if isinstance(cell, Estimate) and math.isfinite(cell.std_error):
            return f"({self._text(cell.std_error)})"
        return ""


@dataclass
class Table:
    """A table that is filled panel by panel and row by row. Labels must be unique within a panel.

    `headings` has the panels that readers see under another name than the CSV file's.
    """

    title: str
    columns: Sequence[Column]
    notes: list[str] = field(default_factory=list)
    rows: list[TableRow] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    _panel: str = ""

    @classmethod
    def blank(cls, title: str, reason: Notice) -> "Table":
        """What stands in place of a table that cannot be made."""
        table = cls(title, ["Why"], warnings=[Caution(reason)])
        table.row("No result", [reason.summary])
        return table

    def panel(self, name: str) -> None:
        """Start a block of rows under a heading; an empty name gives a rule alone."""
        self._panel = name

    def row(self, label: str, cells: Sequence[Cell], digits: int = 3, suffix: str = "") -> None:
        if len(cells) != len(self.columns):
            raise ValueError(f"{self.title}: row '{label}' has {len(cells)} cells for {len(self.columns)} columns.")
        self.rows.append(TableRow(self._panel, label, cells, digits, suffix))

    def write(self, path: PathLike, data: str) -> None:
        """Write `path` with the suffixes .csv, .tex and .html. `data` says what the table was made from."""
        stem = Path(path)
        write_csv(self.frame().assign(data=data).map(_inert), stem.with_suffix(".csv"))

        text = self._as_text()
        source = f"Data: {data}"
        cautions = [caution for alike in merged(self.warnings) for caution in alike]
        warnings = [f"{about}: {notice}" if about else notice for notice, about in cautions]
        write_text(latex_table(self.title, text, " ".join([*self.notes, *warnings, source])), stem.with_suffix(".tex"))
        notes = " ".join([*self.notes, source])
        write_page(stem.with_suffix(".html"), self.title, html_table(text), self.warnings, notes)

    def frame(self) -> pd.DataFrame:
        """One row per cell, at full precision. Only a table that shows intervals has the columns of their ends."""
        columns = [f"{span}: {name}" if span else name for span, name in self._headers]
        records = []
        for row in self.rows:
            for column, cell in zip(columns, row.cells, strict=True):
                place = (row.panel, row.label, column)
                if isinstance(cell, str):
                    records.append((*place, math.nan, math.nan, cell, math.nan, math.nan))
                elif cell is not None:
                    ends = (cell.lower, cell.upper) if isinstance(cell, Interval) else (math.nan, math.nan)
                    records.append((*place, *_as_estimate(cell), "", *ends))
        frame = pd.DataFrame(records, columns=[*PLACE, *NUMBERS, "text", *ENDS])
        has_intervals = any(isinstance(cell, Interval) for row in self.rows for cell in row.cells)
        return frame if has_intervals else frame.drop(columns=ENDS)

    @property
    def _headers(self) -> list[tuple[str, str]]:
        """Each column's spanning heading and name."""
        return [("", column) if isinstance(column, str) else column for column in self.columns]

    def _as_text(self) -> TableText:
        above = [span for span, _ in self._headers]
        spans = [ColumnSpan(heading, len(list(run))) for heading, run in groupby(above)] if any(above) else []
        panels = []
        for panel, rows in groupby(self.rows, lambda row: row.panel):
            lines = [line for row in rows for line in row.lines()]
            panels.append(PanelText(self.headings.get(panel, panel), lines))
        return TableText(spans, [name for _, name in self._headers], panels)


def read_cells(path: PathLike) -> pd.DataFrame:
    """A table's CSV file, indexed by panel, row, column, and a count that tells equal labels apart."""
    kinds = dict.fromkeys([*PLACE, "text"], "str") | dict.fromkeys(NUMBERS, "float64")
    cells = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values={name: [""] for name in NUMBERS})
    return cells.assign(repeat=cells.groupby(PLACE).cumcount()).set_index([*PLACE, "repeat"])


def estimate_at(estimates: pd.DataFrame, key: object) -> Estimate | None:
    """The `estimate` and `std_error` in the row `key`; an empty cell if there is no such row."""
    if key not in estimates.index:
        return None
    row = estimates.loc[key]
    return Estimate(row["estimate"], row["std_error"])


def number(value: float, digits: int = 2, sign: str = "", suffix: str = "", missing: str = "unknown") -> str:
    """A number as readers see it, in a table or a sentence. A `sign` of "+" marks a rise."""
    if not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, missing)
    return f"{value:{sign}z,.{digits}f}{suffix}".replace("-", "−")


def _as_estimate(cell: Estimate | Interval | float) -> Estimate:
    if isinstance(cell, Interval):
        return cell.estimate
    return cell if isinstance(cell, Estimate) else Estimate(cell)


def _inert(cell: object) -> object:
    """A cell that is safe in a spreadsheet, which would run text that starts like a formula."""
    if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")):
        return f"'{cell}"
    return cell
