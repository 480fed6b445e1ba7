"""Finding each line's trip, also where a receipt's number is unique only within a store or a day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import SHOWN_PER_KIND, Problems
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.reading.distinct import dates_by_value, distinct_values, has_categories, spelt_out
from bundledemand.reading.streaming import whole_numbers

# What a receipt's number may be unique within, in the order in which they are tried.
SCOPES = (["store"], ["date"], ["store", "date"])

OTHER_STORE = NoticeKind("other_store", Severity.CARE, "some lines name another store than their trip's")


class Match(NamedTuple):
    """A number for the key of each of the `trips`, and the same for the `lines`, with -1 where no trip has the key."""

    trips: Ints
    lines: Ints

    def within(self, other: "Match") -> "Match":
        """The match on both keys."""
        width = other.trips.max() + 1
        found = (self.lines >= 0) & (other.lines >= 0)
        lines = np.where(found, self.lines * width + other.lines, -1)
        return _match(pd.Series(self.trips * width + other.trips), pd.Series(lines))


def matched_trips(
    trips: pd.DataFrame, lines: pd.DataFrame, files: dict[str, str], problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trips in the order of their names, which are unique, and the lines with their trip's position as `trip`.

    Names that are all whole numbers become integers. A number that is used again gains its store, its date or both.
    """
    trips = trips.assign(trip=_compact(trips["trip"]))
    lines = lines.assign(trip=_compact(lines["trip"]))
    match = _match(trips["trip"], lines["trip"])
    scope: Sequence[str] = ()
    if match.trips.max() + 1 < len(trips):
        scope = _scope(trips, lines, match.trips, files, problems)
    if "date" in scope:
        with problems.catching():
            lines["date"] = dates_by_value(lines["date"], files["lines"])
        if lines["date"].dtype.kind != "M" or trips["date"].dtype.kind != "M":
            return trips, lines
    for name in scope:
        match = match.within(_match(trips[name], lines[name]))
    _report_unknown(lines, match.lines < 0, scope, trips, files, problems)
    if problems.messages:
        return trips, lines

    # Each key now has one trip, and its number is that trip's position.
    if "store" in lines and "store" not in scope:
        _compare_stores(trips, lines, match.lines, files)
    trips["trip"] = _names(trips, scope)
    position = match.lines
    if not trips["trip"].is_monotonic_increasing:
        order = trips["trip"].argsort().to_numpy()
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        trips = trips.take(order)
        position = rank[position]
    return trips, lines.drop(columns=["store", "date"], errors="ignore").assign(trip=position.astype(np.int32))


def _compact(names: pd.Series) -> pd.Series:
    numbers = None if names.dtype.kind == "i" else whole_numbers(pa.array(names))
    return names if numbers is None else pd.Series(np.asarray(numbers), index=names.index)


def _match(known: pd.Series, wanted: pd.Series) -> Match:
    """Keys are numbered in the order in which they first appear among those `known`."""
    if has_categories(known) or has_categories(wanted):
        ours = distinct_values(known)
        theirs = distinct_values(wanted)
        return Match(ours.code, _match(ours.values, theirs.values).lines[theirs.code])
    if known.dtype.kind != wanted.dtype.kind:
        return _match(known.astype("str"), wanted.astype("str"))
    if known.dtype.kind == "i" and wanted.is_monotonic_increasing and (np.diff(known) > 0).all():
        # Most exports are in order, which needs no table of the keys.
        position = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        return Match(np.arange(len(known)), np.where(known.to_numpy()[position] == wanted, position, -1))
    code, keys = pd.factorize(known)
    position = pc.index_in(pa.array(wanted), value_set=pa.array(keys.array))
    return Match(code, np.asarray(position.fill_null(-1), dtype=np.int64))


def _scope(
    trips: pd.DataFrame, lines: pd.DataFrame, number: Ints, files: dict[str, str], problems: Problems
) -> Sequence[str]:
    """The columns that tell apart the trips of one `number`. If the lines lack them, or none do, that is reported."""
    keys = trips[["store", "date"]].assign(trip=number)
    for scope in SCOPES:
        if set(scope) <= set(lines) and not keys.duplicated(["trip", *scope]).any():
            return scope

    repeated = keys.duplicated()
    if repeated.any():
        fault = (
            "with one store and date. If two exports overlap, remove the second's rows there and in "
            f"{files['lines']}. If these are two receipts, as of two tills, add the till to trip in both files."
        )
    else:
        repeated = keys.duplicated("trip")
        scope = next(scope for scope in SCOPES if not keys.duplicated(["trip", *scope]).any())
        fault = (
            f"since each {' and '.join(scope)} has its own receipt numbers. Keep all trips, and give "
            f"{files['lines']} the {'columns' if len(scope) > 1 else 'column'} {' and '.join(scope)} too."
        )
    row = repeated.idxmax()
    others = f" The same holds for {repeated.sum() - 1:,} more rows." if repeated.sum() > 1 else ""
    problems.add(f"{files['trips']}, row {row}: trip '{trips['trip'][row]}' is listed twice, {fault}{others}")
    return ()


def _names(rows: pd.DataFrame, scope: Sequence[str]) -> pd.Series:
    """Each row's trip, as `3` or as `3 at north on 2024-01-31`."""
    names = rows["trip"]
    if scope:
        names = pd.Series(pa.array(names).cast(pa.large_string()), index=rows.index, dtype="str")
    if "store" in scope:
        names = names + " at " + spelt_out(rows["store"]).fillna("")
    if "date" in scope:
        dates = distinct_values(rows["date"])
        names = names + " on " + spelt_out(dates.as_names(dates.values.dt.strftime("%Y-%m-%d")))
    return names


def _report_unknown(
    lines: pd.DataFrame,
    unknown: np.ndarray,
    scope: Sequence[str],
    trips: pd.DataFrame,
    files: dict[str, str],
    problems: Problems,
) -> None:
    """Report each trip that is not listed. A near name would be another receipt's, so none is offered."""
    if not unknown.any():
        return
    rows = lines.loc[unknown, ["trip", *scope]].drop_duplicates()
    rows = rows[rows["trip"] != ""]
    remedy = "Add the trip there, or remove its lines."
    if unknown.all():
        remedy = f"No line's trip is. Write them as there, where the first is '{_names(trips.head(1), scope).iloc[0]}'."
    for row, name in _names(rows.head(SHOWN_PER_KIND), scope).items():
        problems.add(f"{files['lines']}, row {row}: trip '{name}' is not in {files['trips']}. {remedy}")
    if len(rows) > SHOWN_PER_KIND:
        problems.add(f"... and {len(rows) - SHOWN_PER_KIND:,} more like that.")


def _compare_stores(trips: pd.DataFrame, lines: pd.DataFrame, position: Ints, files: dict[str, str]) -> None:
    """Lines of another store are what is left if reused numbers were removed from the trips alone."""
    stores = _match(trips["store"], lines["store"])
    elsewhere = np.flatnonzero((stores.lines >= 0) & (stores.lines != stores.trips[position]))
    if len(elsewhere):
        line = lines.iloc[elsewhere[0]]
        tell(
            OTHER_STORE(
                f"{files['lines']}, row {line.name}: trip '{line['trip']}' is at {line['store']}, but {files['trips']} "
                f"has it at {trips['store'].iloc[position[elsewhere[0]]]}. All {len(elsewhere):,} such lines count for "
                "the trip's store. If each store has its own receipt numbers, list every store's trips."
            )
        )
