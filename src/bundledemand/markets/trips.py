"""Choosing the trips that enter the analysis, and giving each a group and a market."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.groups import UNKNOWN, Grouping

WEEKS_PER_YEAR = 52
# A source may tell these of a trip's store.
PLACES = ["city", "chain", "region"]


class Dropped(IntEnum):
    """The first reason for leaving a trip out.

    A trip whose purchase cannot be measured goes whole, so that it does not pass for the outside option.
    """

    UNSTEADY = 1
    NEVER_BUYS = 2
    NO_SIZE = 3
    NO_PRICE = 4
    TOO_LARGE = 5


# `marked` has every trip with its period, whether it is `buying`, why it is `dropped`, and its traits for groups.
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
), marked AS NOT MATERIALIZED ({{with_traits}})
"""
# What the household bought per trip in all earlier weeks, to two decimals. Unknown in its first week.
_PAST_LITRES = """
FROM kept LEFT JOIN (
    SELECT household, week,
        round_even(100 * sum(litres) OVER earlier::DOUBLE / sum(trips) OVER earlier, 0) / 100 AS past_litres
    FROM (
        SELECT household, week, coalesce(sum((litres * packs)::DECIMAL(38, 15)), 0) AS litres,
            count(DISTINCT trip) AS trips
        FROM kept LEFT JOIN lines USING (trip) WHERE dropped IS NULL GROUP BY ALL
    ) WINDOW earlier AS (PARTITION BY household ORDER BY week ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
) USING (household, week)
"""
_COUNTS = "SELECT store, period, dropped, buying, steady, {traits} count(*) AS trips FROM marked GROUP BY ALL"
_TRIPS = """
SELECT COLUMNS('^(trip|household|week|store|period|market|group|weight|city|chain|region)$')
FROM (FROM marked JOIN places USING (store, period) JOIN groups ON {same_traits} WHERE dropped IS NULL)
"""


def market_trips(trips: Rows, lines: Rows, settings: Mapping[str, Any], flow: Flow) -> Query:
    """The trips that enter the analysis, each with its group and its market, which is a store in a period.

    The settings are households, groups, group_by, period_weeks and perhaps unknown_traits and largest_purchase. Of the
    rules for households, `buyers` (the paper's) keeps those that buy at least once; `static` keeps the years in which
    one reported steadily; `static_buyers` does both. A trip without a line is the outside option.
    """
    rule = settings["households"]
    if "static" in rule and "steady" not in trips.columns:
        raise InputError(f"households={rule} needs IRI's static panel, which this dataset lacks.")
    grouping = Grouping(settings["groups"], settings["group_by"])
    traits = list(grouping.ranges)
    marked = _MARKED.format(with_traits=_with_traits(trips, traits))
    named = {
        "trips": trips,
        "lines": lines,
        "static": "static" in rule,
        "only_buyers": "buyers" in rule,
        "largest": settings.get("largest_purchase"),
        "period_weeks": settings["period_weeks"],
    }

    counting = _COUNTS.format(traits="".join(f"{trait}, " for trait in traits))
    tally = _Tally(Query(marked + counting, **named).frame(), flow)
    tally.choose_households(rule)
    before = tally.purchases()
    losses = {"have an unknown amount or no price": tally.drop_unmeasured()}
    losses |= tally.form_groups(grouping, settings.get("unknown_traits", "auto"))
    _report_losses(losses, before, flow)

    places = tally.counts[["store", "period"]].drop_duplicates()
    places["market"] = market_name(places["store"], places["period"])
    groups = tally.counts[[*traits, "group"]].drop_duplicates()
    same_traits = " AND ".join(f"marked.{trait} IS NOT DISTINCT FROM groups.{trait}" for trait in traits)
    return Query(marked + _TRIPS.format(same_traits=same_traits or "true"), places=places, groups=groups, **named)


def _with_traits(trips: Rows, traits: Sequence[str]) -> str:
    """The query that gives the trips that are `kept` a column for each of these."""
    for trait in traits:
        if trait != "past_litres" and trait not in trips.columns:
            raise InputError(f"The trips have no column {trait} to form groups from. Set groups=all for one group.")
    return _PAST_LITRES if "past_litres" in traits else "FROM kept"


class _Tally:
    """The `counts` of the trips that are left, by all that decides their fate. Each step is recorded in the flow."""

    def __init__(self, counts: pd.DataFrame, flow: Flow) -> None:
        self.counts = counts
        self._flow = flow

    def purchases(self, among: pd.Series | bool = True) -> int:
        return int(self.counts["trips"][self.counts["buying"] & among].sum())

    def choose_households(self, rule: str) -> None:
        """Apply the setting households, and the limit on purchases."""
        if "static" in rule:
            self._drop(self._marked(Dropped.UNSTEADY), "the household is not in that year's static panel")
        if "buyers" in rule:
            self._drop(self._marked(Dropped.NEVER_BUYS), "the household never buys in the category")
        if "static" not in rule and self.counts["steady"].notna().any():
            self._flag(
                ~self.counts["steady"], "the household reported unsteadily; households=static_buyers drops these"
            )
        if self._marked(Dropped.TOO_LARGE).any():
            self._drop(self._marked(Dropped.TOO_LARGE), "it buys more of a product than largest_purchase")
            if not self.purchases():
                raise InputError("Every purchase is above largest_purchase, which is in the measure of size. Raise it.")

    def drop_unmeasured(self) -> int:
        """Returns the number of purchases that are lost."""
        without_size = self._drop(self._marked(Dropped.NO_SIZE), "a purchase has an unknown barcode or volume")
        without_price = self._drop(self._marked(Dropped.NO_PRICE), "a purchase has no price")
        return without_size + without_price

    def form_groups(self, grouping: Grouping, unknown_traits: str) -> dict[str, int]:
        """Give the counts a `group`, and return the purchases that are lost, by their cause.

        With `auto`, trips of an unknown trait form a group unless their loss is one that any step may cause without a
        warning. So few could not carry the parameters that each group has.
        """
        self.counts = self.counts.assign(group=grouping.of(self.counts))
        if not grouping.ranges:
            return {}
        traits = " or ".join(grouping.ranges)
        losses = {"are in no group": self._drop(self.counts["group"].isna(), f"{traits} is in no group")}

        unknown = self.counts[list(grouping.ranges)].isna().any(axis="columns")
        are_many = self.purchases(unknown) > Flow.TOLERATED_LOSS * self.purchases()
        if unknown_traits == "group" or (unknown_traits == "auto" and are_many):
            if unknown.all():
                raise InputError(f"No trip has a known {traits} to form groups from. Set groups=all for one group.")
            self._flag(unknown, f"{traits} is unknown; these form the group {UNKNOWN}")
        else:
            remedy = "unknown_traits=group keeps these"
            losses[f"have an unknown {traits} ({remedy})"] = self._drop(unknown, f"{traits} is unknown; {remedy}")
        return losses

    def _marked(self, reason: Dropped) -> pd.Series:
        return self.counts["dropped"] == reason

    def _drop(self, unwanted: pd.Series, reason: str) -> int:
        """Returns the number of purchases among the trips that go."""
        lost = self.purchases(unwanted)
        self._flow.count("trips", reason, self.counts["trips"].sum(), self.counts["trips"][unwanted].sum())
        self.counts = self.counts[~unwanted]
        return lost

    def _flag(self, noted: pd.Series, reason: str) -> None:
        self._flow.count("trips", reason, self.counts["trips"].sum(), flagged=self.counts["trips"][noted].sum())


def _report_losses(losses: Mapping[str, int], purchases: int, flow: Flow) -> None:
    """Refuse the loss of all the purchases, and warn of that of many."""
    lost = sum(losses.values())
    cause = " and ".join(f"{count:,} {text}" for text, count in losses.items() if count)
    if lost == purchases:
        raise InputError(f"No purchase is left: of {purchases:,}, {cause or 'none is by a household that is kept'}.")
    flow.check_loss(lost, purchases, "purchases", cause)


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
