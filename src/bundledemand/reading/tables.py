"""Finding a user's tables and reading them, whatever the format."""

import csv
import io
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
from bundledemand.reading.files import PACKED, SUFFIXES, contents, table_files
from bundledemand.reading.grids import HEADER_ROWS, Grid, delimited, matches, worksheet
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


def read_tables(
    folder: PathLike, tables: Mapping[str, Columns], optional: Sequence[str] = ()
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Each table in a folder, and its file's name. One error lists all that are missing or unreadable."""
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder.")
    problems, frames, files = Problems(), {}, {}
    for name, columns in tables.items():
        paths = table_files(folder, name)
        if len(paths) > 1:
            problems.add(f"{folder}: {' and '.join(path.name for path in paths)} both exist. Keep one.")
        elif paths:
            with problems.catching():
                frames[name], files[name] = read_table(paths[0], columns), paths[0].name
                if paths[0].suffix == ".parquet" and (origin := origin_of(paths[0])):
                    files[name], rows = origin
                    frames[name].index = rows if len(rows) == len(frames[name]) else frames[name].index
        elif name not in optional:
            problems.add(f"{folder}: there is no table {name}. It may end in {', '.join(SUFFIXES + PACKED)}.")
    problems.raise_if_any()
    return frames, files


def read_table(path: PathLike, columns: Columns) -> pd.DataFrame:
    """A table, indexed by the row numbers that a user sees. Cells stay text, so `007` and `NA` survive."""
    cells, point_is_usual = _cells(path, columns)
    if point_is_usual is None:
        return cells
    others = cells.columns.difference(columns.names, sort=False)
    return (
        cells.assign(**with_plain_numbers(cells[others], Path(path).name, point_is_usual))
        if len(others) and len(cells)
        else cells
    )


def header_of(path: PathLike, columns: Columns) -> list[str]:
    """The names of a table's columns, without parsing its rows."""
    return list(_cells(path, columns, HEADER_ROWS)[0])


def _cells(path: PathLike, columns: Columns, rows: int | None = None) -> tuple[pd.DataFrame, bool | None]:
    """Also whether decimal points are usual in this kind of file; None if it has types of its own."""
    file = Path(path).name
    data, suffix = (b"", ".parquet") if file.lower().endswith(".parquet") else contents(path)
    try:
        if suffix == ".parquet":
            source = io.BytesIO(data) if data else path
            return _from_typed(pq.read_schema(source).empty_table().to_pandas() if rows else read_frame(source)), None
        if suffix == ".dta":
            levels = "(?!(?:{})$){}".format("|".join(columns.known), columns.levels)
            return _from_typed(read_stata(data, columns.names, levels)), None
        if suffix == ".xlsx":
            return _below_header(worksheet(data, columns.known, file, rows), columns, file), True
        text = decode(data, path, quietly=bool(rows))
        grid, point_is_usual = delimited(
            "".join(text[:100_000].splitlines(True)[:rows]) if rows else text, columns.known, file
        )
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(f"{path}: cannot be read as a {suffix or 'text'} file: {str(error).strip()}") from error
    return _below_header(grid, columns, file), point_is_usual


def _clean(text: pd.Series) -> pd.Series:
    return text.astype("str").str.normalize("NFC").str.strip()


def _from_typed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame = frame.set_axis(frame.index + 1).rename(columns=column_name).dropna(how="all")
    # Single precision stands for the decimal that was typed: 1.89, not 1.8899999857.
    changes = {name: column.astype("str").astype(float) for name, column in frame.select_dtypes(np.float32).items()}
    changes |= {name: _clean(column) for name, column in frame.select_dtypes(["str", "object", "category"]).items()}
    return frame.assign(**changes)


def _below_header(grid: Grid, columns: Columns, file: str) -> pd.DataFrame:
    if not any(any(row) for row in grid):
        raise InputError(f"{file}: it is empty.")
    top = max(range(min(len(grid), HEADER_ROWS)), key=lambda row: matches(grid[row], columns.known))
    width = max(map(len, grid[top:]))
    rows = [row + [""] * (width - len(row)) for row in grid[top:]]
    cells = pd.DataFrame(rows, index=range(top + 1, len(grid) + 1)).apply(_clean)
    header, cells = cells.iloc[0].map(column_name).str.lstrip("#_"), cells.iloc[1:]
    cells = cells[cells.ne("").any(axis="columns")]
    named = (header != "") & ~header.str.startswith("unnamed:")
    for position in header.index[~named]:
        filled = cells[position] != ""
        # R and pandas write row numbers under an empty first header.
        if filled.any() and not (position == 0 and cells[0].str.isdigit().all()):
            raise InputError(
                f"{file}, row {filled.idxmax()}: '{cells.at[filled.idxmax(), position]}' is in column "
                f"{position + 1}, which "
                "has no header. Name the column, or quote the cell that holds a delimiter."
            )
    for name in header[named & header.duplicated()]:
        raise InputError(f"{file}, row {top + 1}: two columns are named '{name}'.")
    return cells.loc[:, named].set_axis(header[named].tolist(), axis="columns")
