"""Giving a table's columns their types, with a message for each cell that has none."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import Problems
from bundledemand.core.rank import clearly_independent, orthonormal_basis
from bundledemand.reading.names import MADE_A_FLOAT, whole_name
from bundledemand.reading.numbers import with_plain_numbers

# In a column of numbers. As a name, each of these is kept as it is.
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"]
# In a shorter column, looking for runs does not pay.
LONG = 10_000


def report_rows(rows: Iterable[Any], fault: str, file: str, problems: Problems) -> None:
    """Report rows that all have one fault."""
    problems.add_each(rows, lambda row: f"{file}, row {row}: {fault}")


def report_cells(cells: pd.Series, fault: Callable[[Any], str], file: str, problems: Problems) -> None:
    """Report each of `cells` by its row, with what `fault` says of its value."""

    def describe(cell: tuple[Any, Any]) -> str:
        row, value = cell
        return f"{file}, row {row}: {fault(value)}"

    problems.add_each(cells.items(), describe)


def has_columns(frame: pd.DataFrame, file: str, problems: Problems, wanted: Sequence[str]) -> bool:
    """Whether a table has rows, the `wanted` columns, and no name twice. What it lacks is reported."""
    repeated = frame.columns[frame.columns.duplicated()]
    missing = [name for name in wanted if name not in frame]
    problems.add_each(repeated, lambda name: f"{file}: two columns are named '{name}'.")
    if missing:
        problems.add(f"{file}: there is no column {', '.join(missing)}. It has: {', '.join(map(str, frame.columns))}.")
    elif frame.empty:
        problems.add(f"{file}: it has no rows.")
    return not (missing or len(repeated) or frame.empty)


def typed(
    frame: pd.DataFrame,
    file: str,
    problems: Problems,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional_numbers: Sequence[str] = (),
) -> pd.DataFrame:
    """`frame` with the named columns as text or as numbers. Optional ones may be absent or have gaps.

    A cell that is reported becomes empty text or NaN, so that further checks can go on.
    """
    columns = {name: _as_text(frame[name], file, problems) for name in text}
    present = [name for name in optional_numbers if name in frame]
    for name in (*numbers, *present):
        columns[name] = _as_numbers(frame[name], file, problems, required=name in numbers)
    return frame.assign(**columns)


def numeric_where_possible(frame: pd.DataFrame, text: Sequence[str]) -> pd.DataFrame:
    """`frame` with each column outside `text` as numbers, if all its filled cells are numbers."""
    columns = {}
    for name in frame.select_dtypes(exclude="number").columns.difference(text):
        problems = Problems()
        numbers = _as_numbers(frame[name], "", problems, required=False)
        columns[name] = frame[name].astype("str").replace("", np.nan) if problems.messages else numbers
    return frame.assign(**columns)


def coded(column: pd.Series) -> tuple[Ints, pd.Index]:
    """As `pd.factorize`, but faster where each value fills many rows in turn."""
    cells = column.array
    if len(column) < LONG or column.hasnans:
        return pd.factorize(column)
    early_changes = cells[1:200] != cells[:199]
    if np.mean(early_changes) > 0.1:
        return pd.factorize(column)
    changes = np.asarray(cells[1:] != cells[:-1], dtype=bool)
    starts = np.flatnonzero(np.append(True, changes))
    codes, values = pd.factorize(column.iloc[starts])
    return np.repeat(codes, np.diff(starts, append=len(column))), values


def require_that(holds: pd.Series, column: pd.Series, must: str, file: str, problems: Problems) -> None:
    """Report the numbers in `column` for which `holds` is false."""
    if holds.dtype == bool and holds.all():
        return
    wrong = column[~holds & column.notna()]
    report_cells(wrong, lambda value: f"{column.name} is {value:g}, but must be {must}.", file, problems)


def require_once(keys: pd.Series, file: str, problems: Problems) -> None:
    report_cells(keys[keys.duplicated()], lambda key: f"{keys.name} '{key}' is listed twice. Keep one.", file, problems)


def redundant_columns(numbers: pd.DataFrame) -> pd.Index:
    """The columns that are constant, or a combination of earlier ones, over the complete rows."""
    values = numbers.to_numpy(dtype=float)
    if not np.isfinite(values).all():
        values = numbers.dropna().to_numpy(dtype=float)
    if not values.size or clearly_independent(values):
        return numbers.columns[:0]
    _, independent = orthonormal_basis(values - values.mean(axis=0), values)
    return numbers.columns.delete(independent)


def require_independent(instruments: pd.DataFrame, file: str, problems: Problems) -> None:
    def describe(name: str) -> str:
        fault = "constant" if instruments[name].nunique() == 1 else "collinear with those before it"
        return f"{file}: the instrument {name} is {fault}. Remove it."

    problems.add_each(redundant_columns(instruments), describe)


def spelt_as_text(column: pd.Series) -> pd.Series:
    """A column of names. Whole numbers that were stored or written as floats lose their `.0`."""
    if column.dtype.kind == "f" and ((column.dropna() % 1 == 0) & (column.dropna().abs() < 2**63)).all():
        column = column.astype("Int64")
    text = column.astype("str")
    if column.dtype.kind in "iu":
        return text
    names = pd.Series(coded(text)[1])
    floats = names[names.str.fullmatch(MADE_A_FLOAT, na=False)]
    if floats.empty:
        return text
    return text.map({name: whole_name(name) for name in floats.tolist()}).fillna(text).astype(text.dtype)


def _as_text(column: pd.Series, file: str, problems: Problems) -> pd.Series:
    text = spelt_as_text(column)
    if text.hasnans:
        text = text.fillna("")
    report_rows(text.index[text.array == ""], f"{column.name} is empty. Fill it in.", file, problems)
    return text


def _spelt_plainly(text: pd.Series, file: str, problems: Problems) -> pd.Series:
    """Numbers that came as text in a table with types of its own, as `$1.50` may in a Parquet file."""
    cells = text.dropna().drop_duplicates()
    if not cells.index.is_unique or cells.index.nlevels > 1:
        cells = cells.reset_index(drop=True)
    name = str(text.name)
    with problems.catching():
        plain = with_plain_numbers(cells.to_frame(name), file, point_is_usual=True)[name]
        text = text.map(dict(zip(cells, plain, strict=True)))
    return text


def _as_numbers(column: pd.Series, file: str, problems: Problems, required: bool) -> pd.Series:
    has_plain_type = isinstance(column.dtype, np.dtype) and column.dtype.kind in "if"
    if has_plain_type and np.isfinite(column.to_numpy()).all():
        return column.astype(np.float64)
    if pd.api.types.is_numeric_dtype(column):
        blank = column.isna()
        values = column.astype(np.float64)
    else:
        text = column.astype("str").replace(r"(?i)^true$", "1", regex=True).replace(r"(?i)^false$", "0", regex=True)
        blank = text.isna() | text.isin(MISSING)
        # to_numeric tells which cells are numbers; astype rounds them correctly, which to_numeric may not.
        is_number = pd.to_numeric(text, errors="coerce").notna()
        if not (is_number | blank).all():
            text = _spelt_plainly(text, file, problems)
            is_number = pd.to_numeric(text, errors="coerce").notna()
        values = text.where(is_number).astype(np.float64)
    if required:
        report_rows(column.index[blank], f"{column.name} is missing. Fill it in, or remove the row.", file, problems)
    wrong = column[~blank & ~np.isfinite(values)]
    report_cells(wrong, lambda cell: f"{column.name} is '{cell}', but must be a plain, finite number.", file, problems)
    return values.where(np.isfinite(values))
