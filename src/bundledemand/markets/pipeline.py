"""From trips to market tables in one process, by the steps that the workflow runs as separate jobs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.engine import Files, Rows
from bundledemand.core.flow import Flow
from bundledemand.markets.bundles import count_markets, discretize
from bundledemand.markets.instruments import built_instruments
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.markets.supplied import by_market, with_supplied_prices
from bundledemand.markets.tables import MarketTables
from bundledemand.markets.trips import market_trips


def build_markets(
    trips: Rows,
    lines: pd.DataFrame,
    packs: pd.DataFrame,
    settings: Mapping[str, Any],
    store_files: bool,
    supplied: Mapping[str, pd.DataFrame] | None = None,
    flow: Flow | None = None,
    scratch: Path | None = None,
) -> MarketTables:
    """`packs` comes from `pack_totals`. In `settings`, `cities` maps each panel city to its instruments' city.

    `supplied` may hold the user's prices and instruments. The chosen trips go to the folder `scratch`, if there is one.
    """
    flow, unit = flow or Flow("markets"), settings["unit_litres"]
    chosen = market_trips(trips, lines, settings, flow)
    if scratch:
        chosen.write(scratch / "chosen.parquet")
    trips = Files([scratch / "chosen.parquet"]) if scratch else chosen.frame()
    offers = discretize(trips, lines, unit)
    markets, purchases = count_markets(trips, offers, flow)
    products = lines[["product", "producer"]].drop_duplicates().merge(offers[["product"]].drop_duplicates())
    given = {
        name: by_market(table, name, markets["market"], products["product"], settings["period_weeks"], flow)
        for name, table in (supplied or {}).items()
        if len(table)
    }
    cities = settings["cities"] if "offer_price" in settings["instruments"] else None
    prices = price_table(markets, offers, recipes(offers, lines, unit), packs, store_files, flow, cities)
    prices = with_supplied_prices(prices, given["prices"], offers) if "prices" in given else prices
    instruments = built_instruments(
        markets, products, packs, settings["cities"], settings["instruments"], flow, given.get("instruments")
    )
    return MarketTables(products, markets, purchases, prices, instruments)
