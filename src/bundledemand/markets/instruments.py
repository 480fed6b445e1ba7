"""Hausman instruments: prices elsewhere in the same period (section 5.2 and footnote 42)."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.deals import LOT
from bundledemand.markets.elsewhere import (
    REMEDY,
    PricesElsewhere,
    pack_prices_elsewhere,
    prices_elsewhere,
    require_elsewhere,
)
from bundledemand.markets.price_rules import PriceRules
from bundledemand.markets.prices import shelf_totals
from bundledemand.reading.columns import redundant_columns

PAPERS_INSTRUMENTS = ("own_price", "retailer_price", "producer_price")
NEEDS = {
    "own_price": "a single unit's price in another store in the same period",
    "retailer_price": "another product's single unit in another store in the same period",
    "producer_price": "a single unit of another of the producer's products in another store in the same period",
    "bulk_price": "a pack of several units in another store in the same period",
    "price_index": "a price of the product in another store in the same period",
}


def built_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    packs: pd.DataFrame,
    cities: Mapping[str, str],
    names: Sequence[str],
    flow: Flow,
    supplied: pd.DataFrame | None = None,
    rules: PriceRules | None = None,
) -> pd.DataFrame:
    """The table `instruments`: those that are `supplied`, and the prices `names`, built from `pack_totals`.

    With few products, one instrument can be a combination of the others, and is left out. There are no `rules` with
    the measure `rounded`.
    """
    if supplied is not None and not names:
        return _independent(supplied, flow)
    packs = packs[packs["packs"] > 0]
    if not cities:
        require_elsewhere(packs)
    shelf = shelf_totals(packs, stand_in=rules is not None)
    table = hausman_instruments(markets, products, shelf, cities, names, flow, packs, rules)
    if supplied is not None:
        table = supplied.merge(table, how="outer", on=["market", "product"], suffixes=("", "_built"))
    return _independent(table, flow)


def _independent(table: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    values = table.drop(columns=["market", "product"])
    redundant = redundant_columns(values)
    if len(redundant):
        flow.count("instruments", f"constant or collinear: {', '.join(redundant)}", len(values.columns), len(redundant))
    return table.drop(columns=redundant)


def hausman_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    shelf: pd.DataFrame,
    cities: Mapping[str, str],
    names: Sequence[str],
    flow: Flow,
    packs: pd.DataFrame | None = None,
    rules: PriceRules | None = None,
) -> pd.DataFrame:
    """For each market and product, the prices `names` and their pairwise products.

    `own_price` is the product's single-unit price, `retailer_price` the mean of the other products', and
    `bulk_price` the product's price per litre in larger packs: all in the market's chain in the city that
    `cities` pairs with the market's. Where the chain has no such price, the whole of that city stands in.
    `producer_price` is the city-wide mean of the producer's other products. `prices_elsewhere` says what stands
    in without `cities`. `price_index`, from `packs`, covers all of the product's packs with fixed weights, and
    the deals of `rules`.
    """
    markets = markets.drop_duplicates("market")
    grid = markets[["market"]].merge(products[["product", "producer"]], how="cross")
    items = pd.Index(products["product"])

    single = prices_elsewhere(markets, shelf, "product", items, "dollars", "packs", cities)
    if cities or "region" in shelf:
        outside_chain = np.isnan(single.in_chain) & ~np.isnan(single.all_chains)
        reason = "no price in the same chain; that of all chains is used"
        flow.flag(outside_chain.ravel(), "market-product pairs", reason)
    prices = _papers_prices(grid, products, single)
    if "bulk_price" in names:
        bulk = prices_elsewhere(markets, shelf, "product", items, "bulk_dollars", "bulk_litres", cities)
        prices["bulk_price"] = pd.Series(bulk.nearest().ravel())
    if "price_index" in names and packs is not None:
        prices["price_index"] = pd.Series(_price_index(markets, items, packs, cities, rules).ravel())
    prices = {name: values for name, values in prices.items() if name in names}
    _require_built(names, prices)

    interactions = {f"{first}_x_{second}": prices[first] * prices[second] for first, second in combinations(prices, 2)}
    table = grid[["market", "product"]].assign(**prices, **interactions)
    incomplete = table.isna().any(axis="columns")
    if incomplete.all():
        raise InputError(f"No product has all of {', '.join(prices)} in any market. Name fewer instruments. {REMEDY}")
    return flow.drop(table, incomplete, "market-product pairs", "no price elsewhere in the period")


def _papers_prices(grid: pd.DataFrame, products: pd.DataFrame, single: PricesElsewhere) -> dict[str, pd.Series]:
    """The paper's instruments for each row of `grid`, a product in a market, from the prices of `single` units."""
    in_chain = pd.Series(single.in_chain.ravel())
    all_chains = pd.Series(single.all_chains.ravel())
    market = grid["market"]
    prices = {
        "own_price": in_chain.fillna(all_chains),
        "retailer_price": _mean_of_others(in_chain, [market]).fillna(_mean_of_others(all_chains, [market])),
    }
    has_siblings = grid["producer"].map(products["producer"].value_counts()) > 1
    if has_siblings.any():
        # For a producer's only product the value is a constant, which the product's fixed effect absorbs.
        prices["producer_price"] = _mean_of_others(all_chains, [market, grid["producer"]]).where(has_siblings, 0.0)
    return prices


def _require_built(names: Sequence[str], prices: Mapping[str, pd.Series]) -> None:
    for name in names:
        # Among others, producer_price is simply left out where every producer has one product.
        absent = prices[name].isna().all() if name in prices else list(names) == ["producer_price"]
        if absent:
            raise InputError(
                f"The instrument {name} cannot be built: it needs {NEEDS[name]}. Leave it out of the setting "
                f"instruments. {REMEDY}"
            )


def _price_index(
    markets: pd.DataFrame, products: pd.Index, packs: pd.DataFrame, cities: Mapping[str, str], rules: PriceRules | None
) -> Floats:
    """Markets by products: what all the packs ever sold would cost at the prices elsewhere, over what they did cost.

    A pack that was not sold elsewhere counts at its mean price. Unit values would move with what shoppers chose.
    """
    index = np.full((len(markets), len(products)), np.nan)
    for product, rows in packs[packs["product"].isin(products)].groupby("product"):
        whole = rows.groupby("pack")[["amount", "dollars"]].sum()
        price = pack_prices_elsewhere(markets, rows, whole.index, cities)
        cost = np.where(np.isnan(price), whole["dollars"], price * whole["amount"].to_numpy())
        if rules is not None and product in rules.deals:
            cost *= _with_deals(markets, str(product), whole.index, cities, rules)
        seen = np.isfinite(price).any(axis=1)
        index[seen, products.get_loc(product)] = cost.sum(axis=1)[seen] / whole["dollars"].sum()
    return index


def _with_deals(
    markets: pd.DataFrame, product: str, packs: pd.Index, cities: Mapping[str, str], rules: PriceRules
) -> Floats:
    """Markets by `packs`: the relative price elsewhere, with the numbers ever bought together as fixed weights."""
    lots = rules.bought[rules.bought["product"] == product].groupby(LOT, as_index=False)["amount"].sum()
    share = lots["amount"] / lots.groupby("pack")["amount"].transform("sum")
    weights = share.to_numpy()[:, None] * (lots["pack"].to_numpy()[:, None] == packs.to_numpy())
    return 1 - (1 - rules.deals[product].elsewhere(markets, lots, cities)) @ weights


def _mean_of_others(price: pd.Series, within: list[pd.Series]) -> pd.Series:
    grouped = price.groupby(within)
    others = grouped.transform("count") - price.notna()
    return (grouped.transform("sum") - price.fillna(0)) / others.where(others > 0)
