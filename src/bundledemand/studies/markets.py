"""Market tables drawn straight from the simulator's world, without the detour through raw files."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.seeds import stream
from bundledemand.markets.instruments import PAPERS_INSTRUMENTS, hausman_instruments
from bundledemand.markets.tables import MarketTables
from bundledemand.markets.trips import market_name
from bundledemand.sources.simulator.geography import REGIONS, Store, stores_of
from bundledemand.sources.simulator.world import OFFER_UNITS, OFFERS, World


class StoreTables(NamedTuple):
    """One store's part of the market tables."""

    markets: pd.DataFrame
    purchases: pd.DataFrame
    prices: pd.DataFrame


def numbered_seed(seed: int, *names: str | int) -> int:
    """The seed of one replication's world."""
    return int(stream(seed, *names).integers(2**62))


def draw_markets(world: World, trips: float | None = None, listed_from: float = np.inf) -> MarketTables:
    """One sample of the world's markets. `trips` per market defaults to the design's; infinity gives exact shares.

    Single units have a price even where unsold, and so do offers with the share `listed_from` of a store's purchases.
    """
    panel = []
    elsewhere = []
    for store in stores_of(world.design):
        if store.panel:
            panel.append(_panel_store(world, store, trips or world.design.trips, listed_from))
        else:
            elsewhere.append(_shelf_prices(world, store))
    markets = pd.concat([store.markets for store in panel], ignore_index=True)
    purchases = pd.concat([store.purchases for store in panel], ignore_index=True)
    prices = pd.concat([store.prices for store in panel], ignore_index=True)
    shelf = pd.concat(elsewhere, ignore_index=True)
    instruments = hausman_instruments(
        markets, world.products, shelf, dict(REGIONS), PAPERS_INSTRUMENTS, Flow("instruments")
    )
    if world.design.common_costs != "none":
        instruments = instruments.merge(_common_costs(world))
    return MarketTables(world.products, markets, purchases, prices, instruments)


def _common_costs(world: World) -> pd.DataFrame:
    """Each market's common cost shock, as one more instrument. Other stores' prices do not show a market's own."""
    frames = []
    for store in stores_of(world.design):
        periods = _periods(world, store)
        market = market_name(periods["store"], periods["period"])
        frames.append(pd.DataFrame({"market": market, "common_cost": world.common_costs(store.key)}))
    return pd.concat(frames)


def _periods(world: World, store: Store) -> pd.DataFrame:
    """A row for each period of a store."""
    periods = np.arange(1, world.design.periods + 1)
    chain = pd.Series(store.chains, dtype="Int64").astype("str")
    return pd.DataFrame({"store": str(store.key), "period": periods, "city": store.city, "chain": chain})


def _shelf_prices(world: World, store: Store) -> pd.DataFrame:
    """The prices of single packs in a store outside the panel, from which instruments are made."""
    rows = _periods(world, store).merge(world.products[["product"]], how="cross")
    return rows.assign(packs=1, dollars=store.shelves(world).pack_prices[..., 0].ravel())


def _panel_store(world: World, store: Store, trips: float, listed_from: float) -> StoreTables:
    design = world.design
    shelves = store.shelves(world)
    periods = _periods(world, store)
    market = market_name(periods["store"], periods["period"]).array
    # Periods × offers. Each product's first offer is its single unit.
    listed = np.zeros((design.periods, design.products * len(OFFERS)), dtype=bool)
    listed[:, :: len(OFFERS)] = True

    markets = []
    purchases = []
    for name, group in design.groups.items():
        chances = world.nested_probabilities(world.utilities(store.key, shelves, name), name)
        popularity = (chances @ world.holds_offer).sum(axis=0)
        listed |= popularity >= listed_from * popularity.sum()
        counts: np.ndarray
        if np.isinf(trips):
            total = group.trip_share
            counts = chances * group.trip_share
        else:
            total = round(trips * group.trip_share)
            with_outside = np.column_stack([chances, 1 - chances.sum(axis=1)])
            counts = stream(world.seed, "counts", store.key, name, trips).multinomial(total, with_outside)[:, :-1]
        listed |= counts @ world.holds_offer > 0
        period, bundle = np.nonzero(counts)
        bought = pd.DataFrame({"market": market[period], "group": name, "bundle": world.labels.array[bundle]})
        purchases.append(bought.assign(trips=counts[period, bundle]))
        markets.append(periods.assign(market=market, group=name, trips=total))

    period, product, size = np.nonzero(listed.reshape(design.periods, design.products, -1))
    prices = pd.DataFrame(
        {
            "market": market[period],
            "product": world.products["product"].array[product],
            "units": OFFER_UNITS[size],
            "price": shelves.offer_prices[period, product, size],
            "display": shelves.display[period, product],
        }
    )
    return StoreTables(pd.concat(markets), pd.concat(purchases), prices)
