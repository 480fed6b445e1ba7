"""Tables as CSV and Parquet files.

A Parquet file is marked with the format version. It also carries notices: those that it is given, and all that were
`heard` when it was written. So a notice about the raw data reaches every table that later jobs build from them.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bundledemand.core import notices
from bundledemand.core.notices import Notice
from bundledemand.core.whole_files import FORMAT_VERSION, VERSION_KEY, PathLike, check_version, replacing

ORIGIN_KEY = "bundledemand_origin"
NOTICES_KEY = "bundledemand_notices"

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
    "sweep",
    "owner",
    "variant",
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


def write_frame(
    frame: pd.DataFrame, path: PathLike, origin: tuple[str, pd.Index] | None = None, warnings: Iterable[Notice] = ()
) -> None:
    """As Parquet. `origin` is the user's file and the rows in it, by which later errors can name the place."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    marks = _marks(warnings)
    if origin:
        file, rows = origin
        marks[ORIGIN_KEY] = json.dumps([file, rows.tolist()], default=str)
    with replacing(path) as partial:
        pq.write_table(table.replace_schema_metadata(table.schema.metadata | marks), partial)


def write_batches(batches: pa.RecordBatchReader, path: PathLike) -> None:
    schema = batches.schema.with_metadata(_marks())
    with replacing(path) as partial, pq.ParquetWriter(partial, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def _marks(warnings: Iterable[Notice] = ()) -> dict[str, str]:
    marks = {VERSION_KEY: str(FORMAT_VERSION)}
    if carried := notices.distinct(notices.heard(), warnings):
        marks[NOTICES_KEY] = json.dumps([notice.stored() for notice in carried])
    return marks


def read_frame(path: PathLike | BinaryIO, filters: list[tuple[str, str, Any]] | None = None) -> pd.DataFrame:
    """A Parquet file, ours or a user's. Any notices that it carries are passed on."""
    table = pq.read_table(path, filters=filters)
    marks = table.schema.metadata or {}
    check_version(int(marks.get(VERSION_KEY.encode(), FORMAT_VERSION)), path)
    notices.pass_on(_carried(marks))
    return table.to_pandas()


def notices_of(path: PathLike) -> list[Notice]:
    """The notices that a Parquet file carries. A damaged one has none, and is left for its reader to refuse."""
    try:
        return _carried(pq.read_schema(path).metadata or {})
    except (pa.ArrowInvalid, OSError):
        return []


def _carried(marks: dict[bytes, bytes]) -> list[Notice]:
    return [notices.restored(row) for row in json.loads(marks.get(NOTICES_KEY.encode(), "[]"))]


def notice_table(warnings: Iterable[Notice], **about: str) -> pd.DataFrame:
    """A row for each notice. The columns `about` come first, and say which fit or check they are of."""
    rows = [about | notices.restored(notice).stored() for notice in warnings]
    return pd.DataFrame(rows, columns=[*about, *notices.COLUMNS])


def notices_in(table: pd.DataFrame) -> list[Notice]:
    """The notice in each row of a `notice_table`."""
    return [notices.restored(row) for row in table.to_dict("records")]


def origin_of(path: PathLike) -> tuple[str, list[Any]] | None:
    """None unless this package wrote the file. A table that it built is named without its file, and has no rows."""
    marks = pq.read_schema(path).metadata or {}
    if VERSION_KEY.encode() not in marks:
        return None
    file, rows = json.loads(marks.get(ORIGIN_KEY.encode(), '["", []]'))
    return file or f"The table {Path(path).stem}", rows


def read_frames(paths: Sequence[PathLike], filters: list[tuple[str, str, Any]] | None = None) -> pd.DataFrame:
    return pd.concat([read_frame(path, filters) for path in paths], ignore_index=True)
