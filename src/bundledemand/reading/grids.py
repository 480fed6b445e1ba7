"""Delimited text and worksheets as rows of text cells."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import tell
from bundledemand.reading.files import NOT_READ
from bundledemand.reading.text import column_name

DELIMITERS = ",;\t|"
# The header is looked for in this many first rows.
HEADER_ROWS = 30
# And those within this many first characters.
HEADER_CHARACTERS = 100_000
Grid = list[list[str]]
_QUOTED = re.compile(r'\s*"((?:[^"]|"")*)"\s*')


def matches(row: Sequence[str], known: Collection[str]) -> int:
    """How many of the `known` column names a row holds."""
    return len({column_name(cell).lstrip("#_") for cell in row}.intersection(known))


def _best_match(grid: Iterable[list[str]], known: Collection[str]) -> int:
    return max((matches(row, known) for row in islice(grid, HEADER_ROWS)), default=0)


def delimited(text: str, known: Collection[str], file: str) -> tuple[Grid, bool]:
    """The rows, split at the delimiter that shows most of the header; and whether decimal points are usual with it."""
    text = text.rstrip("\x1a")

    def rows(source: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)

    start = text[:HEADER_CHARACTERS]
    delimiter = max(DELIMITERS, key=lambda mark: _best_match(rows(start, mark, strict=False), known))
    grid: Grid = []
    try:
        grid.extend(rows(text, delimiter, strict=True))
    except csv.Error as error:
        if delimiter == "\t":
            return _split_at_tabs(text), True
        raise InputError(
            f"{file}, row {len(grid) + 1}: a quotation mark is misplaced or never closed ({error})."
        ) from error
    # Two lone marks would make one cell of all that lies between them.
    if delimiter == "\t" and '"' in text and any("\t" in cell for row in grid for cell in row):
        plain = _split_at_tabs(text)
        widths = {len(row) for row in plain if len(row) > 1}
        if len(widths) == 1:
            return plain, True
    return grid, delimiter != ";"


def _split_at_tabs(text: str) -> Grid:
    """Tab-separated rows. Most programs write such cells as they are, so only a pair of marks around one quotes it."""

    def unquoted(cell: str) -> str:
        match = _QUOTED.fullmatch(cell)
        return match[1].replace('""', '"') if match else cell

    return [[unquoted(cell) for cell in line.split("\t")] for line in re.split(r"\r\n|\r|\n", text)]


def worksheet(data: bytes, known: Collection[str], file: str, rows: int | None = None) -> Grid:
    """The one sheet that has the table, or only its first `rows`."""
    sheets = pd.read_excel(
        io.BytesIO(data), sheet_name=None, header=None, dtype=object, keep_default_na=False, nrows=rows
    )
    grids = {str(name): _as_grid(sheet) for name, sheet in sheets.items()}
    scores = {name: _best_match(grid, known) for name, grid in grids.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"{file}: the sheets {' and '.join(best)} both look like the table. Keep one, or save all rows as CSV."
        )
    if rows is None:
        require_one_sheet(grids, best[0], file)
    return grids[best[0]]


def _as_grid(sheet: pd.DataFrame) -> Grid:
    # An empty cell comes as empty text. What pandas makes missing is a formula's error, of whichever kind.
    text = sheet.map(lambda cell: "#N/A" if pd.isna(cell) else str(cell))
    return text.to_numpy().tolist()


def require_one_sheet(grids: Mapping[str, Grid], chosen: str, file: str) -> None:
    """Refuse a sheet whose rows have the shape of the table's, since it continues it. Name any other in a notice."""

    def shape(row: Sequence[str]) -> tuple[bool, ...]:
        """Which cells could be numbers."""
        return tuple(re.fullmatch(r"[-+0-9.eE]*", cell) is not None for cell in row)

    shapes = set(map(shape, grids[chosen][-HEADER_ROWS:][1:]))
    for name, grid in grids.items():
        filled = [row for row in grid if any(row)]
        if name == chosen or not filled:
            continue
        last = shape(filled[-1])
        # One column, or two of text, may as well be a sheet of notes.
        if last in shapes and len(last) > 1 and last != (False, False):
            raise InputError(
                f"{file}: the sheet {name} seems to continue the table on {chosen}. Save all rows on one sheet or "
                "as CSV, or remove that sheet."
            )
        tell(NOT_READ(f"Not read: the sheet {name} of {file}. The table is on the sheet {chosen}."))
