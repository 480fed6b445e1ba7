"""Simulated households, their trips and what they choose."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.core.seeds import stream
from bundledemand.markets.trips import market_name
from bundledemand.sources.simulator.geography import REGIONS, Store
from bundledemand.sources.simulator.world import OFFER_PACKS, OFFERS, World

DAYS_PER_PERIOD = 28
# Beside the households of the design, per hundred of them: some who never buy soft drinks,
# some whose size is unknown, and some who report in only part of each year.
ABSTAINERS, UNKNOWN_SIZE, UNSTEADY = 3, 1, 5


class Shopping(NamedTuple):
    """`trips` has store, household, day (from 0) and bundle (-1 for none). `synergies` has the true γ."""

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


def shop(world: World, store: Store, households: pd.DataFrame) -> Shopping:
    """Every trip to one store. No household comes twice in a day."""
    design, rng = world.design, stream(world.seed, "trips", store.key)
    local = households[households["region"] == store.region]
    slots, shelves = len(local) * DAYS_PER_PERIOD, store.shelves(world)
    # The design's trips are those of buyers whose size is known.
    counts = np.minimum(rng.poisson(design.trips * (1 + (ABSTAINERS + UNKNOWN_SIZE) / 100), design.periods), slots)
    period = np.repeat(np.arange(design.periods), counts)
    who, day = np.divmod(np.concatenate([rng.choice(slots, count, replace=False) for count in counts]), DAYS_PER_PERIOD)
    reported = local["steady"].to_numpy()[who] | (period % 13 < 9)
    period, who, day = period[reported], who[reported], day[reported]

    bundle, synergies = np.full(len(who), -1), []
    for group in design.groups:
        delta = world.utilities(store.key, shelves, group)
        cumulative = world.probabilities(delta).cumsum(axis=1)
        choosing = ((local["group"] == group) & ~local["abstains"]).to_numpy()[who]
        for now in range(design.periods):
            rows = np.flatnonzero(choosing & (period == now))
            chosen: Ints = np.searchsorted(cumulative[now], rng.random(len(rows)))
            bundle[rows] = np.where(chosen < len(world.units), chosen, -1)
        several = choosing & (bundle >= 0) & (world.units[bundle] > 1)
        t, b = np.divmod(np.unique(period[several] * len(world.units) + bundle[several]), len(world.units))
        market = market_name(pd.Series(np.full(len(t), store.key)), pd.Series(t + 1))
        net = world.net_synergies(delta, shelves, group)[t, b]
        synergies.append(
            pd.DataFrame({"market": market, "group": group, "bundle": world.labels.array[b], "net_synergy": net})
        )
    trips = {
        "store": store.key,
        "household": local.index[who],
        "day": period * DAYS_PER_PERIOD + day,
        "bundle": bundle,
    }
    return Shopping(pd.DataFrame(trips), pd.concat(synergies, ignore_index=True))


def pack_lines(world: World, trips: pd.DataFrame, pack_prices: Floats) -> pd.DataFrame:
    """The packs of each trip's bundle: trip (its label), product and pack (their positions), packs and price."""
    buying = trips[trips["bundle"] >= 0]
    trip, edge = expand(world.starts, buying["bundle"].to_numpy())
    product, offer = np.divmod(world.edge_offer[edge], len(OFFERS))
    row, pack = np.nonzero(OFFER_PACKS[offer])
    period = buying["day"].to_numpy()[trip[row]] // DAYS_PER_PERIOD
    columns = {"trip": buying.index[trip[row]], "product": product[row], "pack": pack}
    return pd.DataFrame(columns).assign(
        packs=OFFER_PACKS[offer[row], pack], price=pack_prices[period, product[row], pack]
    )
