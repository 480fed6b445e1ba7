"""Prices in other places in the same period, as matrices of markets by products or packs."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import InputError

REMEDY = "You can supply other instruments, such as wholesale costs, in a table named instruments."


class Totals:
    """Sums of a column of `sales` over the rows that share `keys` with a market, by `item`, a code below `count`.

    A missing key matches nothing, and an item of -1 is left out.
    """

    def __init__(self, markets: pd.DataFrame, sales: pd.DataFrame, keys: Sequence[str], item: Ints, count: int) -> None:
        place, of_sale, known = np.zeros(len(markets), dtype=int), np.zeros(len(sales), dtype=int), item >= 0
        for key in keys:
            code, levels = pd.factorize(markets[key], use_na_sentinel=False)
            theirs, values = pd.factorize(sales[key])
            theirs = np.append(levels.get_indexer(values), -1)[theirs]
            place, of_sale, known = place * len(levels) + code, of_sale * len(levels) + theirs, known & (theirs >= 0)
        self._place, places = pd.factorize(place)
        of_sale = pd.Index(places).get_indexer(of_sale)
        self._rows = np.flatnonzero(known & (of_sale >= 0))
        self._cell, self._shape, self._sales = (of_sale * count + item)[self._rows], (len(places), count), sales

    def __call__(self, column: str) -> Floats:
        values = np.nan_to_num(self._sales[column].to_numpy(dtype=float)[self._rows])
        return sums(self._cell, values, self._shape[0] * self._shape[1]).reshape(self._shape)[self._place]


def first_known(*choices: Floats) -> Floats:
    return reduce(lambda first, second: np.where(np.isnan(first), second, first), choices)


def prices_elsewhere(
    markets: pd.DataFrame,
    sales: pd.DataFrame,
    key: str,
    items: pd.Index,
    revenue: str,
    quantity: str,
    cities: Mapping[str, str],
) -> tuple[Floats, Floats]:
    """In the market's own chain, and in all chains, for the `items` of the column `key`.

    Elsewhere is the city that `cities` pairs with the market's; or else all other regions, if `sales` have regions;
    or else all other stores.
    """
    markets = markets.assign(city=markets["city"].map(cities)) if cities else markets
    item = items.get_indexer(sales[key])

    def totals(*keys: str) -> Floats:
        of = Totals(markets, sales, [*keys, "period"], item, len(items))
        return np.array([of(revenue), of(quantity)])

    def price(sold: Floats) -> Floats:
        # A total less its only part may leave rounding error.
        return sold[0] / np.where(sold[1] > 1e-11 * sales[quantity].to_numpy().max(initial=0), sold[1], np.nan)

    if cities:
        return price(totals("city", "chain")), price(totals("city"))
    if "region" in sales:
        return price(totals("chain") - totals("chain", "region")), price(totals() - totals("region"))
    other_stores = price(totals() - totals("store"))
    return other_stores, other_stores


def pack_prices_elsewhere(
    markets: pd.DataFrame, sales: pd.DataFrame, packs: pd.Index, cities: Mapping[str, str]
) -> Floats:
    """For one product: in the same chain, or else in all."""
    return first_known(*prices_elsewhere(markets, sales, "pack", packs, "dollars", "packs", cities))


def require_elsewhere(sales: pd.DataFrame) -> None:
    if "region" in sales and sales["region"].nunique() < 2:
        raise InputError("The instruments are prices in other media markets, but there is one only. Add another.")
    if sales["store"].nunique() < 2:
        raise InputError(f"The built instruments are prices in other stores, but there is one store only. {REMEDY}")
