"""Weekly store sales, streamed: only the rows of wanted stores are ever parsed in full or kept."""

import codecs
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.products import barcode

ROW_LENGTH = 54
ROWS_PER_BLOCK = 500_000
# Zero-based and half-open. The header is a character longer than the rows, so it cannot give these.
FIELDS = {
    "IRI_KEY": (0, 7),
    "WEEK": (8, 12),
    "SY": (13, 15),
    "GE": (16, 18),
    "VEND": (19, 24),
    "ITEM": (25, 30),
    "UNITS": (31, 36),
    "DOLLARS": (37, 45),
    "F": (46, 50),
    "D": (51, 52),
    "PR": (53, 54),
}

Rows = NDArray[np.uint8]


def read_sales(paths: Sequence[PathLike], stores: pd.DataFrame, items: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Packs and dollars by store, week and item, with the columns of `stores` and `items` attached."""
    stores, items = (frame.astype(dict.fromkeys(frame.select_dtypes("str"), "category")) for frame in (stores, items))
    parts = []
    for path in paths:
        for sales, read in stream_sales(path, stores["store"].unique()):
            flow.count("store-week-barcode rows", "the store is in another city", read, dropped=read - len(sales))
            for reason, known, key in (
                ("the week is not in the file's year", stores, "week"),
                ("the barcode is not in the product workbook", items, "item"),
            ):
                sales = flow.drop(sales, ~sales[key].isin(known[key]), "store-week-barcode rows", reason)
            priced = (sales["packs"] > 0) & (sales["dollars"] > 0)
            sales = flow.drop(sales, ~priced, "store-week-barcode rows", "no units or no revenue, hence no price")
            sales = sales.merge(stores, on=["store", "week"], validate="many_to_one")
            parts.append(sales.merge(items, on="item", validate="many_to_one"))
    if not parts:
        raise InputError(f"{paths[0]}: it has no rows.")
    return pd.concat(parts, ignore_index=True).sort_values(["store", "week", "item", "dollars"], ignore_index=True)


def stream_sales(path: PathLike, stores: NDArray[np.int64]) -> Iterator[tuple[pd.DataFrame, int]]:
    """Block by block: the rows of `stores`, and how many rows were read."""
    for rows, first_line in _blocks(path):
        lines = np.arange(first_line, first_line + len(rows))
        wanted = np.isin(_numbers(rows, "IRI_KEY", lines, path), stores)
        yield _parse(rows[wanted], lines[wanted], path), len(rows)


def _blocks(path: PathLike) -> Iterator[tuple[Rows, int]]:
    with Path(path).open("rb") as file:
        if file.readline(200).removeprefix(codecs.BOM_UTF8).upper().split()[:2] != [b"IRI_KEY", b"WEEK"]:
            raise InputError(
                f"{path}, line 1: the header should start with IRI_KEY WEEK. Use the file as IRI delivered it."
            )
        ending = b"\r\n" if file.peek(ROW_LENGTH + 2)[ROW_LENGTH : ROW_LENGTH + 1] == b"\r" else b"\n"
        width, line = ROW_LENGTH + len(ending), 2
        while block := file.read(width * ROWS_PER_BLOCK):
            if len(block) % width:
                block = block.rstrip(b"\r\n\x1a")
                block += ending if block else b""
            rows = np.frombuffer(block, np.uint8, len(block) // width * width).reshape(-1, width)
            broken = np.flatnonzero(rows[:, -1] != ord("\n"))
            if len(broken) or len(block) % width:
                raise InputError(
                    f"{path}, line {line + (broken[0] if len(broken) else len(rows))}: the row is not "
                    f"{ROW_LENGTH} characters long. The file is cut short or damaged; copy it again."
                )
            yield rows, line
            line += len(rows)


def _parse(rows: Rows, lines: NDArray[np.int64], path: PathLike) -> pd.DataFrame:
    number = {name: _numbers(rows, name, lines, path) for name in FIELDS if name not in ("F", "PR")}
    return pd.DataFrame(
        {
            "store": number["IRI_KEY"],
            "week": number["WEEK"],
            "item": barcode(number["SY"], number["GE"], number["VEND"], number["ITEM"]),
            "packs": number["UNITS"],
            "dollars": number["DOLLARS"],
            "feature": _text(rows, "F") != b"NONE",
            "display": number["D"] > 0,
        }
    )


def _text(rows: Rows, field: str) -> NDArray[np.bytes_]:
    start, end = FIELDS[field]
    return np.ascontiguousarray(rows[:, start:end]).view(f"S{end - start}").ravel()


def _numbers(rows: Rows, field: str, lines: NDArray[np.int64], path: PathLike) -> np.ndarray:
    text, kind = _text(rows, field), float if field == "DOLLARS" else int
    try:
        return text.astype(kind)
    except (ValueError, OverflowError):
        for cell, line in zip(text, lines, strict=True):
            try:
                kind(cell)
            except ValueError:
                raise InputError(f"{path}, line {line}: {field} is '{cell.decode('latin-1')}', not a number.") from None
        raise
