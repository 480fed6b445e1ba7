"""Tables as CSV and Parquet files. A Parquet file is marked with the format version."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.whole_files import FORMAT_VERSION, VERSION_KEY, PathLike, check_version, replacing

ORIGIN_KEY = "bundledemand_origin"

NAMES = (
    "market",
    "store",
    "period",
    "group",
    "product",
    "producer",
    "bundle",
    "parameter",
    "price_of",
    "good",
    "model",
    "category",
    "price_category",
    "collection",
    "scenario",
    "warning",
)


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    with replacing(path) as partial:
        frame.to_csv(partial, index=False, lineterminator="\n")


def read_csv(path: PathLike) -> pd.DataFrame:
    """A CSV file written by `write_csv`. Names stay text, even `007` or `NA`."""
    # The pandas of old Linux loses a number's last digit unless told not to; later ones deprecate the option.
    exact = {"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}
    return pd.read_csv(path, dtype=dict.fromkeys(NAMES, "str"), keep_default_na=False, na_values=[""], **exact)


def write_frame(frame: pd.DataFrame, path: PathLike, origin: tuple[str, pd.Index] | None = None) -> None:
    """`origin` is the user's file and the rows in it, by which later errors can name the place."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    marks = {ORIGIN_KEY: json.dumps([origin[0], origin[1].tolist()], default=str)} if origin else {}
    table = table.replace_schema_metadata({**table.schema.metadata, VERSION_KEY: str(FORMAT_VERSION), **marks})
    with replacing(path) as partial:
        pq.write_table(table, partial)


def write_batches(batches: pa.RecordBatchReader, path: PathLike) -> None:
    schema = batches.schema.with_metadata({VERSION_KEY: str(FORMAT_VERSION)})
    with replacing(path) as partial, pq.ParquetWriter(partial, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def read_frame(path: PathLike | BinaryIO, filters: list[tuple[str, str, Any]] | None = None) -> pd.DataFrame:
    """A Parquet file, ours or a user's."""
    table = pq.read_table(path, filters=filters)
    check_version(int((table.schema.metadata or {}).get(VERSION_KEY.encode(), FORMAT_VERSION)), path)
    return table.to_pandas()


def origin_of(path: PathLike) -> tuple[str, list[Any]] | None:
    """None unless this package wrote the file. A table that it built is named without its file, and has no rows."""
    marks = pq.read_schema(path).metadata or {}
    if VERSION_KEY.encode() not in marks:
        return None
    file, rows = json.loads(marks.get(ORIGIN_KEY.encode(), '["", []]'))
    return file or f"The table {Path(path).stem}", rows


def read_frames(paths: Sequence[PathLike], filters: list[tuple[str, str, Any]] | None = None) -> pd.DataFrame:
    return pd.concat([read_frame(path, filters) for path in paths], ignore_index=True)
