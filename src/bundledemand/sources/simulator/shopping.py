"""Simulated households, their trips and what they choose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.core.seeds import stream
from bundledemand.markets.trips import market_name
from bundledemand.sources.simulator.calendar import DAYS_PER_PERIOD, PERIODS_PER_YEAR
from bundledemand.sources.simulator.geography import REGIONS, Store
from bundledemand.sources.simulator.world import OFFER_PACKS, OFFERS, World

# Beside the households of the design, per hundred of them: some who never buy soft drinks,
# some whose size is unknown, and some who report in only part of each year.
ABSTAINERS = 3
UNKNOWN_SIZE = 1
UNSTEADY = 5
# The periods of each year in which an unsteady household reports.
REPORTED_PERIODS = 9
NO_BUNDLE = -1


class Shopping(NamedTuple):
    """What the households did.

    Attributes:
        trips: Store, household, day (from 0) and bundle (or `NO_BUNDLE`).
        synergies: The true γ of each bundle of several units that a group bought in a market.
    """

    trips: pd.DataFrame
    synergies: pd.DataFrame


def draw_households(seed: int, count: int, single_share: float, regions: int = len(REGIONS)) -> pd.DataFrame:
    """Panelists, indexed by IRI's identifier, whose first digit tells the city."""
    rng = stream(seed, "households")
    total = count + count * (ABSTAINERS + UNKNOWN_SIZE) // 100
    number = np.arange(total)
    region = number % regions
    single = rng.random(total) < single_share
    unknown = number >= total - count * UNKNOWN_SIZE // 100
    return pd.DataFrame(
        {
            "region": region,
            "group": np.where(single, "single", "multi"),
            "size": np.where(single, 1, rng.choice([2, 3, 4, 5, 6], total, p=[0.5, 0.2, 0.18, 0.08, 0.04])),
            "size_known": ~unknown,
            "abstains": (number >= count) & ~unknown,
            "steady": rng.random(total) >= UNSTEADY / 100,
            "income_code": rng.integers(1, 13, total),
        },
        index=pd.Index((1 + 2 * region) * 1_000_000 + number, name="household"),
    )


def shop_everywhere(world: World, stores: Sequence[Store], households: pd.DataFrame) -> Shopping:
    """Every trip to those of `stores` that the panel visits."""
    parts = [shop(world, store, households) for store in stores if store.panel]
    return Shopping(
        trips=pd.concat([part.trips for part in parts], ignore_index=True),
        synergies=pd.concat([part.synergies for part in parts], ignore_index=True),
    )


def shop(world: World, store: Store, households: pd.DataFrame) -> Shopping:
    """Every trip to one store."""
    rng = stream(world.seed, "trips", store.key)
    local = households[households["region"] == store.region]
    shelves = store.shelves(world)
    who, day = _draw_trips(world, local, rng)
    period = day // DAYS_PER_PERIOD

    bundle = np.full(len(who), NO_BUNDLE)
    synergies = []
    for group in world.design.groups:
        delta = world.utilities(store.key, shelves, group)
        buyers = (local["group"] == group) & ~local["abstains"]
        choosing = buyers.to_numpy()[who]
        bundle[choosing] = _choose(world.nested_probabilities(delta, group), period[choosing], rng)
        net = world.net_synergies(delta, shelves, group)
        synergies.append(_bought_synergies(world, store, group, net, period[choosing], bundle[choosing]))
    trips = pd.DataFrame({"store": store.key, "household": local.index[who], "day": day, "bundle": bundle})
    return Shopping(trips, pd.concat(synergies, ignore_index=True))


def _draw_trips(world: World, households: pd.DataFrame, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each reported trip's household (its position) and day, period by period. No household comes twice in a day."""
    design = world.design
    household_days = len(households) * DAYS_PER_PERIOD
    # The design's trips are those of buyers whose size is known.
    mean_trips = design.trips * (1 + (ABSTAINERS + UNKNOWN_SIZE) / 100)
    counts = np.minimum(rng.poisson(mean_trips, design.periods), household_days)
    period = np.repeat(np.arange(design.periods), counts)
    drawn = np.concatenate([rng.choice(household_days, count, replace=False) for count in counts])
    who, day_of_period = np.divmod(drawn, DAYS_PER_PERIOD)
    day = period * DAYS_PER_PERIOD + day_of_period
    reported = households["steady"].to_numpy()[who] | (period % PERIODS_PER_YEAR < REPORTED_PERIODS)
    return who[reported], day[reported]


def _choose(probabilities: Floats, period: Ints, rng: np.random.Generator) -> Ints:
    """A bundle for each trip, drawn with the `probabilities` (periods × bundles) of its period."""
    chosen = np.empty(len(period), dtype=np.int64)
    for now, cumulative in enumerate(probabilities.cumsum(axis=1)):
        rows = np.flatnonzero(period == now)
        chosen[rows] = np.searchsorted(cumulative, rng.random(len(rows)))
    return np.where(chosen < probabilities.shape[1], chosen, NO_BUNDLE)


def _bought_synergies(world: World, store: Store, group: str, net: Floats, period: Ints, bundle: Ints) -> pd.DataFrame:
    """Those of the synergies `net` (periods × bundles) that a trip's `period` and `bundle` of several units fall on."""
    several = (bundle != NO_BUNDLE) & (world.units[bundle] > 1)
    cells = np.unique(np.ravel_multi_index((period[several], bundle[several]), net.shape))
    periods, bundles = np.unravel_index(cells, net.shape)
    return pd.DataFrame(
        {
            "market": market_name(pd.Series(np.full(len(cells), store.key)), pd.Series(periods + 1)),
            "group": group,
            "bundle": world.labels.array[bundles],
            "net_synergy": net[periods, bundles],
        }
    )


def pack_lines(world: World, store: Store, trips: pd.DataFrame) -> pd.DataFrame:
    """The packs bought on those of `trips` that are to `store`.

    The columns are trip (its label), product and pack (their positions), packs and price.
    """
    buying = trips[(trips["store"] == store.key) & (trips["bundle"] != NO_BUNDLE)]
    edge_trip, edge = expand(world.starts, buying["bundle"].to_numpy())
    edge_product, edge_size = np.divmod(world.edge_offer[edge], len(OFFERS))
    edge_packs = OFFER_PACKS[edge_size]
    line_edge, pack = np.nonzero(edge_packs)
    trip = edge_trip[line_edge]
    product = edge_product[line_edge]
    period = buying["day"].to_numpy()[trip] // DAYS_PER_PERIOD
    return pd.DataFrame(
        {
            "trip": buying.index[trip],
            "product": product,
            "pack": pack,
            "packs": edge_packs[line_edge, pack],
            "price": store.shelves(world).pack_prices[period, product, pack],
        }
    )
