"""A user's table of prices, as a price for each offer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.markets.checks import positions
from bundledemand.reading.columns import has_columns, report_rows, require_that, typed

UNUSED_PRICES = NoticeKind(
    "unused_prices", Severity.NOTE, "some of the given prices are for offers that nobody can buy"
)
TABLE = "the table of prices"


class GivenPrices(NamedTuple):
    prices: Floats
    notices: list[Notice]


def given_prices(table: pd.DataFrame, offers: pd.DataFrame, keys: list[str]) -> GivenPrices:
    """The table's `price` for the offers that it lists by `keys`, and the observed price for the others.

    A table without the column market holds in every market.
    """
    problems = Problems()
    used_keys = [key for key in keys if key != "market" or key in table]
    has_columns(table, TABLE, problems, [*used_keys, "price"])
    problems.raise_if_any()

    names = [key for key in used_keys if key != "units"]
    numbers = [column for column in [*used_keys, "price"] if column not in names]
    rows = typed(table[[*used_keys, "price"]], TABLE, problems, names, numbers)
    require_that(rows["price"] >= 0, rows["price"], "zero or more", TABLE, problems)
    for name in names:
        positions(rows[name], pd.Index(offers[name].unique()), TABLE, "the data with sales", problems)
    report_rows(
        rows.index[rows.duplicated(used_keys)], "an earlier row is for the same offer. Keep one.", TABLE, problems
    )
    problems.raise_if_any()

    row = pd.MultiIndex.from_frame(rows[used_keys]).get_indexer(pd.MultiIndex.from_frame(offers[used_keys]))
    prices = np.where(row >= 0, rows["price"].to_numpy()[row], offers["price"].to_numpy())
    unused = len(rows) - len(np.unique(row[row >= 0]))
    text = f"{unused:,} of the {len(rows):,} given prices are for offers that no choice set holds, and have no effect."
    return GivenPrices(prices, [UNUSED_PRICES(text)] if unused else [])
