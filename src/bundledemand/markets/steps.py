"""The steps from trips to market tables. The workflow runs each as a job, and `pipeline.py` runs all in one process.

A source supplies `trips`, `lines`, `sales` and `all_products`, and perhaps a `sugar_table`, `supplied_prices` and
`supplied_instruments`. On the way, the steps make the `chosen` trips, the `offers` and the packs that they
`bought`, and the `shelf`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Files, Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.storage import read_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.bundles import count_markets, discretize, product_table
from bundledemand.markets.deals import SAVED
from bundledemand.markets.instruments import built_instruments
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.markets.pack_purchases import pack_purchases
from bundledemand.markets.price_rules import PriceRules
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.sugar import with_sugar
from bundledemand.markets.supplied import by_market, with_supplied_prices
from bundledemand.markets.trips import market_trips

# These may be larger than memory, so a step is given their files.
LARGE_TABLES = ("trips", "lines", "sales", "chosen")

DEALS_AVERAGED = NoticeKind("deals_averaged", Severity.CARE, "the posted prices leave out multi-buy deals")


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


def _round_to_units(chosen: Rows, lines: Rows, unit_litres: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    return discretize(chosen, lines, unit_litres), pack_purchases(chosen, lines, unit_litres)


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


def _total_sales(sales: Rows, unit_litres: float, period_weeks: int, measure: str) -> tuple[pd.DataFrame]:
    """Files are loaded one at a time."""
    if isinstance(sales, Files):
        return (pd.concat(pack_totals(read_frame(path), unit_litres, period_weeks, measure) for path in sales.paths),)
    return (pack_totals(sales, unit_litres, period_weeks, measure),)


def _price_offers(
    markets: pd.DataFrame,
    offers: pd.DataFrame,
    lines: Rows,
    bought: pd.DataFrame,
    shelf: pd.DataFrame,
    supplied_prices: pd.DataFrame | None,
    unit_litres: float,
    measure: str,
    period_weeks: int,
    store_files: bool,
    offer_cities: Mapping[str, str] | None,
    flow: Flow,
) -> tuple[pd.DataFrame]:
    """`offer_cities` are the setting cities if offer_price is among the instruments, and otherwise None."""
    rules = None
    if measure == "exact":
        rules = PriceRules(bought, shelf, store_files)
        shelf = rules.packs
        flow.count("products", "has multi-buy deals", offers["product"].nunique(), flagged=len(rules.deals))
    else:
        _report_rounding(offers, bought, shelf, flow)
    held = recipes(offers, lines, unit_litres, rules)
    prices = price_table(markets, offers, held, shelf, store_files, flow, offer_cities, rules)
    if supplied_prices is not None:
        supplied = by_market(supplied_prices, "prices", markets["market"], offers["product"], period_weeks, flow)
        prices = with_supplied_prices(prices, supplied, offers, flow)
    return (prices,)


def _report_rounding(offers: pd.DataFrame, bought: pd.DataFrame, shelf: pd.DataFrame, flow: Flow) -> None:
    """Say what the measure `rounded` adds to volume, and whether there are deals that it leaves out."""
    units = int(offers["units"].sum())
    volume = bought["amount"].sum()
    reason = f"added by rounding up to whole units, which inflates volume by {max(units / volume - 1, 0):.1%}"
    flow.count("units", reason, units, flagged=max(round(units - volume), 0))
    if bought["weight"].any() or shelf.columns.str.startswith(SAVED).any():
        tell(
            DEALS_AVERAGED(
                "Packs cost less when several are bought together, but with measure=rounded, the paper's method, "
                "posted prices and instruments leave that out. Set measure=exact to have it."
            )
        )


def _build_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    bought: pd.DataFrame,
    shelf: pd.DataFrame,
    supplied_instruments: pd.DataFrame | None,
    cities: Mapping[str, str],
    instruments: Sequence[str],
    measure: str,
    store_files: bool,
    period_weeks: int,
    flow: Flow,
) -> tuple[pd.DataFrame]:
    supplied = None
    if supplied_instruments is not None:
        supplied = by_market(
            supplied_instruments, "instruments", markets["market"], products["product"], period_weeks, flow
        )
    rules = None
    if measure == "exact":
        rules = PriceRules(bought, shelf, store_files)
        shelf = rules.packs
    return (built_instruments(markets, products, shelf, cities, instruments, flow, supplied, rules),)


# In the order in which they run. Each has a rule of its name in rules/data/markets.smk, whose inputs, parameters and
# outputs go by the names given here.
STEPS = {
    "trips": Step(
        _choose_trips,
        reads=["trips", "lines"],
        settings=["households", "groups", "group_by", "unknown_traits", "period_weeks", "largest_purchase"],
        writes=["chosen"],
    ),
    "bundles": Step(
        _round_to_units,
        reads=["chosen", "lines"],
        settings=["unit_litres"],
        writes=["offers", "bought"],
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
        settings=["unit_litres", "period_weeks", "measure"],
        writes=["shelf"],
        counts=False,
    ),
    "prices": Step(
        _price_offers,
        reads=["markets", "offers", "lines", "bought", "shelf", "supplied_prices"],
        settings=["unit_litres", "measure", "period_weeks", "store_files", "offer_cities"],
        writes=["prices"],
    ),
    "instruments": Step(
        _build_instruments,
        reads=["markets", "products", "bought", "shelf", "supplied_instruments"],
        settings=["cities", "instruments", "measure", "store_files", "period_weeks"],
        writes=["instruments"],
    ),
}
