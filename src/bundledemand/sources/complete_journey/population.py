"""The Complete Journey's trips as the population of Wang's model: how large they are, and what they buy together."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.trips import market_name
from bundledemand.sources.complete_journey.baskets import JourneyTables, load
from bundledemand.sources.complete_journey.breakfast import TYPES, weekly_trips

# The least number of other lines on a trip of each size.
TRIP_SIZES = {"tiny_trip": 0, "small_trip": 3, "medium_trip": 8, "large_trip": 20, "huge_trip": 40}
# The smallest size is the base, and has no column or moments of its own.
LARGER_SIZES = list(TRIP_SIZES)[1:]


class JourneyPopulation(NamedTuple):
    """Who is in the markets.

    Attributes:
        households: A row for each household and store pool that it visits.
        people: The number of trips in each market.
        kinds: Each market's mix of trip sizes.
        joint: The shares of trips that buy each category and both, by market.
    """

    households: pd.DataFrame
    people: pd.DataFrame
    kinds: pd.DataFrame
    joint: pd.DataFrame


def read_population(buyers: Mapping[str, pd.Series], flow: Flow) -> JourneyPopulation:
    """The population, given each of the two categories' trips with a purchase."""
    journey = load(flow)
    trips = weekly_trips(journey, flow)
    trips["size"] = _trip_sizes(trips, journey)
    trips["market"] = market_name(trips["store"], trips["period"])
    return JourneyPopulation(
        households=trips.drop_duplicates(["store", "household"]),
        people=trips.groupby(["store", "period"]).size().rename("people").reset_index(),
        kinds=_kinds(trips),
        joint=_joint(trips, buyers),
    )


def _trip_sizes(trips: pd.DataFrame, journey: JourneyTables) -> np.ndarray:
    """The name of each trip's size, by its lines of anything but cereal and milk."""
    transactions, products, _ = journey
    breakfast = products.loc[products["product_type"].isin([*TYPES["cereal"], *TYPES["milk"]]), "product_id"]
    by_basket = transactions.loc[~transactions["product_id"].isin(breakfast), "basket_id"].value_counts()
    other_lines = trips["trip"].map(by_basket).fillna(0)
    size = np.searchsorted(list(TRIP_SIZES.values()), other_lines, side="right") - 1
    return np.array(list(TRIP_SIZES))[size]


def _kinds(trips: pd.DataFrame) -> pd.DataFrame:
    kinds = trips.groupby(["market", "size"]).size().rename("weight").reset_index()
    for name in LARGER_SIZES:
        kinds[name] = (kinds["size"] == name).astype(float)
    return kinds.drop(columns="size")


def _joint(trips: pd.DataFrame, buyers: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The table `joint`. As in a user's, an empty `group` is all trips, and an empty `second` no second term."""
    first, second = sorted(buyers)
    buys_first = trips["trip"].isin(buyers[first])
    buys_second = trips["trip"].isin(buyers[second])
    buys_both = buys_first & buys_second
    first_term = f"category={first}"
    second_term = f"category={second}"

    parts = [_shares(buys_both, trips).assign(name="together", group="", second=second_term, first=first_term)]
    for size in LARGER_SIZES:
        sized = trips[trips["size"] == size]
        parts += [
            _shares(buys_first, sized).assign(name="rates", group=size, second="", first=first_term),
            _shares(buys_second, sized).assign(name="rates", group=size, second="", first=second_term),
            _shares(buys_both, sized).assign(name="by size", group=size, second=second_term, first=first_term),
        ]
    return pd.concat(parts, ignore_index=True)


def _shares(buys: pd.Series, trips: pd.DataFrame) -> pd.DataFrame:
    """By market, the share of `trips` that buy, and their number."""
    return buys.groupby(trips["market"]).agg(share="mean", households="size").reset_index()
