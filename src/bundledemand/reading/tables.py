"""Finding a user's tables and reading them, whatever the format."""

import csv
import io
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.storage import origin_of, read_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.amounts import parse_amount
from bundledemand.reading.columns import MISSING
from bundledemand.reading.files import PACKED, SUFFIXES, contents, table_files
from bundledemand.reading.grids import HEADER_CHARACTERS, HEADER_ROWS, Grid, delimited, matches, worksheet
from bundledemand.reading.names import LOOKUP_ERROR, tell_damaged_names
from bundledemand.reading.numbers import with_plain_numbers
from bundledemand.reading.stata import read_stata
from bundledemand.reading.text import column_name, decode

UNREADABLE = (OSError, ValueError, KeyError, csv.Error, struct.error, BadZipFile, ParseError, pa.ArrowException)


class Columns(NamedTuple):
    """The columns by which a table's header is known. Those in `names` are identifiers, and are never numbers.

    `levels` is a pattern for the further columns that may hold words.
    """

    names: Sequence[str]
    numbers: Sequence[str] = ()
    levels: str = ""

    @property
    def known(self) -> list[str]:
        return [*self.names, *self.numbers]


class Cells(NamedTuple):
    """A file's table. If its numbers are still `text`, `point_is_usual` tells the decimal mark of its kind of file."""

    frame: pd.DataFrame
    text: bool
    point_is_usual: bool = True


def read_tables(
    folder: PathLike, tables: Mapping[str, Columns], optional: Sequence[str] = ()
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Each table in a folder, and its file's name. One error lists all that are missing or unreadable."""
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder.")
    problems = Problems()
    frames = {}
    files = {}
    for name, columns in tables.items():
        paths = table_files(folder, name)
        if len(paths) > 1:
            problems.add(f"{folder}: {' and '.join(path.name for path in paths)} both exist. Keep one.")
        elif paths:
            with problems.catching():
                frames[name], files[name] = _with_origin(read_table(paths[0], columns), paths[0])
        elif name not in optional:
            problems.add(f"{folder}: there is no table {name}. It may end in {', '.join(SUFFIXES + PACKED)}.")
    problems.raise_if_any()
    return frames, files


def _with_origin(table: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, str]:
    """The table and its file's name. One that this package stored goes by the user's file and rows."""
    origin = origin_of(path) if path.suffix == ".parquet" else None
    if origin is None:
        return table, path.name
    file, rows = origin
    if len(rows) == len(table):
        table.index = rows
    return table, file


def read_table(path: PathLike, columns: Columns) -> pd.DataFrame:
    """A table, indexed by the row numbers that a user sees. Cells stay text, so `007` and `NA` survive."""
    cells = _cells(path, columns)
    if cells.frame.columns.is_unique and not is_stored(path):
        tell_damaged_names(cells.frame, [*columns.names, *_worded(cells.frame, columns)], Path(path).name)
    others = cells.frame.columns.difference(columns.names, sort=False)
    if not cells.text or others.empty or cells.frame.empty:
        return cells.frame
    return cells.frame.assign(**with_plain_numbers(cells.frame[others], Path(path).name, cells.point_is_usual))


def is_stored(path: PathLike) -> bool:
    """Whether this package wrote a readable file. Its table has then been screened, and carries its warnings."""
    return Path(path).suffix == ".parquet" and origin_of(path) is not None


def is_supplied(folder: PathLike, name: str) -> bool:
    """Whether a table that has been read from `folder` is a user's own, and so is still to be screened for slips."""
    return not any(map(is_stored, table_files(folder, name)))


def _worded(frame: pd.DataFrame, columns: Columns) -> list[str]:
    """The further columns that hold levels, such as brands. Among numbers, `#N/A` is only a gap."""
    further = [name for name in frame.columns.difference(columns.known) if re.fullmatch(columns.levels, name)]
    text = frame[further].select_dtypes(["str", "object"])
    return [name for name, column in text.items() if _has_words(pd.Series(column.dropna().unique(), dtype="str"))]


def _has_words(cells: pd.Series) -> bool:
    filled = cells[~cells.isin(MISSING) & ~cells.str.fullmatch(LOOKUP_ERROR)]
    return any(parse_amount(cell) is None for cell in filled[pd.to_numeric(filled, errors="coerce").isna()])


def header_of(path: PathLike, columns: Columns) -> list[str]:
    """The names of a table's columns, without parsing its rows."""
    return list(_cells(path, columns, header_only=True).frame)


def _cells(path: PathLike, columns: Columns, header_only: bool = False) -> Cells:
    file = Path(path).name
    suffix = ".parquet"
    try:
        if file.lower().endswith(suffix):
            return _parquet_cells(path, columns, header_only)
        data, suffix = contents(path)
        if suffix == ".parquet":
            return _parquet_cells(io.BytesIO(data), columns, header_only)
        if suffix == ".dta":
            further_levels = f"(?!(?:{'|'.join(columns.known)})$){columns.levels}"
            return Cells(_from_typed(read_stata(data, columns.names, further_levels), columns.names), text=False)
        if suffix == ".xlsx":
            grid = worksheet(data, columns.known, file, HEADER_ROWS if header_only else None)
            return Cells(_below_header(grid, columns, file), text=True)
        text = decode(data, path, quietly=header_only)
        if header_only:
            text = "".join(text[:HEADER_CHARACTERS].splitlines(keepends=True)[:HEADER_ROWS])
        grid, point_is_usual = delimited(text, columns.known, file)
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(f"{path}: cannot be read as a {suffix or 'text'} file: {str(error).strip()}") from error
    return Cells(_below_header(grid, columns, file), text=True, point_is_usual=point_is_usual)


def _parquet_cells(source: PathLike | io.BytesIO, columns: Columns, header_only: bool) -> Cells:
    frame = pq.read_schema(source).empty_table().to_pandas() if header_only else read_frame(source)
    return Cells(_from_typed(frame, columns.names), text=False)


def _clean(text: pd.Series) -> pd.Series:
    return text.astype("str").str.normalize("NFC").str.strip()


def _from_typed(frame: pd.DataFrame, identifiers: Sequence[str] = ()) -> pd.DataFrame:
    """A table with types of its own, with rows numbered from 1 and with its names and text cleaned."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame = frame.set_axis(frame.index + 1).rename(columns=column_name).dropna(how="all")
    # Single precision stands for the decimal that was typed: 1.89, not 1.8899999857. In an identifier it is kept,
    # since it shows that digits may be lost.
    single = frame.select_dtypes(np.float32).drop(columns=list(identifiers), errors="ignore")
    changes = {name: column.astype("str").astype(float) for name, column in single.items()}
    changes |= {name: _clean(column) for name, column in frame.select_dtypes(["str", "object", "category"]).items()}
    return frame.assign(**changes)


def _below_header(grid: Grid, columns: Columns, file: str) -> pd.DataFrame:
    """The rows below the one that looks most like the header, in the columns that it names."""
    if not any(any(row) for row in grid):
        raise InputError(f"{file}: it is empty.")
    scores = [matches(row, columns.known) for row in grid[:HEADER_ROWS]]
    top = scores.index(max(scores))
    width = max(map(len, grid[top:]))
    rows = [row + [""] * (width - len(row)) for row in grid[top:]]
    cells = pd.DataFrame(rows, index=range(top + 1, len(grid) + 1)).apply(_clean)
    header = cells.iloc[0].map(column_name).str.lstrip("#_")
    cells = cells.iloc[1:]
    cells = cells[cells.ne("").any(axis="columns")]

    named = (header != "") & ~header.str.startswith("unnamed:")
    for position in header.index[~named]:
        _require_unused(cells[position], position, file)
    repeated = header[named & header.duplicated()]
    if len(repeated):
        raise InputError(f"{file}, row {top + 1}: two columns are named '{repeated.iloc[0]}'.")
    return cells.loc[:, named].set_axis(header[named].tolist(), axis="columns")


def _require_unused(column: pd.Series, position: int, file: str) -> None:
    """A column without a header must be empty, or the first with row numbers, as R and pandas write it."""
    filled = column[column != ""]
    if filled.empty or (position == 0 and column.str.isdigit().all()):
        return
    raise InputError(
        f"{file}, row {filled.index[0]}: '{filled.iloc[0]}' is in column {position + 1}, which "
        "has no header. Name the column, or quote the cell that holds a delimiter."
    )
