"""Queries on one tab-separated file, whose faults are named by line and column."""

import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pandas as pd

from bundledemand.core.engine import Query, literal
from bundledemand.core.errors import InputError
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.nielsen.columns import header_of

Result = TypeVar("Result")
# For each of the engine's types: how Python reads it, and what an error calls it.
TYPES: dict[str, tuple[Callable[[str], object], str]] = {
    "BIGINT": (float, "a number"),
    "DOUBLE": (float, "a number"),
    "DATE": (date.fromisoformat, "a date like 2019-12-31"),
    "VARCHAR": (str, "text"),
}
REMEDY = "The file is cut short or damaged; unpack it again."
_FILE = """
WITH file AS NOT MATERIALIZED (
    FROM read_csv($path, delim = '\t', quote = '', escape = '', header = true, auto_detect = false, columns = $columns,
        nullstr = $blanks, encoding = $encoding, hive_partitioning = false {filled})
    {absent}
)
"""


class TextFile:
    """A tab-separated file, on which queries run.

    Args:
        path: The file.
        types: The engine's type for each column that queries use. One that the file lacks is null.
        keys: The columns that are never empty.
    """

    def __init__(self, path: str, types: Mapping[str, str], keys: Sequence[str] = ()) -> None:
        self.path = path
        self.header = header_of(path)
        self._keys = list(keys)
        self._types = {name: kind for name, kind in types.items() if name in self.header}
        absent = [f"NULL::{kind} AS {name}" for name, kind in types.items() if name not in self.header]
        self._start = _FILE.format(
            filled=", force_not_null = $keys" if keys else "",
            absent=f"SELECT *, {', '.join(absent)}" if absent else "",
        )
        _require_last_ending(path)

    def frame(self, text: str, /, **named: Any) -> pd.DataFrame:
        """The result of a query, in whose `text` the rows are the table `file`."""
        return self._run(text, named, Query.frame)

    def write(self, path: PathLike, text: str, /, **named: Any) -> None:
        """As `frame`, but streamed to a Parquet file."""
        self._run(text, named, lambda query: query.write(path))

    def _run(self, text: str, named: dict[str, Any], finish: Callable[[Query], Result]) -> Result:
        """Run a query, and again with another way of reading for as long as the engine's error suggests one.

        The quickest is tried first: UTF-8, with no padding in empty cells. Then come Latin-1, and a copy in UTF-8.
        """
        options = {"columns": self._columns(), "keys": self._keys}
        source: PathLike = self.path
        encoding = "utf-8"
        copied = False
        blanks = [""]
        with tempfile.TemporaryDirectory() as folder:
            while True:
                reading = {"path": literal(source), "encoding": encoding, "blanks": blanks}
                try:
                    return finish(Query(self._start + text, **options, **reading, **named))
                # While rows are streamed, the engine's errors arrive as OSError.
                except (duckdb.Error, OSError) as error:
                    misread = not copied and re.search("Invalid unicode|not latin-1 encoded", str(error))
                    if misread and encoding == "utf-8":
                        encoding = "latin-1"
                    elif misread:
                        source = self._as_utf_8(folder)
                        encoding = "utf-8"
                        copied = True
                    elif place := re.search("CSV Error on Line: ([0-9]+)", str(error)):
                        blanks = blanks + self._new_blanks(int(place[1]), blanks)
                    elif re.search("CSV|Conversion Error", str(error)):
                        raise InputError(self._first_fault() or f"{self.path}: {error}") from error
                    else:
                        raise

    def _columns(self) -> dict[str, str]:
        """A name and a type for every column of the file. Those that are not used, or repeat a name, are text."""
        columns: dict[str, str] = {}
        for place, name in enumerate(self.header):
            if name in self._types and name not in columns:
                columns[name] = self._types[name]
            else:
                columns[f"unused{place}"] = "VARCHAR"
        return columns

    def _as_utf_8(self, folder: str) -> Path:
        """A copy in UTF-8, since the engine refuses the bytes of Latin-1 that Windows uses for quotation marks."""
        copy = Path(folder, "copy.tsv")
        with (
            Path(self.path).open(encoding="latin-1", newline="") as old,
            copy.open("w", encoding="utf-8", newline="") as new,
        ):
            shutil.copyfileobj(old, new)
        return copy

    def _new_blanks(self, number: int, known: list[str]) -> list[str]:
        """The padded empty cells of a line that the engine refused. If it has none, the file is at fault."""
        with Path(self.path).open("rb") as file:
            cells = _cells(next(islice(file, number - 1, None), b""))
        blanks = sorted({cell for cell in cells if not cell.strip()} - set(known))
        fault = self._fault(number, cells)
        if fault or not blanks:
            raise InputError(fault or self._first_fault() or f"{self.path}, line {number:,}: unreadable. {REMEDY}")
        return blanks

    def _first_fault(self) -> str | None:
        with Path(self.path).open("rb") as file:
            file.readline()
            for number, line in enumerate(file, start=2):
                if fault := self._fault(number, _cells(line)):
                    return fault
        return None

    def _fault(self, number: int, cells: list[str]) -> str | None:
        """What is wrong with the cells of a line, if anything."""
        place = f"{self.path}, line {number:,}"
        if cells == [""]:
            return None
        if len(cells) != len(self.header):
            return f"{place}: {len(cells)} fields, but the header has {len(self.header)}. {REMEDY}"
        for name, kind in self._types.items():
            cell = cells[self.header.index(name)].strip()
            read, what = TYPES[kind]
            try:
                if cell or name in self._keys:
                    read(cell)
            except ValueError:
                return f"{place}: {name} is {cell[:40]!r}, not {what}. {REMEDY}"
        return None


def _require_last_ending(path: str) -> None:
    """Refuse a file that stops within a line."""
    with Path(path).open("rb") as file:
        file.seek(max(0, Path(path).stat().st_size - 1))
        if file.read(1) not in (b"\n", b"\r"):
            file.seek(0)
            raise InputError(f"{path}, line {sum(1 for _ in file):,}: the line has no end. {REMEDY}")


def _cells(line: bytes) -> list[str]:
    return line.decode("latin-1").rstrip("\r\n").split("\t")
