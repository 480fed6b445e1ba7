"""Giving a table's columns their types, with a message for each cell that has none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import Problems
from bundledemand.core.rank import clearly_independent, orthonormal_basis

# In a column of numbers. As a name, each of these is kept as it is.
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"]
LONG = 10_000


def has_columns(frame: pd.DataFrame, file: str, problems: Problems, wanted: Sequence[str]) -> bool:
    repeated, missing = frame.columns[frame.columns.duplicated()], [name for name in wanted if name not in frame]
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
    for name in (*numbers, *(name for name in optional_numbers if name in frame)):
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
    """`pd.factorize`, which is slower than finding runs where a value fills many rows in turn."""
    if len(column) < LONG or column.hasnans or np.mean(column.array[1:200] != column.array[:199]) > 0.1:
        return pd.factorize(column)
    starts = np.flatnonzero(np.append(True, np.asarray(column.array[1:] != column.array[:-1], dtype=bool)))
    codes, values = pd.factorize(column.iloc[starts])
    return np.repeat(codes, np.diff(starts, append=len(column))), values


def require_that(holds: pd.Series, column: pd.Series, must: str, file: str, problems: Problems) -> None:
    """Report the numbers in `column` for which `holds` is false."""
    if holds.dtype == bool and holds.all():
        return
    problems.add_each(
        column[~holds & column.notna()].items(),
        lambda cell: f"{file}, row {cell[0]}: {column.name} is {cell[1]:g}, but must be {must}.",
    )


def require_once(keys: pd.Series, file: str, problems: Problems) -> None:
    problems.add_each(
        keys[keys.duplicated()].items(),
        lambda cell: f"{file}, row {cell[0]}: {keys.name} '{cell[1]}' is listed twice. Keep one.",
    )


def redundant_columns(numbers: pd.DataFrame) -> pd.Index:
    """Those that are constant, or a combination of earlier ones, over the complete rows."""
    values = numbers.to_numpy(dtype=float)
    values = values if np.isfinite(values).all() else numbers.dropna().to_numpy(dtype=float)
    if not values.size or clearly_independent(values):
        return numbers.columns[:0]
    return numbers.columns.delete(orthonormal_basis(values - values.mean(axis=0), values)[1])


def require_independent(instruments: pd.DataFrame, file: str, problems: Problems) -> None:
    problems.add_each(
        redundant_columns(instruments),
        lambda name: (
            f"{file}: the instrument {name} is "
            f"{'constant' if instruments[name].nunique() == 1 else 'collinear with those before it'}. Remove it."
        ),
    )


def _as_text(column: pd.Series, file: str, problems: Problems) -> pd.Series:
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    text = column.astype("str")
    text = text.fillna("") if text.hasnans else text
    problems.add_each(
        text.index[text.array == ""], lambda row: f"{file}, row {row}: {column.name} is empty. Fill it in."
    )
    return text


def _as_numbers(column: pd.Series, file: str, problems: Problems, required: bool) -> pd.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if" and np.isfinite(column.to_numpy()).all():
        return column.astype(np.float64)
    if pd.api.types.is_numeric_dtype(column):
        blank, values = column.isna(), column.astype(np.float64)
    else:
        text = column.astype("str").replace(r"(?i)^true$", "1", regex=True).replace(r"(?i)^false$", "0", regex=True)
        blank = text.isna() | text.isin(MISSING)
        # to_numeric tells which cells are numbers; astype rounds them correctly, which to_numeric may not.
        values = text.where(pd.to_numeric(text, errors="coerce").notna()).astype(np.float64)
    if required:
        problems.add_each(
            column.index[blank],
            lambda row: f"{file}, row {row}: {column.name} is missing. Fill it in, or remove the row.",
        )
    problems.add_each(
        column[~blank & ~np.isfinite(values)].items(),
        lambda cell: f"{file}, row {cell[0]}: {column.name} is '{cell[1]}', but must be a plain, finite number.",
    )
    return values.where(np.isfinite(values))
