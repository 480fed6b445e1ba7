"""Terms, as `ComplementsSpecification` describes them, turned into numbers."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.text import column_name


def column_of(data: ProductShares, name: str) -> pd.Series:
    name = column_name(name)
    if name not in data.shares:
        raise InputError(
            f"{data.files['shares']}: there is no column '{name}'. {suggestion(name, data.shares.columns)}"
        )
    return data.shares[name]


def factors(term: object) -> list[str]:
    """An ampersand joins factors only between blanks, so that a level may be called `A&W`."""
    return [column_name(factor) if "=" not in factor else factor.strip() for factor in str(term).split(" & ")]


def evaluate(data: ProductShares, term: object) -> Floats:
    """Rows by columns: one column, or one for each level of a text column that occurs."""
    result: Floats = np.ones((len(data.shares), 1))
    for factor in factors(term):
        if factor == "1":
            continue
        name, is_level, level = (part.strip() for part in factor.partition("="))
        column = column_of(data, name)
        numeric = pd.api.types.is_numeric_dtype(column)
        if is_level:
            text = column.map("{:g}".format) if numeric else column
            if not (text == level).any():
                known = text.dropna().unique()
                raise InputError(f"{data.files['shares']}: {name} is never '{level}'. {suggestion(level, known)}")
            values = (text == level).to_numpy(dtype=float)[:, None]
        elif not numeric:
            _refuse_stray_text(data, column)
            values = pd.get_dummies(column).to_numpy(dtype=float)
        elif column.isna().any():
            raise InputError(
                f"{data.files['shares']}, row {data.row_numbers[column.isna().argmax()]}: {name} is empty."
            )
        else:
            values = column.to_numpy(dtype=float)[:, None]
        result = (result[:, :, None] * values[:, None, :]).reshape(len(values), -1)
    return result[:, result.any(axis=0)] if result.any() else result[:, :1]


def levels_of(data: ProductShares, columns: str) -> pd.Series:
    """A code for each combination of the columns, which are joined by ` & `."""
    return data.shares.groupby(
        [column_of(data, name).astype("str").fillna("") for name in columns.split(" & ")]
    ).ngroup()


def single_column(data: ProductShares, term: object) -> Floats:
    values = evaluate(data, term)
    if values.shape[1] > 1:
        raise InputError(
            f"The term '{term}' has {values.shape[1]} levels, where one number is needed. Write column=level."
        )
    return values[:, 0]


def _refuse_stray_text(data: ProductShares, column: pd.Series) -> None:
    """One mistyped cell must not turn a column of numbers into levels."""
    text = pd.to_numeric(column, errors="coerce").isna() & column.notna()
    if text.sum() < column.count() / 2 and column.name not in ("market", "product", "category", "producer"):
        row = text.argmax()
        raise InputError(
            f"{data.files['shares']}, row {data.row_numbers[row]}: "
            f"{column.name} is '{column.iloc[row]}', which is not a number."
        )
