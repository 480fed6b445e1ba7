"""The steps from trips to market tables. The workflow runs each as a job, and `pipeline.py` runs all in one process.

A source supplies `trips`, `lines`, `sales` and `all_products`, and perhaps a `sugar_table`, `supplied_prices` and
`supplied_instruments`. On the way, the steps make the `chosen` trips, the `offers` that they bought, and the `shelf`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Files, Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.core.storage import read_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.bundles import count_markets, discretize, product_table
from bundledemand.markets.instruments import built_instruments
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.sugar import with_sugar
from bundledemand.markets.supplied import by_market, with_supplied_prices
from bundledemand.markets.trips import market_trips

# These may be larger than memory, so a step is given their files.
LARGE_TABLES = ("trips", "lines", "sales", "chosen")


class Step(NamedTuple):
    """A function, the tables that it `reads` and the `settings` that it takes by name, and the tables that it `writes`.

    The function returns those in a tuple. It is given the `flow` if it `counts` what it drops.
    """

    function: Callable[..., tuple[pd.DataFrame | Query, ...]]
    reads: Sequence[str]
    settings: Sequence[str]
    writes: Sequence[str]
    counts: bool = True

    def run(self, tables: Mapping[str, Any], settings: Mapping[str, Any], flow: Flow) -> dict[str, Any]:
        """What the step writes, by name. A table that a source does not supply is None in `tables`."""
        arguments = {name: tables[name] for name in self.reads}
        arguments |= {name: settings[name] for name in self.settings}
        if self.counts:
            arguments["flow"] = flow
        return dict(zip(self.writes, self.function(**arguments), strict=True))


def opened(name: str, paths: Sequence[PathLike]) -> Rows | PathLike | None:
    """A stored table in the form in which the steps take it."""
    if not paths:
        return None
    if name in LARGE_TABLES:
        return Files(paths)
    if name == "sugar_table":
        # It is the user's own file, which its errors must name.
        return paths[0]
    return read_frame(paths[0])


def _choose_trips(trips: Rows, lines: Rows, flow: Flow, **settings: Any) -> tuple[Query]:
    return (market_trips(trips, lines, settings, flow),)


def _round_to_units(chosen: Rows, lines: Rows, unit_litres: float) -> tuple[pd.DataFrame]:
    return (discretize(chosen, lines, unit_litres),)


def _count_bundles(
    chosen: Rows,
    offers: pd.DataFrame,
    all_products: pd.DataFrame,
    sugar_table: PathLike | None,
    unit_litres: float,
    flow: Flow,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    markets, purchases = count_markets(chosen, offers, flow)
    never_bought = ~all_products["product"].isin(offers["product"].unique())
    products = flow.drop(all_products, never_bought, "products", "never bought")
    if sugar_table is not None:
        products = with_sugar(products, sugar_table)
    return product_table(products, unit_litres), markets, purchases


def _total_sales(sales: Rows, unit_litres: float, period_weeks: int) -> tuple[pd.DataFrame]:
    """Files are loaded one at a time."""
    if isinstance(sales, Files):
        return (pd.concat(pack_totals(read_frame(path), unit_litres, period_weeks) for path in sales.paths),)
    return (pack_totals(sales, unit_litres, period_weeks),)


def _price_offers(
    markets: pd.DataFrame,
    offers: pd.DataFrame,
    lines: Rows,
    shelf: pd.DataFrame,
    supplied_prices: pd.DataFrame | None,
    unit_litres: float,
    period_weeks: int,
    store_files: bool,
    offer_cities: Mapping[str, str] | None,
    flow: Flow,
) -> tuple[pd.DataFrame]:
    """`offer_cities` are the setting cities if offer_price is among the instruments, and otherwise None."""
    prices = price_table(markets, offers, recipes(offers, lines, unit_litres), shelf, store_files, flow, offer_cities)
    if supplied_prices is not None:
        supplied = by_market(supplied_prices, "prices", markets["market"], offers["product"], period_weeks, flow)
        prices = with_supplied_prices(prices, supplied, offers)
    return (prices,)


def _build_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    shelf: pd.DataFrame,
    supplied_instruments: pd.DataFrame | None,
    cities: Mapping[str, str],
    instruments: Sequence[str],
    period_weeks: int,
    flow: Flow,
) -> tuple[pd.DataFrame]:
    supplied = None
    if supplied_instruments is not None:
        supplied = by_market(
            supplied_instruments, "instruments", markets["market"], products["product"], period_weeks, flow
        )
    return (built_instruments(markets, products, shelf, cities, instruments, flow, supplied),)


# In the order in which they run. Each has a rule of its name in rules/data/markets.smk, whose inputs, parameters and
# outputs go by the names given here.
STEPS = {
    "trips": Step(
        _choose_trips,
        reads=["trips", "lines"],
        settings=["households", "groups", "group_by", "period_weeks"],
        writes=["chosen"],
    ),
    "bundles": Step(
        _round_to_units,
        reads=["chosen", "lines"],
        settings=["unit_litres"],
        writes=["offers"],
        counts=False,
    ),
    "markets": Step(
        _count_bundles,
        reads=["chosen", "offers", "all_products", "sugar_table"],
        settings=["unit_litres"],
        writes=["products", "markets", "purchases"],
    ),
    "shelf_prices": Step(
        _total_sales,
        reads=["sales"],
        settings=["unit_litres", "period_weeks"],
        writes=["shelf"],
        counts=False,
    ),
    "prices": Step(
        _price_offers,
        reads=["markets", "offers", "lines", "shelf", "supplied_prices"],
        settings=["unit_litres", "period_weeks", "store_files", "offer_cities"],
        writes=["prices"],
    ),
    "instruments": Step(
        _build_instruments,
        reads=["markets", "products", "shelf", "supplied_instruments"],
        settings=["cities", "instruments", "period_weeks"],
        writes=["instruments"],
    ),
}
