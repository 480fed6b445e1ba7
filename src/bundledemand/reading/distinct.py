"""Long columns that repeat few values. Each value is read once, by the rules for any column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import Problems
from bundledemand.reading.columns import typed
from bundledemand.reading.dates import read_dates


class DistinctValues(NamedTuple):
    """A column's `values`, each indexed by the first row that has it, and for each of its `rows` the value's `code`."""

    values: pd.Series
    code: Ints
    rows: pd.Index

    def as_names(self, names: pd.Series) -> pd.Series:
        """The column, as categories, with one of `names` in place of each value."""
        code, categories = pd.factorize(names)
        cells = pd.Categorical.from_codes(code.astype(np.int32)[self.code], categories)
        return pd.Series(cells, index=self.rows, name=self.values.name)

    def as_numbers(self, numbers: pd.Series) -> pd.Series:
        """The column with one of `numbers`, or of dates, in place of each value."""
        return pd.Series(numbers.to_numpy()[self.code], index=self.rows, name=self.values.name, copy=False)


def has_categories(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def spelt_out(column: pd.Series) -> pd.Series:
    """A column of categories as plain text. Any other stays as it is."""
    if not has_categories(column):
        return column
    cells = column.cat.categories.array.take(column.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(cells, index=column.index, name=column.name, copy=False)


def distinct_values(column: pd.Series) -> DistinctValues:
    code, _ = pd.factorize(column.cat.codes if has_categories(column) else column, use_na_sentinel=False)
    # Codes are given in the order in which values first appear.
    highest = np.maximum.accumulate(code)
    first = np.searchsorted(highest, np.arange(code.max(initial=-1) + 1))
    return DistinctValues(spelt_out(column.iloc[first]), code, column.index)


def typed_by_value(
    frame: pd.DataFrame,
    file: str,
    problems: Problems,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional_numbers: Sequence[str] = (),
) -> pd.DataFrame:
    """As `typed`, with the same messages, for a table in which some columns are categories. Those of `text` stay so."""
    columns = {}
    for kind, names in {"text": text, "numbers": numbers, "optional_numbers": optional_numbers}.items():
        for name in names:
            if name in frame:
                columns[name] = _typed_column(frame[name], kind, file, problems)
    return frame.assign(**columns)


def _typed_column(column: pd.Series, kind: str, file: str, problems: Problems) -> pd.Series:
    """`kind` is the argument of `typed` that names the column."""

    def read(cells: pd.Series, faults: Problems) -> pd.Series:
        return typed(cells.to_frame(), file, faults, **{kind: [column.name]})[column.name]

    if not has_categories(column):
        return read(column, problems)
    found = distinct_values(column)
    faults = Problems()
    values = read(found.values, faults)
    if faults.messages:
        # Read again every row whose value came to nothing, so that the messages count rows.
        is_lost = (values == "") if kind == "text" else values.isna()
        read(spelt_out(column[is_lost.to_numpy()[found.code]]), problems)
    return found.as_names(values) if kind == "text" else found.as_numbers(values)


def dates_by_value(column: pd.Series, file: str) -> pd.Series:
    """As `read_dates`, for a column of text or of categories."""
    found = distinct_values(column)
    return found.as_numbers(read_dates(found.values, file))
