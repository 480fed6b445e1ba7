"""DuckDB, for the steps that go through every trip or line. It works in blocks, and spills to disk.

A query's text is always the package's own. Names, paths and settings reach it as values or as tables.
"""

import glob
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.core.storage import write_batches
from bundledemand.core.threads import thread_count
from bundledemand.core.whole_files import PathLike

MEMORY_LIMIT = "1500MB"
BATCH = 500_000
# `frame_in_parts` takes about this many rows of its largest table at a time.
PART = 1_000_000
# A sum of decimals is exact, and so does not depend on the order of the rows or on the number of threads.
TOTAL = "CREATE MACRO total(x) AS sum(x::DECIMAL(38, 15))::DOUBLE"


class Files(NamedTuple):
    """Parquet files, read as one table."""

    paths: Sequence[PathLike]

    @property
    def columns(self) -> list[str]:
        return list(pq.read_schema(self.paths[0]).names)


Rows: TypeAlias = pd.DataFrame | Files


class Span(NamedTuple):
    """The rows whose `key` is at least `lowest` and is `below` another value. None is no bound."""

    key: str
    lowest: Any
    below: Any

    def of(self, rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
        """A table without the key stays whole."""
        key = duckdb.ColumnExpression(self.key)
        if self.key in rows.columns and self.lowest is not None:
            rows = rows.filter(key >= duckdb.ConstantExpression(self.lowest))
        if self.key in rows.columns and self.below is not None:
            rows = rows.filter(key < duckdb.ConstantExpression(self.below))
        return rows


def _length(rows: Rows) -> int:
    return sum(pq.read_metadata(path).num_rows for path in rows.paths) if isinstance(rows, Files) else len(rows)


def literal(path: PathLike) -> str:
    """DuckDB takes a path for a pattern."""
    return glob.escape(str(Path(path).absolute()))


def _relation(engine: duckdb.DuckDBPyConnection, rows: Rows) -> duckdb.DuckDBPyRelation:
    if isinstance(rows, Files):
        paths = [literal(path) for path in rows.paths]
        return engine.read_parquet(paths, union_by_name=True, hive_partitioning=False)
    # Arrow takes NaN for missing, as pandas does.
    return engine.from_arrow(pa.Table.from_pandas(rows, preserve_index=False))


class Query:
    """In `text`, each table of `named` goes by its name, and any other value by `$name`."""

    def __init__(self, text: str, /, **named: Any) -> None:
        self._text = text
        self._named = named

    def frame(self) -> pd.DataFrame:
        with self.batches() as batches:
            return batches.read_all().to_pandas()

    def frame_in_parts(self, key: str, combined: Mapping[str, str] | None = None) -> pd.DataFrame:
        """As `frame`, for a query that never sets rows of different `key` beside each other but to total them.

        It runs on one span of keys after another, since the engine cannot spill all that ten million groups need.
        `combined` gives `sum`, `min` or `max` for each column of totals, which are grouped and ordered by the others.
        """
        tables = [rows for rows in self._named.values() if isinstance(rows, Rows) and key in rows.columns]
        largest = max(tables, key=_length)
        count = -(-_length(largest) // PART)
        if count < 2:
            return self.frame()
        shares = ", ".join(str(part / count) for part in range(1, count))
        bounds = Query(f"SELECT unnest(quantile_disc({key}, [{shares}])) AS bound FROM keyed", keyed=largest).frame()
        parts = []
        for lowest, below in pairwise([None, *bounds["bound"].unique().tolist(), None]):
            with self.batches(span=Span(key, lowest, below)) as batches:
                parts.append(batches.read_all())
        rows = pa.concat_tables(parts).to_pandas()
        if combined is None:
            return rows
        keys = [name for name in rows if name not in combined]
        return rows.groupby(keys, as_index=False, dropna=False, observed=True).agg(dict(combined))[rows.columns]

    def write(self, path: PathLike) -> None:
        """As Parquet, without holding the rows. Their order is not fixed unless the query fixes it."""
        with self.batches() as batches:
            write_batches(batches, path)

    @contextmanager
    def batches(self, in_order: bool = False, span: Span | None = None) -> Iterator[pa.RecordBatchReader]:
        """The rows in blocks. Those of a file come in its order only if they are asked for `in_order`."""
        settings: dict[str, Any] = {
            "threads": thread_count(),
            "memory_limit": MEMORY_LIMIT,
            "preserve_insertion_order": in_order,
            "autoinstall_known_extensions": False,
        }
        with (
            tempfile.TemporaryDirectory() as spill,
            duckdb.connect(config=settings | {"temp_directory": spill}) as engine,
        ):
            engine.execute(f"{TOTAL}; SET enable_progress_bar = false")
            # The engine cannot tell the length of a text file, so each query puts the smaller table on the right.
            engine.execute("SET disabled_optimizers = 'build_side_probe_side,join_order'")
            values = {}
            for name, value in self._named.items():
                if isinstance(value, Rows):
                    table = _relation(engine, value)
                    (span.of(table) if span else table).create_view(name)
                elif f"${name}" in self._text:
                    values[name] = value
            rows = engine.sql(self._text, params=values or None)
            # Before DuckDB 1.5 the method had another name.
            yield getattr(rows, "to_arrow_reader" if hasattr(type(rows), "to_arrow_reader") else "record_batch")(BATCH)
        # Arrow would keep what it has freed, beside all that the next query takes.
        pa.default_memory_pool().release_unused()
