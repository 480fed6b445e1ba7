"""Market tables drawn straight from the simulator's world, without the detour through raw files."""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.seeds import stream
from bundledemand.markets.instruments import PAPERS_INSTRUMENTS, hausman_instruments
from bundledemand.markets.tables import MarketTables
from bundledemand.markets.trips import market_name
from bundledemand.sources.simulator.geography import REGIONS, stores_of
from bundledemand.sources.simulator.world import OFFER_UNITS, OFFERS, World


def draw_markets(world: World, trips: float | None = None, listed_from: float = np.inf) -> MarketTables:
    """`trips` per market defaults to the design's; infinity gives exact shares.

    Single units have a price even where unsold, and so do offers with the share `listed_from` of a store's purchases.
    """
    design, names = world.design, world.products["product"].array
    trips = trips or design.trips
    periods = np.arange(1, design.periods + 1)
    markets, purchases, prices, shelf = [], [], [], []
    for store in stores_of(design):
        shelves, chain = store.shelves(world), pd.Series(store.chains, dtype="Int64").astype("str")
        place = pd.DataFrame({"store": str(store.key), "period": periods, "city": store.city, "chain": chain})
        if not store.panel:
            rows = place.loc[np.repeat(place.index, len(names))]
            shelf.append(
                rows.assign(product=np.tile(names, len(place)), packs=1, dollars=shelves.pack_prices[..., 0].ravel())
            )
            continue
        market = market_name(place["store"], place["period"]).array
        listed = np.zeros((design.periods, design.products * len(OFFERS)), dtype=bool)
        listed[:, :: len(OFFERS)] = True
        for name, group in design.groups.items():
            counts: np.ndarray = world.probabilities(world.utilities(store.key, shelves, name))
            popularity = (counts @ world.holds_offer).sum(axis=0)
            listed |= popularity >= listed_from * popularity.sum()
            if np.isinf(trips):
                total, counts = group.trip_share, counts * group.trip_share
            else:
                total = round(trips * group.trip_share)
                with_outside = np.column_stack([counts, 1 - counts.sum(axis=1)])
                counts = stream(world.seed, "counts", store.key, name, trips).multinomial(total, with_outside)[:, :-1]
            period, bundle = np.nonzero(counts)
            markets.append(place.assign(market=market, group=name, trips=total))
            bought = {"market": market[period], "group": name, "bundle": world.labels.array[bundle]}
            purchases.append(pd.DataFrame({**bought, "trips": counts[period, bundle]}))
            listed |= counts @ world.holds_offer > 0
        period, product, size = np.nonzero(listed.reshape(design.periods, design.products, -1))
        offers = {"market": market[period], "product": names[product], "units": OFFER_UNITS[size]}
        price, display = shelves.offer_prices[period, product, size], shelves.display[period, product]
        prices.append(pd.DataFrame({**offers, "price": price, "display": display}))

    cells, bought, offered, elsewhere = (
        pd.concat(part, ignore_index=True) for part in (markets, purchases, prices, shelf)
    )
    instruments = hausman_instruments(
        cells, world.products, elsewhere, dict(REGIONS), PAPERS_INSTRUMENTS, Flow("instruments")
    )
    return MarketTables(world.products, cells, bought, offered, instruments)
