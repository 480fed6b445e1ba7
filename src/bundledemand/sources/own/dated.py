"""The tables beside receipts that hold for a store from a date: shelf, prices and instruments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.reading.streaming import MOST_ROWS

DAYS_PER_WEEK = 7
# Lists may be somewhat further apart than usual, as months are, without a gap between them.
LEEWAY = 1.5


def day_numbers(dates: pd.Series) -> Ints:
    """Days since 1970."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def spelt(date: pd.Timestamp | np.datetime64) -> str:
    return f"{pd.Timestamp(date):%Y-%m-%d}"


def first_day(trips: pd.Series, lists: Sequence[pd.Series]) -> pd.Timestamp:
    """Weeks count from the first trip, or from the date of a list that began in the six days before it."""
    start = trips.min()
    earliest = start - pd.Timedelta(days=DAYS_PER_WEEK - 1)
    for dates in lists:
        recent = dates[dates.between(earliest, start)]
        if len(recent):
            return recent.max()
    return start


def by_week(table: pd.DataFrame, start: pd.Timestamp, weeks: int, file: str, flow: Flow) -> pd.DataFrame:
    """Each row once for every week in which it holds, with the `days` of that week.

    All rows of a store and date are one list. It holds until the store's next, unless that is unusually long in
    coming; then it holds for the usual time. A store's only list holds to the end.
    """
    table = table.assign(day=(table["date"] - start).dt.days)
    table = table.merge(_list_spans(table, weeks), on=["store", "day"])
    outside = table["end"] <= table["day"].clip(lower=0)
    table = flow.drop(table, outside, f"rows of {file}", "the date is outside the trips' weeks")
    if table.empty:
        raise InputError(f"{file}: none of its dates lies in the weeks of the trips, which start on {start:%Y-%m-%d}.")

    # Days and weeks count from 0 here. A row holds from its first day up to, but not on, its end.
    first = table["day"].clip(lower=0).to_numpy()
    end = table["end"].to_numpy(dtype=np.int64)
    first_week = first // DAYS_PER_WEEK
    count = (end - 1) // DAYS_PER_WEEK - first_week + 1
    if count.sum() > MOST_ROWS:
        raise InputError(
            f"{file}: its rows hold for {count.sum():,} weeks in all, but the limit is {MOST_ROWS:,}. Export fewer "
            "stores or a shorter time."
        )
    row = np.repeat(np.arange(len(table)), count)
    earlier_copies = np.arange(len(row)) - (count.cumsum() - count)[row]
    week = first_week[row] + earlier_copies
    days = np.minimum(end[row], (week + 1) * DAYS_PER_WEEK) - np.maximum(first[row], week * DAYS_PER_WEEK)
    copies = table.drop(columns=["date", "day", "end"]).iloc[row]
    return copies.assign(week=week + 1, days=days).reset_index(drop=True)


def _list_spans(table: pd.DataFrame, weeks: int) -> pd.DataFrame:
    """The store and day of each list, and the day of its `end`."""
    lists = table[["store", "day"]].drop_duplicates().sort_values(["store", "day"])
    gap = -lists.groupby("store")["day"].diff(-1)
    usual = gap.groupby(lists["store"]).transform("median").fillna(gap.median()).fillna(np.inf)
    length = gap.where(gap <= LEEWAY * usual, np.ceil(usual))
    return lists.assign(end=(lists["day"] + length).clip(0, weeks * DAYS_PER_WEEK))
