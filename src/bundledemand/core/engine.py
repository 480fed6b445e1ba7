"""DuckDB, for the steps that go through every trip or line. It works in blocks, and spills to disk.

A query's text is always the package's own. Names, paths and settings reach it as values or as tables.
"""

import glob
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.core.storage import write_batches
from bundledemand.core.threads import thread_count
from bundledemand.core.whole_files import PathLike

MEMORY_LIMIT = "1500MB"
BATCH = 500_000
# A sum of decimals is exact, and so does not depend on the order of the rows or on the number of threads.
TOTAL = "CREATE MACRO total(x) AS sum(x::DECIMAL(38, 15))::DOUBLE"


class Files(NamedTuple):
    """Parquet files, read as one table."""

    paths: Sequence[PathLike]

    @property
    def columns(self) -> list[str]:
        return list(pq.read_schema(self.paths[0]).names)


Rows = pd.DataFrame | Files


def literal(path: PathLike) -> str:
    """DuckDB takes a path for a pattern."""
    return glob.escape(str(Path(path).absolute()))


class Query:
    """In `text`, each table of `named` goes by its name, and any other value by `$name`."""

    def __init__(self, text: str, /, **named: Any) -> None:
        self._text = text
        self._named = named

    def frame(self) -> pd.DataFrame:
        with self.batches() as batches:
            return batches.read_all().to_pandas()

    def write(self, path: PathLike) -> None:
        """As Parquet, without holding the rows. Their order is not fixed unless the query fixes it."""
        with self.batches() as batches:
            write_batches(batches, path)

    @contextmanager
    def batches(self, in_order: bool = False) -> Iterator[pa.RecordBatchReader]:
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
                if isinstance(value, Files):
                    paths = [literal(path) for path in value.paths]
                    engine.read_parquet(paths, union_by_name=True, hive_partitioning=False).create_view(name)
                elif isinstance(value, pd.DataFrame):
                    # Arrow takes NaN for missing, as pandas does.
                    engine.register(name, pa.Table.from_pandas(value, preserve_index=False))
                elif f"${name}" in self._text:
                    values[name] = value
            rows = engine.sql(self._text, params=values or None)
            # Before DuckDB 1.5 the method had another name.
            yield getattr(rows, "to_arrow_reader" if hasattr(type(rows), "to_arrow_reader") else "record_batch")(BATCH)
