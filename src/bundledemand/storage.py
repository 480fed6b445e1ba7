"""The files that this package writes: whole or not at all, and marked with a format version."""

import errno
import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.errors import InputError, is_full_disk

FORMAT_VERSION = 1
VERSION_KEY, ORIGIN_KEY = "bundledemand_format", "bundledemand_origin"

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

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(target)
    except (OSError, RuntimeError) as error:
        if not is_full_disk(error):
            raise
        raise OSError(
            errno.ENOSPC, f"The disk is full, so {target} was not written. Free some space and run again"
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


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


def write_record(record: dict[str, Any], path: PathLike) -> None:
    write_text(json.dumps(_spelt_out({VERSION_KEY: FORMAT_VERSION, **record}), indent=1, allow_nan=False) + "\n", path)


def read_record(path: PathLike) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"), object_hook=_number)
        version = record.pop(VERSION_KEY)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not a file written by bundledemand, or a damaged one.") from error
    check_version(version, path)
    return record


def _spelt_out(value: Any) -> Any:
    """JSON has no NaN or infinity, so they are written as {"float": "nan"} and the like."""
    if isinstance(value, dict):
        return {key: _spelt_out(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spelt_out(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _number(mapping: dict[str, Any]) -> Any:
    return (
        float(mapping["float"])
        if mapping.keys() == {"float"} and mapping["float"] in ("nan", "inf", "-inf")
        else mapping
    )


def check_version(version: int, path: object) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version}, but this bundledemand reads up to format "
            f"{FORMAT_VERSION}. Upgrade bundledemand."
        )
