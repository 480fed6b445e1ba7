"""Prices in other places in the same period, as matrices of markets by products or packs."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import InputError

REMEDY = "You can supply other instruments, such as wholesale costs, in a table named instruments."


class Totals:
    """Sums of a column of `sales`, as a matrix of markets by items.

    A market takes the rows that share its `keys`, and a missing key matches nothing. `item` is each row's code below
    `count`; a row with -1 is left out.
    """

    def __init__(self, markets: pd.DataFrame, sales: pd.DataFrame, keys: Sequence[str], item: Ints, count: int) -> None:
        market_key = np.zeros(len(markets), dtype=int)
        sale_key = np.zeros(len(sales), dtype=int)
        known = item >= 0
        for key in keys:
            market_level, levels = pd.factorize(markets[key], use_na_sentinel=False)
            code, values = pd.factorize(sales[key])
            sale_level = np.append(levels.get_indexer(values), -1)[code]
            market_key = market_key * len(levels) + market_level
            sale_key = sale_key * len(levels) + sale_level
            known &= sale_level >= 0

        # A place is a combination of keys that some market has.
        self._market_place, places = pd.factorize(market_key)
        sale_place = pd.Index(places).get_indexer(sale_key)
        self._sales = sales
        self._rows = np.flatnonzero(known & (sale_place >= 0))
        self._cell = (sale_place * count + item)[self._rows]
        self._shape = (len(places), count)

    def __call__(self, column: str) -> Floats:
        values = np.nan_to_num(self._sales[column].to_numpy(dtype=float)[self._rows])
        places, items = self._shape
        return sums(self._cell, values, places * items).reshape(places, items)[self._market_place]

    def ratio(self, top: str, bottom: str) -> Floats:
        """The sums of one column over those of another, where those are positive."""
        return ratio(self(top), self(bottom))


class PricesElsewhere(NamedTuple):
    """Markets by items: the price in the market's own chain, and in all chains."""

    in_chain: Floats
    all_chains: Floats

    def nearest(self) -> Floats:
        return first_known(self.in_chain, self.all_chains)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def first_known(*choices: Floats) -> Floats:
    """In each place, the first of the arrays that is not NaN there."""
    return reduce(lambda first, second: np.where(np.isnan(first), second, first), choices)


def prices_elsewhere(
    markets: pd.DataFrame,
    sales: pd.DataFrame,
    key: str,
    items: pd.Index,
    revenue: str,
    quantity: str,
    cities: Mapping[str, str],
) -> PricesElsewhere:
    """The column `revenue` of `sales` over the column `quantity`, elsewhere, for the `items` of the column `key`.

    Elsewhere is the city that `cities` pairs with the market's; or else all other regions, if `sales` have regions;
    or else all other stores.
    """
    if cities:
        markets = markets.assign(city=markets["city"].map(cities))
    item = items.get_indexer(sales[key])
    # A total less its only part may leave rounding error.
    least_sold = 1e-11 * sales[quantity].to_numpy().max(initial=0)

    def totals(*keys: str) -> Floats:
        total_of = Totals(markets, sales, [*keys, "period"], item, len(items))
        return np.array([total_of(revenue), total_of(quantity)])

    def price(both_totals: Floats) -> Floats:
        paid, sold = both_totals
        return paid / np.where(sold > least_sold, sold, np.nan)

    if cities:
        return PricesElsewhere(in_chain=price(totals("city", "chain")), all_chains=price(totals("city")))
    if "region" in sales:
        return PricesElsewhere(
            in_chain=price(totals("chain") - totals("chain", "region")),
            all_chains=price(totals() - totals("region")),
        )
    other_stores = price(totals() - totals("store"))
    return PricesElsewhere(in_chain=other_stores, all_chains=other_stores)


def pack_prices_elsewhere(
    markets: pd.DataFrame, sales: pd.DataFrame, packs: pd.Index, cities: Mapping[str, str]
) -> Floats:
    """Markets by one product's `packs`: the price elsewhere in the same chain, or else in all."""
    return prices_elsewhere(markets, sales, "pack", packs, "dollars", "amount", cities).nearest()


def require_elsewhere(sales: pd.DataFrame) -> None:
    if "region" in sales and sales["region"].nunique() < 2:
        raise InputError("The instruments are prices in other media markets, but there is one only. Add another.")
    if sales["store"].nunique() < 2:
        raise InputError(f"The built instruments are prices in other stores, but there is one store only. {REMEDY}")
