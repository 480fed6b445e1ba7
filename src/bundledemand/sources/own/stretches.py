"""Stretches of days on which the tables disagree, as where one export ends early or two overlap."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.sources.own.dated import DAYS_PER_WEEK, day_numbers, spelt

# A stretch is named if it has this many trips, and at the rate of the other days its chance is below exp(-SURPRISE).
FEWEST_TRIPS = 10
SURPRISE = 40
MOST_NAMED = 3

DATES_NOT_COVERED = NoticeKind("dates_not_covered", Severity.CARE, "a table does not cover all the trips' dates")
REPEATED_LINES = NoticeKind("repeated_lines", Severity.CARE, "the lines of some dates seem to be there twice")


class Pattern(NamedTuple):
    """What should not hold for days on end: that all trips counted in the column `among` are also in `hits`."""

    among: str
    hits: str
    kind: NoticeKind
    message: str


PATTERNS = [
    Pattern(
        among="trips",
        hits="not_buying",
        kind=DATES_NOT_COVERED,
        message="{lines} has no line {stretches}. Those trips count as buying nothing. Add their lines, or remove "
        "them from {trips} if nothing was on sale.",
    ),
    Pattern(
        among="trips",
        hits="buying",
        kind=DATES_NOT_COVERED,
        message="{trips} has no trip without a purchase {stretches}. Add those trips, which are the outside option.",
    ),
    Pattern(
        among="buying",
        hits="repeated",
        kind=REPEATED_LINES,
        message="{lines} has every line more than once {stretches}, as where two exports overlap. They count as "
        "further packs. Take those dates from one export only.",
    ),
]


def tell_stretches(trips: pd.DataFrame, lines: pd.DataFrame, files: dict[str, str]) -> None:
    """Tell of each of the `PATTERNS`, in all stores or in one. The `lines` are `in_order`, and not yet netted."""
    days = _store_days(trips, lines)
    all_stores = days.drop(columns="store").groupby("day", as_index=False).sum().assign(store="")
    for pattern in PATTERNS:
        everywhere = _unbroken(all_stores, pattern)
        others = days
        for stretch in everywhere.itertuples():
            others = others[~others["day"].between(stretch.first, stretch.last)]
        found = pd.concat([everywhere, _unbroken(others, pattern)])
        if len(found):
            tell(pattern.kind(pattern.message.format(stretches=_described(found), **files)))


def tell_unlisted_weeks(weekly: pd.DataFrame, trips: pd.DataFrame, start: pd.Timestamp, file: str) -> None:
    """Tell if many trips fall in weeks for which a table of lists, by week, has no row in any store."""
    trips_in = pd.Series(np.bincount(trips["week"]))
    trips_in = trips_in[trips_in > 0]
    is_listed = trips_in.index.isin(weekly["week"].unique())
    if trips_in[~is_listed].sum() <= Flow.TOLERATED_LOSS * len(trips):
        return
    first_day = day_numbers(pd.Series([start]))[0] + (trips_in.index - 1) * DAYS_PER_WEEK
    weeks = pd.DataFrame({"day": first_day, "trips": trips_in, "stretch": is_listed.cumsum()})[~is_listed]
    found = weeks.groupby("stretch").agg(first=("day", "min"), last=("day", "max"), trips=("trips", "sum"))
    found = found.assign(last=found["last"] + DAYS_PER_WEEK - 1, store="")
    tell(DATES_NOT_COVERED(f"{file} has no list that holds {_described(found)}. Add the lists of those dates."))


def _store_days(trips: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """By store and day, in order: the trips, those `buying` and `not_buying`, and those whose lines are `repeated`."""
    trip = lines["trip"].to_numpy()
    buying = np.zeros(len(trips), dtype=bool)
    buying[trip] = True
    repeated = buying.copy()
    repeated[trip[~_has_twin(lines)]] = False

    day = day_numbers(trips["date"])
    start = day.min()
    span = day.max() - start + 1
    cell, cells = pd.factorize(trips["store"].cat.codes.to_numpy(np.int64) * span + day - start)
    counts = {
        "store": trips["store"].cat.categories[cells // span],
        "day": start + cells % span,
        "trips": np.bincount(cell),
        "buying": np.bincount(cell[buying], minlength=len(cells)),
        "repeated": np.bincount(cell[repeated], minlength=len(cells)),
    }
    days = pd.DataFrame(counts).sort_values(["store", "day"])
    return days.assign(not_buying=days["trips"] - days["buying"])


def _has_twin(lines: pd.DataFrame) -> Flags:
    """Whether a line is the same as the one before or after it."""
    same = np.ones(max(len(lines) - 1, 0), dtype=bool)
    for name in ("trip", "item", "packs", "dollars"):
        values = lines[name].to_numpy()
        is_unknown = pd.isna(values)
        same &= (values[1:] == values[:-1]) | (is_unknown[1:] & is_unknown[:-1])
    return (np.append(same, False) | np.append(False, same))[: len(lines)]


def _unbroken(days: pd.DataFrame, pattern: Pattern) -> pd.DataFrame:
    """The store, `first` and `last` day and `trips` of each stretch of the pattern that is too long for chance."""
    days = days[days[pattern.among] > 0]
    is_full = days[pattern.hits] == days[pattern.among]
    stretch = (~is_full | (days["store"] != days["store"].shift())).cumsum()
    by_stretch = days[is_full].groupby(stretch[is_full])
    found = by_stretch.agg(
        store=("store", "first"), first=("day", "min"), last=("day", "max"), trips=(pattern.among, "sum")
    )

    # The rate on other days is the store's own, drawn toward that of all stores by the weight of two trips.
    totals = days.groupby("store")[[pattern.hits, pattern.among]].sum()
    hits = totals[pattern.hits]
    among = totals[pattern.among]
    trips = found["trips"]
    overall = (hits.sum() - trips + 1) / (among.sum() - trips + 2)
    store = totals.index.get_indexer(found["store"])
    rate = (hits.to_numpy()[store] - trips + 2 * overall) / (among.to_numpy()[store] - trips + 2)
    return found[(trips >= FEWEST_TRIPS) & (-trips * np.log(rate) > SURPRISE)]


def _described(stretches: pd.DataFrame) -> str:
    """The longest stretches in words, such as `at north from 2024-05-01 to 2024-06-30 (361 trips)`."""
    parts = []
    for stretch in stretches.nlargest(MOST_NAMED, "trips").itertuples():
        place = f"at {stretch.store} " if stretch.store else ""
        first = spelt(np.datetime64(int(stretch.first), "D"))
        last = spelt(np.datetime64(int(stretch.last), "D"))
        parts.append(f"{place}from {first} to {last} ({stretch.trips:,} trips)")
    if len(stretches) > len(parts):
        parts.append(f"and in {len(stretches) - len(parts):,} more stretches")
    return ", ".join(parts)
