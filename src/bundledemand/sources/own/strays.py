"""Trips that are not what they seem: one dated far from the rest, or a household that stands for many."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.core.errors import InputError, shortlist
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.receipts import LINES
from bundledemand.sources.own.dated import day_numbers, spelt

# Dates are stray beyond a gap of over two weeks and ten times the usual one, if one row or 1% of them lie there.
SHORTEST_GAP = 14
TIMES_USUAL_GAP = 10
STRAY_SHARE = 0.01
FEWEST_ROWS = 20
DAYS_PER_YEAR = 365.25
MOST_YEARS = 30
# A household stands for many if it has ten times the median's trips, and either three on each day that it shops, or
# one for every day of the data and 5% of all.
TIMES_MEDIAN_TRIPS = 10
TRIPS_PER_DAY = 3
SHARE_OF_TRIPS = 0.05
MOST_NAMED = 3

STRAY_DATE = NoticeKind("stray_date", Severity.CARE, "some dates lie far from the rest")
LONG_GAP = NoticeKind("long_gap", Severity.CARE, "the trips have a gap of over a year")
MANY_AS_ONE = NoticeKind("many_as_one", Severity.CARE, "a household stands for many")


def without_stray_dates(
    trips: pd.DataFrame, lines: pd.DataFrame, file: str, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trips and lines without those dated far from the rest, since the first trip would move every period.

    A line's `trip` is a position among the trips, before and after.
    """
    stray = _is_stray(trips["date"])
    if stray.any():
        named = [
            f"row {row}: trip '{trip['trip']}' is dated {spelt(trip['date'])}"
            for row, trip in trips[stray].head(MOST_NAMED).iterrows()
        ]
        trips = flow.drop(trips, stray, "trips", "the date is far from all others")
        lines = flow.drop(lines, stray[lines["trip"]], LINES, "the trip's date is far from all others")
        lines = lines.assign(trip=(np.cumsum(~stray, dtype=np.int32) - 1)[lines["trip"]])
        tell(
            STRAY_DATE(
                f"{file}, {'; '.join(named)}, but the other trips run from {_span(trips['date'])}. Such trips are set "
                f"aside, {stray.sum():,} in all. Correct their dates to keep them."
            )
        )
    _check_span(trips["date"], file)
    return trips, lines


def tell_stray_lists(dates: pd.Series, trips: pd.Series, file: str) -> None:
    """Tell of the `dates` of a list that are far from its others, and over a year from those of the `trips`."""
    day = day_numbers(dates)
    trip_days = day_numbers(trips)
    is_far = (day < trip_days.min() - DAYS_PER_YEAR) | (day > trip_days.max() + DAYS_PER_YEAR)
    stray = dates[_is_stray(dates) & is_far]
    if len(stray):
        tell(
            STRAY_DATE(
                f"{file}, row {stray.index[0]}: the date is {spelt(stray.iloc[0])}, but the trips run from "
                f"{_span(trips)}. Such rows, {len(stray):,} in all, are missing from the lists that they belong to. "
                "Correct their dates."
            )
        )


def _span(dates: pd.Series) -> str:
    return f"{spelt(dates.min())} to {spelt(dates.max())}"


def _is_stray(dates: pd.Series) -> Flags:
    day = day_numbers(dates)
    day -= day.min()
    rows_on = np.bincount(day)
    days = np.flatnonzero(rows_on)
    if len(day) < FEWEST_ROWS or len(days) < 2:
        return np.zeros(len(day), dtype=bool)
    gap = np.diff(days)
    is_wide = gap > max(SHORTEST_GAP, TIMES_USUAL_GAP * np.median(gap))
    rows_before = rows_on[days].cumsum()[:-1]
    few = max(1, STRAY_SHARE * len(day))
    first = days[1:][is_wide & (rows_before <= few)].max(initial=0)
    last = days[:-1][is_wide & (len(day) - rows_before <= few)].min(initial=days[-1])
    return (day < first) | (day > last)


def _check_span(dates: pd.Series, file: str) -> None:
    """Refuse trips that span too many years, and tell of a gap that many of them lie beyond."""
    days = pd.Series(dates.unique()).sort_values(ignore_index=True)
    day = day_numbers(days)
    if day[-1] - day[0] > MOST_YEARS * DAYS_PER_YEAR:
        raise InputError(
            f"{file}: the trips run from {spelt(days.iloc[0])} (row {dates.idxmin()}) to {spelt(days.iloc[-1])} (row "
            f"{dates.idxmax()}), but the limit is {MOST_YEARS} years. Correct the dates that are wrong, or remove "
            "those trips and their lines."
        )
    gap = np.diff(day)
    if gap.max(initial=0) > DAYS_PER_YEAR:
        before = days[gap.argmax()]
        tell(
            LONG_GAP(
                f"{file} has no trip between {spelt(before)} and {spelt(days[gap.argmax() + 1])}, with "
                f"{(dates <= before).sum():,} before and {(dates > before).sum():,} after. Periods count from the "
                "first trip, so correct any dates that stand for an unknown one."
            )
        )


def with_guests_anonymous(trips: pd.DataFrame, file: str, flow: Flow) -> pd.DataFrame:
    """The trips, without the household where it stands for many, as the number that a till gives to all guests."""
    household = trips["household"]
    counts = household.value_counts()
    counts = counts[counts > 0]
    if len(counts) < 2:
        return trips
    suspects = counts[counts > TIMES_MEDIAN_TRIPS * counts.iloc[1:].median()]
    if suspects.empty:
        return trips
    theirs = trips.loc[household.isin(suspects.index), ["household", "date"]].drop_duplicates()
    shopping_days = theirs["household"].value_counts()[suspects.index]
    is_daily = suspects > np.ptp(day_numbers(trips["date"])) + 1
    is_many = (suspects >= TRIPS_PER_DAY * shopping_days) | (is_daily & (suspects > SHARE_OF_TRIPS * counts.sum()))
    many = suspects[is_many]
    if many.empty:
        return trips

    is_guest = household.isin(many.index)
    flow.flag(is_guest, "trips", "the household stands for many, so the trip is anonymous")
    names = shortlist([f"'{name}'" for name in sorted(many.index)], MOST_NAMED)
    tell(
        MANY_AS_ONE(
            f"{file}: household {names} has {many.sum():,} trips, or {is_guest.mean():.0%} of all, where the median "
            f"household has {counts.median():g}. It is taken to stand for many, such as guests without a card, and its "
            "trips count as anonymous. Leave household empty for such trips."
        )
    )
    return trips.assign(household=household.mask(is_guest))
