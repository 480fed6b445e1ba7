"""Choosing the trips that enter the analysis, and giving each a group and a market."""

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow

WEEKS_PER_YEAR = 52
# A source may tell these of a trip's store.
PLACES = ["city", "chain", "region"]
_GROUP = re.compile(r"(?P<name>[^:]+):(?P<lowest>[0-9.]+)(?:(?P<open>\+)|-(?P<highest>[0-9.]+))?")


class Dropped(IntEnum):
    """The first reason for leaving a trip out.

    A trip whose purchase cannot be measured goes whole, so that it does not pass for the outside option.
    """

    UNSTEADY = 1
    NEVER_BUYS = 2
    NO_SIZE = 3
    NO_PRICE = 4
    TOO_LARGE = 5


# `marked` has every trip with its period, whether it is `buying`, why it is `dropped`, and its `trait` for groups.
# The empty row in `every_trip` adds the columns that a source may lack.
_MARKED = f"""
WITH every_trip AS NOT MATERIALIZED (
    FROM trips UNION ALL BY NAME
    SELECT true AS steady, 1.0::DOUBLE AS household_size, 1.0::DOUBLE AS income, 1.0::DOUBLE AS children WHERE false
), bought AS MATERIALIZED (
    SELECT trip, bool_and(coalesce(litres * packs > 0, false)) AS sized,
        bool_and(coalesce(dollars > 0, false)) AS priced
    FROM lines GROUP BY trip
), large AS (
    SELECT DISTINCT trip, true AS too_large FROM lines WHERE $largest::DOUBLE IS NOT NULL
    GROUP BY trip, product HAVING round(total(litres * packs) / $largest::DOUBLE, 9) > 1
), buyers AS (
    SELECT DISTINCT household, true AS buyer FROM every_trip SEMI JOIN bought USING (trip) WHERE steady OR NOT $static
), kept AS NOT MATERIALIZED (
    SELECT every_trip.*, sized IS NOT NULL AS buying, (week - 1) // $period_weeks + 1 AS period,
        CASE WHEN $static AND NOT steady THEN {Dropped.UNSTEADY}
            WHEN $only_buyers AND household IS NOT NULL AND buyer IS NULL THEN {Dropped.NEVER_BUYS}
            WHEN NOT sized THEN {Dropped.NO_SIZE}
            WHEN NOT priced THEN {Dropped.NO_PRICE}
            WHEN too_large THEN {Dropped.TOO_LARGE} END AS dropped
    FROM every_trip LEFT JOIN bought USING (trip) LEFT JOIN large USING (trip) LEFT JOIN buyers USING (household)
), marked AS NOT MATERIALIZED ({{trait}})
"""
_ONE_GROUP = "SELECT *, 0.0::DOUBLE AS trait FROM kept"
_DEMOGRAPHIC = """
SELECT *, CASE $group_by WHEN 'income' THEN income WHEN 'children' THEN children ELSE household_size END AS trait
FROM kept
"""
# What the household bought per trip in all earlier weeks, to two decimals. Unknown in its first week.
_PAST_LITRES = """
FROM kept LEFT JOIN (
    SELECT household, week,
        round_even(100 * sum(litres) OVER earlier::DOUBLE / sum(trips) OVER earlier, 0) / 100 AS trait
    FROM (
        SELECT household, week, coalesce(sum((litres * packs)::DECIMAL(38, 15)), 0) AS litres,
            count(DISTINCT trip) AS trips
        FROM kept LEFT JOIN lines USING (trip) WHERE dropped IS NULL GROUP BY ALL
    ) WINDOW earlier AS (PARTITION BY household ORDER BY week ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
) USING (household, week)
"""
_COUNTS = "SELECT store, period, dropped, buying, steady, trait, count(*) AS trips FROM marked GROUP BY ALL"
_TRIPS = """
SELECT COLUMNS('^(trip|household|week|store|period|market|group|weight|city|chain|region)$')
FROM (FROM marked JOIN places USING (store, period) JOIN groups USING (trait) WHERE dropped IS NULL)
"""


def market_trips(trips: Rows, lines: Rows, settings: Mapping[str, Any], flow: Flow) -> Query:
    """The trips that enter the analysis, each with its group and its market, which is a store in a period.

    The settings are households, groups, group_by, period_weeks and perhaps largest_purchase. Of the rules for
    households, `buyers` (the paper's) keeps those that buy at least once; `static` keeps the years in which one
    reported steadily; `static_buyers` does both. A trip without a line is the outside option.
    """
    rule = settings["households"]
    if "static" in rule and "steady" not in trips.columns:
        raise InputError(f"households={rule} needs IRI's static panel, which this dataset lacks.")
    group_by = None if _is_one_group(settings["groups"]) else settings["group_by"]
    marked = _MARKED.format(trait=_trait_query(trips, group_by))
    named = {
        "trips": trips,
        "lines": lines,
        "static": "static" in rule,
        "only_buyers": "buyers" in rule,
        "group_by": group_by,
        "largest": settings.get("largest_purchase"),
        "period_weeks": settings["period_weeks"],
    }

    counts = Query(marked + _COUNTS, **named).frame()
    counts["group"] = group_of(counts["trait"].where(counts["dropped"].isna()), settings["groups"])
    counts = _report(counts, rule, group_by, flow)
    places = counts[["store", "period"]].drop_duplicates()
    places["market"] = market_name(places["store"], places["period"])
    groups = counts[["trait", "group"]].drop_duplicates()
    return Query(marked + _TRIPS, places=places, groups=groups, **named)


def _trait_query(trips: Rows, group_by: str | None) -> str:
    if group_by is None:
        return _ONE_GROUP
    if group_by == "past_litres":
        return _PAST_LITRES
    if group_by not in trips.columns:
        raise InputError(f"The trips have no column {group_by} to form groups from. Set groups=all for one group.")
    return _DEMOGRAPHIC


def _report(counts: pd.DataFrame, rule: str, group_by: str | None, flow: Flow) -> pd.DataFrame:
    """Record each step, and return the counts of the trips that are left."""

    def drop(unwanted: pd.Series, reason: str) -> pd.DataFrame:
        flow.count("trips", reason, counts["trips"].sum(), counts["trips"][unwanted].sum())
        return counts[~unwanted]

    def purchases() -> int:
        return int(counts["trips"][counts["buying"]].sum())

    if "static" in rule:
        counts = drop(counts["dropped"] == Dropped.UNSTEADY, "the household is not in that year's static panel")
    if "buyers" in rule:
        counts = drop(counts["dropped"] == Dropped.NEVER_BUYS, "the household never buys in the category")
    if "static" not in rule and counts["steady"].notna().any():
        reason = "the household reported unsteadily; households=static_buyers drops these"
        flow.count("trips", reason, counts["trips"].sum(), flagged=counts["trips"][~counts["steady"]].sum())
    if (too_large := counts["dropped"] == Dropped.TOO_LARGE).any():
        counts = drop(too_large, "it buys more of a product than largest_purchase")
        if not purchases():
            raise InputError("Every purchase is above largest_purchase, which is in the measure of size. Raise it.")
    before = purchases()
    counts = drop(counts["dropped"] == Dropped.NO_SIZE, "a purchase has an unknown barcode or volume")
    counts = drop(counts["dropped"] == Dropped.NO_PRICE, "a purchase has no price")
    measured = purchases()
    if group_by:
        counts = drop(counts["group"].isna(), f"{group_by} is unknown or in no group")
    causes = {"have an unknown amount or no price": before - measured, "are in no group": measured - purchases()}
    cause = " and ".join(f"{count:,} {text}" for text, count in causes.items() if count)
    if not purchases():
        raise InputError(f"No purchase is left: of {before:,}, {cause or 'none is by a household that is kept'}.")
    flow.check_loss(before - purchases(), before, "purchases", cause)
    return counts


def _is_one_group(groups: Sequence[str]) -> bool:
    return len(groups) == 1 and ":" not in groups[0]


def group_of(trait: pd.Series, groups: Sequence[str]) -> pd.Series:
    """The group of each value of a trait, or NaN if it is in none.

    `groups` are like `single:1`, `small:2-3` and `large:4+`. One bare name puts every trip in one group.
    """
    if _is_one_group(groups):
        return pd.Series(groups[0], index=trait.index, dtype="str")
    group = pd.Series(np.nan, index=trait.index, dtype="str")
    for text in groups:
        match = _GROUP.fullmatch(text)
        if match is None:
            raise InputError(f"groups: cannot read '{text}'. Write groups like single:1, small:2-3 or large:4+.")
        lowest = float(match["lowest"])
        highest = np.inf if match["open"] else float(match["highest"] or lowest)
        member = trait.between(lowest, highest)
        if group[member].notna().any():
            raise InputError(f"groups: '{text}' overlaps an earlier group.")
        group = group.mask(member, match["name"])
    return group


def period_of(week: pd.Series, period_weeks: int) -> pd.Series:
    return (week - 1) // period_weeks + 1


def market_name(store: pd.Series, period: pd.Series) -> pd.Series:
    return store.astype("str") + "-" + period.astype("str").str.zfill(3)


def deal_into_pools(trips: pd.Series, pools: int) -> dict[Any, str]:
    """The pool of each store, from its `trips`. From the largest down, each joins the pool that is smallest so far."""
    pool_sizes = np.zeros(pools)
    pool_of = {}
    for store, size in trips.sort_values(ascending=False, kind="stable").items():
        smallest = int(pool_sizes.argmin())
        pool_sizes[smallest] += size
        pool_of[store] = f"pool {smallest + 1:02d}"
    return pool_of


def trips_per_year(trips: Rows) -> dict[str | None, float]:
    """A household's trips in a year, by group and, under None, on average.

    Anonymous trips are left out. The result is empty if a group has no others.
    """
    text = """
    SELECT "group", count(household) AS trips, count(DISTINCT household) AS households,
        (SELECT count(DISTINCT week) FROM trips) AS weeks
    FROM trips GROUP BY ROLLUP ("group") ORDER BY ALL
    """
    rows = Query(text, trips=trips).frame()
    if (rows["households"] == 0).any():
        return {}
    rates = rows["trips"] / rows["households"] / (rows["weeks"] / WEEKS_PER_YEAR)
    return {None if pd.isna(group) else group: rate for group, rate in zip(rows["group"], rates, strict=True)}
