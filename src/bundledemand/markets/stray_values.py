"""Values in market tables that lie far from their product's others, as a misplaced decimal point leaves them.

One such price can outweigh all the rest, since price enters utility linearly. The values are named, and kept.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import SHOWN_PER_KIND
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.markets.checks import ELSEWHERE, KEYS, OFFER_SIZE, POSTED

# A value is judged only against at least this many others.
FEWEST_OTHERS = 4
# An offer does not cost this many times what it does in other markets.
DEARER_THAN_OFFER = 6
# Clearance sales and small packs move a price per size a long way, but not by this factor from the product's.
FAR_FROM_PRODUCT = 25
# An instrument may have a long tail, so only this many times the product's mean magnitude is stray.
LARGER_THAN_INSTRUMENT = 50

STRAY_VALUE = NoticeKind("stray_value", Severity.CARE, "a value lies far from its product's others")


class OrderedTable(NamedTuple):
    """`prices` or `instruments`, once it has passed all other checks.

    Attributes:
        name: Which of the two it is.
        rows: The table in the order of `MarketTables`.
        given: The table as it was given, whose index has the rows of the user's file.
        product: A number for the product in each of `rows`.
    """

    name: str
    rows: pd.DataFrame
    given: pd.DataFrame
    product: Ints


def stray_values(prices: OrderedTable, instruments: OrderedTable, files: Mapping[str, str]) -> Iterator[Notice]:
    """A notice for each column of prices, sizes or instruments that has stray values."""
    units = prices.rows["units"].to_numpy()
    offer = pd.factorize(prices.product * (units.max() + 1) + units)[0]
    size = prices.rows.get(OFFER_SIZE, prices.rows["units"]).to_numpy(dtype=np.float64)

    wrong_size = np.zeros(len(size), dtype=bool)
    if OFFER_SIZE in prices.rows:
        wrong_size = _log_excess(size / units, prices.product) > np.log(FAR_FROM_PRODUCT)
        yield from _named(prices, OFFER_SIZE, wrong_size, files)
    for column in prices.rows.columns.intersection(["price", POSTED, ELSEWHERE]):
        price = prices.rows[column].to_numpy(dtype=np.float64)
        is_dear = _log_excess(price, offer) > np.log(DEARER_THAN_OFFER)
        is_far = np.abs(_log_excess(price / size, prices.product)) > np.log(FAR_FROM_PRODUCT)
        yield from _named(prices, column, is_dear | (is_far & ~wrong_size), files)
    for column in instruments.rows.columns.drop(KEYS["instruments"]):
        magnitude = np.abs(instruments.rows[column].to_numpy(dtype=np.float64))
        usual = _mean_of_others(magnitude, instruments.product, known=magnitude > 0)
        yield from _named(instruments, column, magnitude > LARGER_THAN_INSTRUMENT * usual, files)


def _log_excess(values: Floats, level: Ints) -> Floats:
    """The log of each positive value over the geometric mean of the others in its level."""
    known = values > 0
    logs = np.log(np.where(known, values, np.nan))
    return logs - _mean_of_others(logs, level, known)


def _mean_of_others(values: Floats, level: Ints, known: Flags) -> Floats:
    """For each value, the mean of the other `known` ones in its level, or NaN if they are too few."""
    counted = np.where(known, values, 0)
    others = np.bincount(level, known)[level] - known
    return (np.bincount(level, counted)[level] - counted) / np.where(others >= FEWEST_OTHERS, others, np.nan)


def _named(table: OrderedTable, column: str, stray: Flags, files: Mapping[str, str]) -> Iterator[Notice]:
    """One notice that names the first few of the `stray` rows, if there are any."""
    positions = np.flatnonzero(stray)
    if not len(positions):
        return
    cases = [_describe(table, column, position, stray) for position in positions[:SHOWN_PER_KIND]]
    if len(positions) > len(cases):
        cases.append(f"and {len(positions) - len(cases):,} more like that")
    yield STRAY_VALUE(
        f"{files[table.name]}, {'; '.join(cases)}. One such value can decide the estimates. Correct it, if it is a "
        "slip such as a misplaced decimal point."
    )


def _describe(table: OrderedTable, column: str, position: int, stray: Flags) -> str:
    """A stray value's row in the user's file, and what is usual for its offer or else for its product."""
    keys = KEYS[table.name]
    row = table.rows.iloc[position]
    in_file = table.given.index[(table.given[keys] == row[keys]).all(axis="columns")][0]
    others = table.rows[(table.product == table.product[position]) & ~stray]
    label = row["product"]
    usual = f"its median is {others[column].median():.3g}"
    if "units" in keys:
        label = f"{label}*{row['units']}"
        same_offer = others.loc[others["units"] == row["units"], column].dropna()
        if len(same_offer):
            usual = f"its median is {same_offer.median():.3g}"
        else:
            usual = f"the product's median is {(others[column] / others['units']).median():.3g} a unit"
    return f"row {in_file}: {column} is {row[column]:g} for {label} in market {row['market']}, where {usual}"
