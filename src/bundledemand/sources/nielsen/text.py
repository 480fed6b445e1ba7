"""Queries on one tab-separated file, whose faults are named by line and column."""

import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pandas as pd

from bundledemand.core.engine import Query, literal
from bundledemand.core.errors import InputError
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.nielsen.folder import header_of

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


class Text:
    """`types` are those of the columns that queries use. One that the file lacks is null. `keys` are never empty."""

    def __init__(self, path: str, types: Mapping[str, str], keys: tuple[str, ...] = ()) -> None:
        self.path, self.header, self._keys = path, header_of(path), list(keys)
        self._types = {name: kind for name, kind in types.items() if name in self.header}
        absent = ", ".join(f"NULL::{kind} AS {name}" for name, kind in types.items() if name not in self.header)
        self._start = _FILE.format(
            filled=", force_not_null = $keys" * bool(keys), absent=f"SELECT *, {absent}" * bool(absent)
        )
        with Path(path).open("rb") as file:
            file.seek(max(0, Path(path).stat().st_size - 1))
            if file.read(1) not in (b"\n", b"\r"):
                file.seek(0)
                raise InputError(f"{path}, line {sum(1 for _ in file):,}: the line has no end. {REMEDY}")

    def frame(self, text: str, /, **named: Any) -> pd.DataFrame:
        """In `text`, the rows are the table `file`."""
        return self._run(text, named, Query.frame)

    def write(self, path: PathLike, text: str, /, **named: Any) -> None:
        self._run(text, named, lambda query: query.write(path))

    def _run(self, text: str, named: dict[str, Any], finish: Callable[[Query], Result]) -> Result:
        """The quickest reading is tried first: UTF-8, with no padding in empty cells."""
        columns = {
            name if name in self._types and name not in self.header[:place] else f"unused{place}": "VARCHAR"
            for place, name in enumerate(self.header)
        }
        options = {"path": literal(self.path), "columns": columns | self._types, "keys": self._keys}
        blanks, encodings = [""], ["utf-8", "latin-1"]
        with tempfile.TemporaryDirectory() as folder:
            while True:
                encoding = encodings[0] if encodings else "utf-8"
                try:
                    return finish(Query(self._start + text, **options, blanks=blanks, encoding=encoding, **named))
                # While rows are streamed, the engine's errors arrive as OSError.
                except (duckdb.Error, OSError) as error:
                    if encodings and re.search("Invalid unicode|not latin-1 encoded", str(error)):
                        encodings.pop(0)
                        options["path"] = options["path"] if encodings else literal(self._as_utf_8(folder))
                    elif place := re.search("CSV Error on Line: ([0-9]+)", str(error)):
                        blanks = blanks + self._new_blanks(int(place[1]), blanks)
                    elif re.search("CSV|Conversion Error", str(error)):
                        raise InputError(self._first_fault() or f"{self.path}: {error}") from error
                    else:
                        raise

    def _as_utf_8(self, folder: str) -> Path:
        """The engine refuses the bytes of Latin-1 that Windows uses for quotation marks."""
        copy = Path(folder, "copy.tsv")
        with Path(self.path).open(encoding="latin-1", newline="") as old, copy.open("w", -1, "utf-8", None, "") as new:
            shutil.copyfileobj(old, new)
        return copy

    def _new_blanks(self, number: int, known: list[str]) -> list[str]:
        """The padded empty cells of a line that the engine refused. If it has none, the file is at fault."""
        with Path(self.path).open("rb") as file:
            cells = _cells(next(islice(file, number - 1, None), b""))
        blanks = sorted({cell for cell in cells if not cell.strip()} - set(known))
        if (fault := self._fault(number, cells)) or not blanks:
            raise InputError(fault or self._first_fault() or f"{self.path}, line {number:,}: unreadable. {REMEDY}")
        return blanks

    def _first_fault(self) -> str | None:
        with Path(self.path).open("rb") as file:
            rows = enumerate(islice(file, 1, None), start=2)
            return next(filter(None, (self._fault(number, _cells(line)) for number, line in rows)), None)

    def _fault(self, number: int, cells: list[str]) -> str | None:
        place = f"{self.path}, line {number:,}"
        if cells == [""]:
            return None
        if len(cells) != len(self.header):
            return f"{place}: {len(cells)} fields, but the header has {len(self.header)}. {REMEDY}"
        for name, kind in self._types.items():
            cell, (read, what) = cells[self.header.index(name)].strip(), TYPES[kind]
            try:
                if cell or name in self._keys:
                    read(cell)
            except ValueError:
                return f"{place}: {name} is {cell[:40]!r}, not {what}. {REMEDY}"
        return None


def _cells(line: bytes) -> list[str]:
    return line.decode("latin-1").rstrip("\r\n").split("\t")
