"""Terms, as `ComplementsSpecification` describes them, turned into numbers."""

import re

import numpy as np
import pandas as pd

from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.text import column_name


def column_of(data: ProductShares, name: str) -> pd.Series:
    """A column of the shares, by a name as the user writes it."""
    name = column_name(name)
    if name not in data.shares:
        raise InputError(
            f"{data.files['shares']}: there is no column '{name}'. {suggestion(name, data.shares.columns)}"
        )
    return data.shares[name]


def factors(term: object) -> list[str]:
    """The factors of a term. An ampersand joins them only between blanks, so that a level may be called `A&W`."""
    return [column_name(factor) if "=" not in factor else factor.strip() for factor in str(term).split(" & ")]


def evaluate(data: ProductShares, term: object) -> Floats:
    """Rows by columns: one column, or one for each level of a text column that occurs."""
    result: Floats = np.ones((len(data.shares), 1))
    for factor in factors(term):
        if factor != "1":
            values = _factor_columns(data, factor)
            result = (result[:, :, None] * values[:, None, :]).reshape(len(values), -1)
    return result[:, result.any(axis=0)] if result.any() else result[:, :1]


def _factor_columns(data: ProductShares, factor: str) -> Floats:
    """The indicator of `column=level`, the indicators of all levels of a text column, or a column of numbers."""
    file = data.files["shares"]
    name, equals, level = map(str.strip, factor.partition("="))
    column = column_of(data, name)
    numeric = pd.api.types.is_numeric_dtype(column)
    if equals:
        text = column.map("{:.15g}".format) if numeric else column
        if not (text == level).any():
            raise InputError(f"{file}: {name} is never '{level}'. {suggestion(level, text.dropna().unique())}")
        return (text == level).to_numpy(dtype=float)[:, None]
    if not numeric:
        _refuse_stray_text(data, column)
        return pd.get_dummies(column).to_numpy(dtype=float)
    if column.isna().any():
        raise InputError(
            f"{file}, row {data.row_numbers[column.isna().argmax()]}: {name} is empty. Fill it in, or leave that term "
            "out of the model."
        )
    return column.to_numpy(dtype=float)[:, None]


def levels_of(data: ProductShares, columns: str) -> pd.Series:
    """A code for each combination of the columns, which are joined by ` & `."""
    keys = [column_of(data, name).astype("str").fillna("") for name in columns.split(" & ")]
    return data.shares.groupby(keys).ngroup()


def single_column(data: ProductShares, term: object) -> Floats:
    """The value in each row of a term that must not have several levels."""
    values = evaluate(data, term)
    if values.shape[1] > 1:
        raise InputError(
            f"The term '{term}' has {values.shape[1]} levels, where one number is needed. Write column=level."
        )
    return values[:, 0]


def plain_characteristics(data: ProductShares, specification: ComplementsSpecification) -> dict[str, Term]:
    """The columns of numbers that enter utility only as a term of their own among the characteristics, with that term.

    A change in one of them moves mean utility and nothing else.
    """
    interactions = [*specification.demographics.values(), *specification.synergy_demographics.values()]
    terms = [
        *specification.characteristics,
        *specification.random.values(),
        *specification.synergies.values(),
        *specification.random_synergies.values(),
        *(term for term, _ in interactions),
    ]
    parts = [part for term in terms for part in re.split(r" & |\*", str(term))]
    uses = [column_name(part.partition("=")[0].strip().removeprefix("same ")) for part in parts]
    numbers = data.shares.select_dtypes(["number", "bool"]).columns
    by_column = {column_name(str(term)): term for term in specification.characteristics}
    return {column: term for column, term in by_column.items() if column in numbers and uses.count(column) == 1}


def _refuse_stray_text(data: ProductShares, column: pd.Series) -> None:
    """One mistyped cell must not turn a column of numbers into levels."""
    text = pd.to_numeric(column, errors="coerce").isna() & column.notna()
    if text.sum() < column.count() / 2 and column.name not in ("market", "product", "category", "producer"):
        row = text.argmax()
        raise InputError(
            f"{data.files['shares']}, row {data.row_numbers[row]}: "
            f"{column.name} is '{column.iloc[row]}', which is not a number."
        )
