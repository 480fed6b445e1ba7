"""Choosing the trips that enter the analysis, and giving each a group and a market."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.errors import InputError
from bundledemand.flow import Flow

WEEKS_PER_YEAR = 52
_GROUP = re.compile(r"([^:]+):([0-9.]+)(\+|-[0-9.]+)?")


def market_trips(trips: pd.DataFrame, lines: pd.DataFrame, settings: Mapping[str, Any], flow: Flow) -> pd.DataFrame:
    """By the settings households, groups, group_by and period_weeks."""
    trips = select_households(trips, lines, settings["households"], flow)
    purchases = trips["trip"].isin(lines["trip"]).sum()
    trips = measurable(trips, lines, flow)
    measured = trips["trip"].isin(lines["trip"]).sum()
    if settings["group_by"] == "past_litres":
        trips = trips.assign(past_litres=past_litres(trips, lines))
    trips = assign_groups(trips, settings["groups"], settings["group_by"], flow)
    grouped = trips["trip"].isin(lines["trip"]).sum()
    causes = {"have an unknown amount or no price": purchases - measured, "are in no group": measured - grouped}
    cause = " and ".join(f"{count:,} {text}" for text, count in causes.items() if count)
    flow.check_loss(purchases - grouped, purchases, "purchases", cause)
    if not grouped:
        raise InputError(f"No purchase is left: of {purchases:,}, {cause or 'none is by a household that is kept'}.")
    return assign_markets(trips, settings["period_weeks"])


def past_litres(trips: pd.DataFrame, lines: pd.DataFrame) -> pd.Series:
    """What the household bought per trip in all earlier weeks, to two decimals. Unknown in its first week."""
    litres = trips["trip"].map((lines["litres"] * lines["packs"]).groupby(lines["trip"]).sum()).fillna(0)
    weekly = litres.groupby([trips["household"], trips["week"]]).agg(["sum", "size"])
    before = weekly.groupby("household").cumsum() - weekly
    return trips.join((before["sum"] / before["size"]).round(2).rename("past"), on=["household", "week"])["past"]


def select_households(trips: pd.DataFrame, lines: pd.DataFrame, households: str, flow: Flow) -> pd.DataFrame:
    """Apply the household rule.

    `buyers` (the paper's rule) keeps households that buy at least once; `static` keeps the years in which a
    household reported steadily; `static_buyers` does both. A trip without a line is the outside option.
    """
    if households in ("static", "static_buyers"):
        if "steady" not in trips:
            raise InputError(f"households={households} needs IRI's static panel, which this dataset lacks.")
        trips = flow.drop(trips, ~trips["steady"], "trips", "the household is not in that year's static panel")
    if households in ("buyers", "static_buyers"):
        buyers = trips.loc[trips["trip"].isin(lines["trip"]), "household"].unique()
        never = trips["household"].notna() & ~trips["household"].isin(buyers)
        trips = flow.drop(trips, never, "trips", "the household never buys in the category")
    if "steady" in trips and households in ("buyers", "all"):
        flow.flag(
            ~trips["steady"],
            "trips",
            "the household reported unsteadily; households=static_buyers drops these",
        )
    return trips


def measurable(trips: pd.DataFrame, lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """A trip whose purchase cannot be measured is dropped whole, so that it does not pass for the outside option."""
    for reason, unusable in (
        ("a purchase has an unknown barcode or volume", ~(lines["litres"] * lines["packs"] > 0)),
        ("a purchase has no price", ~(lines["dollars"] > 0)),
    ):
        trips = flow.drop(trips, trips["trip"].isin(lines.loc[unusable, "trip"]), "trips", reason)
    return trips


def assign_groups(trips: pd.DataFrame, groups: Sequence[str], group_by: str, flow: Flow) -> pd.DataFrame:
    """`groups` are like `single:1`, `small:2-3` and `large:4+`. One bare name puts every trip in one group."""
    if len(groups) == 1 and ":" not in groups[0]:
        return trips.assign(group=groups[0])
    if group_by not in trips:
        raise InputError(f"The trips have no column {group_by} to form groups from. Set groups=all for one group.")
    group = pd.Series(np.nan, index=trips.index, dtype="str")
    for text in groups:
        match = _GROUP.fullmatch(text)
        if match is None:
            raise InputError(f"groups: cannot read '{text}'. Write groups like single:1, small:2-3 or large:4+.")
        highest = np.inf if match[3] == "+" else float(match[3][1:] if match[3] else match[2])
        member = trips[group_by].between(float(match[2]), highest)
        if group[member].notna().any():
            raise InputError(f"groups: '{text}' overlaps an earlier group.")
        group = group.mask(member, match[1])
    return flow.drop(trips.assign(group=group), group.isna(), "trips", f"{group_by} is unknown or in no group")


def period_of(week: pd.Series, period_weeks: int) -> pd.Series:
    return (week - 1) // period_weeks + 1


def assign_markets(trips: pd.DataFrame, period_weeks: int) -> pd.DataFrame:
    """A market is a store in a period."""
    trips = trips.assign(period=period_of(trips["week"], period_weeks))
    places = trips[["store", "period"]].drop_duplicates()
    places["market"] = market_name(places["store"], places["period"])
    return trips.merge(places, on=["store", "period"])


def market_name(store: pd.Series, period: pd.Series) -> pd.Series:
    return store.astype("str") + "-" + period.astype("str").str.zfill(3)


def trips_per_year(trips: pd.DataFrame) -> tuple[float, dict[str, float]]:
    """A household's trips in a year, on average and by group."""
    years = trips["week"].nunique() / WEEKS_PER_YEAR
    by_group = trips.groupby("group")["household"]
    return len(trips) / trips["household"].nunique() / years, (by_group.size() / by_group.nunique() / years).to_dict()
