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
UNIT = "store-week-barcode rows"

# The bytes of a block of a file: rows × characters.
Rows = NDArray[np.uint8]


def read_sales(paths: Sequence[PathLike], stores: pd.DataFrame, items: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Packs and dollars by store, week and item, with the columns of `stores` and `items` attached."""
    stores = _with_categories(stores)
    items = _with_categories(items)
    parts = []
    for path in paths:
        for sales, rows_read in stream_sales(path, stores["store"].unique()):
            flow.count(UNIT, "the store is in another city", rows_read, dropped=rows_read - len(sales))
            in_year = sales["week"].isin(stores["week"])
            sales = flow.drop(sales, ~in_year, UNIT, "the week is not in the file's year")
            listed = sales["item"].isin(items["item"])
            sales = flow.drop(sales, ~listed, UNIT, "the barcode is not in the product workbook")
            priced = (sales["packs"] > 0) & (sales["dollars"] > 0)
            sales = flow.drop(sales, ~priced, UNIT, "no units or no revenue, hence no price")
            sales = sales.merge(stores, on=["store", "week"], validate="many_to_one")
            parts.append(sales.merge(items, on="item", validate="many_to_one"))
    if not parts:
        raise InputError(f"{paths[0]}: it has no rows.")
    return pd.concat(parts, ignore_index=True).sort_values(["store", "week", "item", "dollars"], ignore_index=True)


def _with_categories(frame: pd.DataFrame) -> pd.DataFrame:
    """With its text as categories, which take less memory when repeated in every row of sales."""
    return frame.astype(dict.fromkeys(frame.select_dtypes("str"), "category"))


def stream_sales(path: PathLike, stores: NDArray[np.int64]) -> Iterator[tuple[pd.DataFrame, int]]:
    """Block by block: the rows of `stores`, and how many rows were read."""
    for rows, first_line in _blocks(path):
        lines = np.arange(first_line, first_line + len(rows))
        wanted = np.isin(_numbers(rows, "IRI_KEY", lines, path), stores)
        yield _parse(rows[wanted], lines[wanted], path), len(rows)


def _blocks(path: PathLike) -> Iterator[tuple[Rows, int]]:
    """Block by block: the rows, and the line of the file that the first is on."""
    with Path(path).open("rb") as file:
        header = file.readline(200).removeprefix(codecs.BOM_UTF8)
        if header.upper().split()[:2] != [b"IRI_KEY", b"WEEK"]:
            raise InputError(
                f"{path}, line 1: the header should start with IRI_KEY WEEK. Use the file as IRI delivered it."
            )
        after_first_row = file.peek(ROW_LENGTH + 2)[ROW_LENGTH : ROW_LENGTH + 1]
        ending = b"\r\n" if after_first_row == b"\r" else b"\n"
        width = ROW_LENGTH + len(ending)
        line = 2
        while block := file.read(width * ROWS_PER_BLOCK):
            if len(block) % width:
                # The last row may have no ending, or several, or DOS's mark for the end of a file.
                block = block.rstrip(b"\r\n\x1a")
                if block:
                    block += ending
            whole_rows, left_over = divmod(len(block), width)
            rows = np.frombuffer(block, np.uint8, whole_rows * width).reshape(-1, width)
            broken = np.flatnonzero(rows[:, -1] != ord("\n"))
            if len(broken) or left_over:
                first_broken = broken[0] if len(broken) else whole_rows
                raise InputError(
                    f"{path}, line {line + first_broken}: the row is not "
                    f"{ROW_LENGTH} characters long. The file is cut short or damaged; copy it again."
                )
            yield rows, line
            line += whole_rows


def _parse(rows: Rows, lines: NDArray[np.int64], path: PathLike) -> pd.DataFrame:
    number = {name: _numbers(rows, name, lines, path) for name in FIELDS if name not in ("F", "PR")}
    return pd.DataFrame(
        {
            "store": number["IRI_KEY"],
            "week": number["WEEK"],
            "item": barcode(number),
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
    """One field of each row as a number. `lines` are the rows' places in the file, for an error to name."""
    text = _text(rows, field)
    kind = float if field == "DOLLARS" else int
    try:
        return text.astype(kind)
    except (ValueError, OverflowError):
        for cell, line in zip(text, lines, strict=True):
            try:
                kind(cell)
            except ValueError:
                raise InputError(f"{path}, line {line}: {field} is '{cell.decode('latin-1')}', not a number.") from None
        raise
