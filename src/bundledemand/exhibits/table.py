"""A table, written as tidy CSV, booktabs LaTeX and a piece of the report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape as escape_html
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bundledemand.core.storage import write_csv
from bundledemand.core.whole_files import PathLike, write_text
from bundledemand.exhibits.cautions import Caution, merged
from bundledemand.exhibits.latex import escape
from bundledemand.exhibits.names import readable
from bundledemand.exhibits.page import write_page

LONG_TABLE = 42
LONG_LABEL = 60
PLACE, NUMBERS = ["panel", "row", "column"], ["value", "std_error"]


class Estimate(NamedTuple):
    value: float
    std_error: float = math.nan


Cell = Estimate | float | str | None


class Row(NamedTuple):
    panel: str
    label: str
    cells: Sequence[Cell]
    digits: int
    suffix: str


@dataclass
class Table:
    """A column is a name, or a pair of a spanning header and a name. Labels must be unique within a panel.

    `headings` has the panels that readers see under another name than the CSV file's.
    """

    title: str
    columns: Sequence[str | tuple[str, str]]
    notes: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    _panel: str = ""

    def panel(self, name: str) -> None:
        """Start a block of rows under a heading; an empty name gives a rule alone."""
        self._panel = name

    def row(self, label: str, cells: Sequence[Cell], digits: int = 3, suffix: str = "") -> None:
        if len(cells) != len(self.columns):
            raise ValueError(f"{self.title}: row '{label}' has {len(cells)} cells for {len(self.columns)} columns.")
        self.rows.append(Row(self._panel, label, cells, digits, suffix))

    def write(self, path: PathLike, data: str) -> None:
        """Write `path` with the suffixes .csv, .tex and .html. `data` says what the table was made from."""
        stem, source = Path(path), f"Data: {data}"
        warnings = [": ".join(filter(None, [about, text])) for kind in merged(self.warnings) for text, about in kind]
        write_csv(self.frame().assign(data=data).map(_inert), stem.with_suffix(".csv"))
        write_text(self._latex(" ".join([*self.notes, *warnings, source])), stem.with_suffix(".tex"))
        write_page(stem.with_suffix(".html"), self.title, self._html(), self.warnings, " ".join([*self.notes, source]))

    def frame(self) -> pd.DataFrame:
        """One row per cell, at full precision."""
        records = []
        for row in self.rows:
            for (span, name), cell in zip(self._headers, row.cells, strict=True):
                place = (row.panel, row.label, f"{span}: {name}" if span else name)
                if isinstance(cell, str):
                    records.append((*place, math.nan, math.nan, cell))
                elif cell is not None:
                    records.append((*place, *(cell if isinstance(cell, Estimate) else Estimate(cell)), ""))
        return pd.DataFrame(records, columns=[*PLACE, *NUMBERS, "text"])

    @property
    def _headers(self) -> list[tuple[str, str]]:
        return [("", column) if isinstance(column, str) else column for column in self.columns]

    def _spans(self) -> list[tuple[str, int]]:
        spans = [(span, len(list(run))) for span, run in groupby(span for span, _ in self._headers)]
        return spans if any(span for span, _ in spans) else []

    def _panels(self) -> Iterator[tuple[str, list[list[str]]]]:
        """Each panel's lines of text. Standard errors take a line of their own."""
        for panel, rows in groupby(self.rows, lambda row: row.panel):
            lines = []
            for row in rows:
                values = [cell.value if isinstance(cell, Estimate) else cell for cell in row.cells]
                errors = [cell.std_error if isinstance(cell, Estimate) else math.nan for cell in row.cells]
                lines.append([row.label, *(_text(value, row) for value in values)])
                if any(map(math.isfinite, errors)):
                    lines.append(["", *(f"({_text(error, row)})" if math.isfinite(error) else "" for error in errors)])
            yield self.headings.get(panel, panel), lines

    def _latex(self, notes: str) -> str:
        count, header, column = len(self.columns), [r"\toprule"], 2
        if spans := self._spans():
            header.append(" & " + " & ".join(rf"\multicolumn{{{n}}}{{c}}{{{tex(span)}}}" for span, n in spans) + r" \\")
            for span, n in spans:
                header += [rf"\cmidrule(lr){{{column}-{column + n - 1}}}"] if span else []
                column += n
        header.append(" & " + " & ".join(tex(name) for _, name in self._headers) + r" \\")
        body = []
        for panel, lines in self._panels():
            body += [
                r"\midrule",
                *([rf"\multicolumn{{{count + 1}}}{{l}}{{\textit{{{tex(panel)}}}}} \\"] if panel else []),
            ]
            body += [" & ".join(map(tex, line)) + r" \\" for line in lines]
        wraps = any(len(row.label) > LONG_LABEL for row in self.rows)
        layout = (r"p{0.45\linewidth}" if wraps else "l") + "r" * count
        caption, note = rf"\caption{{{tex(self.title)}}}", rf"\footnotesize\textit{{Notes:}} {tex(notes)}"
        if len(body) > LONG_TABLE:
            packages = "booktabs, longtable"
            lines_out = [
                rf"{{\footnotesize\begin{{longtable}}{{{layout}}}",
                caption + r" \\",
                *header,
                r"\endfirsthead",
            ]
            lines_out += [
                *header,
                r"\endhead",
                *body,
                r"\bottomrule",
                r"\end{longtable}",
                rf"\noindent{note}\par}}",
            ]
        else:
            packages = "booktabs, graphicx"
            fit = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
            lines_out = [
                r"\begin{table}[htbp]\centering\small",
                caption,
                fit,
                rf"\begin{{tabular}}{{{layout}}}",
                *header,
            ]
            lines_out += [*body, r"\bottomrule", r"\end{tabular}}", r"\par\medskip"]
            lines_out += [rf"\begin{{minipage}}{{\linewidth}}{note}\end{{minipage}}", r"\end{table}"]
        return "\n".join([f"% Needs the packages {packages} and fontenc with T1.", *lines_out, ""])

    def _html(self) -> str:
        parts = ['<div class="wide"><table><thead>']
        if spans := self._spans():
            cells = "".join(
                f'<th colspan="{n}" class="{"span" if span else ""}">{html(span)}</th>' for span, n in spans
            )
            parts.append(f"<tr><th></th>{cells}</tr>")
        parts.append("<tr><th></th>" + "".join(f"<th>{html(name)}</th>" for _, name in self._headers) + "</tr></thead>")
        for panel, lines in self._panels():
            heading = f'<tr><th colspan="{len(self.columns) + 1}">{html(panel)}</th></tr>' if panel else ""
            rows = "\n".join("<tr>" + "".join(_html_cell(text) for text in line) + "</tr>" for line in lines)
            parts.append(f"<tbody>{heading}{rows}</tbody>")
        return "\n".join([*parts, "</table></div>"])


def read_cells(path: PathLike) -> pd.DataFrame:
    """A table's CSV file, indexed by panel, row, column, and a count that tells equal labels apart."""
    kinds = dict.fromkeys([*PLACE, "text"], "str") | dict.fromkeys(NUMBERS, "float64")
    cells = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values={name: [""] for name in NUMBERS})
    return cells.assign(repeat=cells.groupby(PLACE).cumcount()).set_index([*PLACE, "repeat"])


def tex(text: str) -> str:
    return escape(readable(text).replace("`", ""))


def html(text: str) -> str:
    return escape_html(readable(text))


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _html_cell(text: str) -> str:
    return f'<td class="long">{html(text)}</td>' if len(text) > LONG_LABEL / 1.5 else f"<td>{html(text)}</td>"


def number(value: float, digits: int = 2, sign: str = "", suffix: str = "", missing: str = "unknown") -> str:
    """As readers see it, in a table or a sentence. A `sign` of "+" marks a rise."""
    if not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, missing)
    return f"{value:{sign}z,.{digits}f}{suffix}".replace("-", "−")


def _text(value: float | str | None, row: Row) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return number(value, row.digits, suffix=row.suffix, missing="—")
