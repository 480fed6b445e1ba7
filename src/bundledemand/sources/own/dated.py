"""The tables beside receipts that hold for a store from a date: shelf, prices and instruments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow

DAYS_PER_WEEK = 7
# Lists may be somewhat further apart than usual, as months are, without a gap between them.
LEEWAY = 1.5


def first_day(trips: pd.Series, lists: Sequence[pd.Series]) -> pd.Timestamp:
    """Weeks count from the first trip, or from the date of a list that began in the six days before it."""
    start = trips.min()
    recent = [dates[dates.between(start - pd.Timedelta(days=DAYS_PER_WEEK - 1), start)].max() for dates in lists]
    return next(filter(pd.notna, recent), start)


def by_week(table: pd.DataFrame, start: pd.Timestamp, weeks: int, file: str, flow: Flow) -> pd.DataFrame:
    """Each row once for every week in which it holds, with the `days` of that week.

    All rows of a store and date are one list. It holds until the store's next, unless that is unusually long in
    coming; then it holds for the usual time. A store's only list holds to the end.
    """
    table = table.assign(day=(table["date"] - start).dt.days)
    lists = table[["store", "day"]].drop_duplicates().sort_values(["store", "day"])
    gap = -lists.groupby("store")["day"].diff(-1)
    usual = gap.groupby(lists["store"]).transform("median").fillna(gap.median()).fillna(np.inf)
    lists["end"] = (lists["day"] + gap.where(gap <= LEEWAY * usual, np.ceil(usual))).clip(0, weeks * DAYS_PER_WEEK)
    table = table.merge(lists, on=["store", "day"])
    table = flow.drop(
        table, table["end"] <= table["day"].clip(lower=0), f"rows of {file}", "the date is outside the trips' weeks"
    )
    if table.empty:
        raise InputError(f"{file}: none of its dates lies in the weeks of the trips, which start on {start:%Y-%m-%d}.")
    first, end = table["day"].clip(lower=0).to_numpy(), table["end"].to_numpy(dtype=np.int64)
    count = (end - 1) // DAYS_PER_WEEK - first // DAYS_PER_WEEK + 1
    row = np.repeat(np.arange(len(table)), count)
    week = first[row] // DAYS_PER_WEEK + np.arange(len(row)) - (count.cumsum() - count)[row]
    days = np.minimum(end[row], (week + 1) * DAYS_PER_WEEK) - np.maximum(first[row], week * DAYS_PER_WEEK)
    return table.drop(columns=["date", "day", "end"]).iloc[row].assign(week=week + 1, days=days).reset_index(drop=True)
