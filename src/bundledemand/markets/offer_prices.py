"""The table `prices`: what was paid for each offer, and a posted price that does not depend on its selling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.arrays import Floats
from bundledemand.flow import Flow
from bundledemand.markets.checks import ELSEWHERE, POSTED
from bundledemand.markets.instruments import pack_prices_elsewhere
from bundledemand.markets.prices import SINGLE_PACK, TOTAL, WEIGHT, pack_of

OFFER = ["product", "units"]
# An offer is priced where unsold if it was bought this often, and at least once in this many markets.
FEWEST_PURCHASES, MARKETS_PER_PURCHASE = 3, 100


def recipes(offers: pd.DataFrame, lines: pd.DataFrame, unit_litres: float) -> pd.DataFrame:
    """The packs that an offer holds on average, and what they cost. A single unit is one pack."""
    bought = lines[["trip", "product", "litres", "packs", "dollars"]].merge(offers[["trip", *OFFER]])
    bought["pack"] = pack_of(bought["litres"], unit_litres)
    bought = bought.sort_values([*OFFER, "pack", "packs", "dollars"])
    totals = bought.groupby([*OFFER, "pack"], as_index=False)[["packs", "dollars"]].sum()
    totals = totals.join(offers.groupby(OFFER).size().rename("purchases"), on=OFFER)
    totals["pack_price"] = totals["dollars"] / totals["packs"]
    return totals.assign(packs=(totals["packs"] / totals["purchases"]).mask(totals["units"] == 1, 1.0))


def price_table(
    markets: pd.DataFrame,
    offers: pd.DataFrame,
    recipes: pd.DataFrame,
    packs: pd.DataFrame,
    store_files: bool,
    flow: Flow,
    cities: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """`price` is the mean paid for the offer in the market, or the posted price if it was not sold.

    The posted price values the offer's recipe at the store's pack prices in the period. A pack that was not sold
    there takes its price in all stores, or else in all periods. Characteristics are the packs', by their cost.
    With `store_files`, an unsold offer is listed where most of its packs were sold; without, wherever both the store
    and the period sold the product. With `cities`, even empty, the recipe is also valued as `hausman_instruments` says.
    """
    places = markets[["market", "store", "period"]].drop_duplicates().sort_values("market")
    offers = offers[offers["market"].isin(places["market"])]
    paid = offers.groupby(["market", *OFFER]).agg(price=("dollars", "mean"))
    common = max(FEWEST_PURCHASES, len(places) / MARKETS_PER_PURCHASE)
    sales, tables = dict(list(packs.groupby("product"))), []
    for product, recipe in recipes.groupby("product"):
        sold = sales.get(product, packs.head(0))
        elsewhere = None if cities is None else pack_prices_elsewhere(markets, sold, cities)
        table = _posted(places, recipe, sold, elsewhere, store_files)
        wanted = (table["units"] == 1) | table["units"].isin(recipe.loc[recipe["purchases"] >= common, "units"])
        table = table.assign(product=product).join(paid, on=["market", *OFFER])
        tables.append(table[table["price"].notna() | (wanted & table["stocked"])])
    prices = pd.concat(tables).sort_values(["market", *OFFER], ignore_index=True)
    unsold = prices["price"].isna()
    flow.flag(unsold & (prices["units"] == 1), "offers", "an unsold single unit, priced from the shelf")
    flow.flag(unsold & (prices["units"] > 1), "offers", "an unsold offer of a common size, priced from its packs")
    prices["price"] = prices["price"].fillna(prices[POSTED])
    flow.flag(~prices["stocked"], "offers", "sold, though the store's files lack its packs; it has no posted price")
    prices[POSTED] = prices[POSTED].where(prices["stocked"])
    return prices[["market", *OFFER, "price", *_characteristics(packs), POSTED, *prices.filter([ELSEWHERE])]]


def _characteristics(packs: pd.DataFrame) -> list[str]:
    return [name.removeprefix(TOTAL) for name in packs if name.startswith(TOTAL)]


def _posted(
    places: pd.DataFrame, recipe: pd.DataFrame, sales: pd.DataFrame, elsewhere: pd.DataFrame | None, store_files: bool
) -> pd.DataFrame:
    """One product's offers in every market."""
    if SINGLE_PACK in set(sales.loc[sales["packs"] > 0, "pack"]) and 1 not in set(recipe["units"]):
        recipe = pd.concat([pd.DataFrame({"units": [1], "pack": SINGLE_PACK, "packs": 1.0}), recipe])
    amounts = recipe.pivot(index="pack", columns="units", values="packs").fillna(0)
    grid = places.merge(amounts.index.to_frame(index=False), how="cross")
    names = _characteristics(sales)

    def totals(*keys: str) -> pd.DataFrame:
        columns = ["packs", "dollars", *(part + name for name in names for part in (TOTAL, WEIGHT))]
        return grid.join(sales.groupby(list(keys))[columns].sum(), on=list(keys))

    def matrix(values: pd.Series) -> Floats:
        return values.to_numpy(dtype=float).reshape(len(places), -1)

    def mean_price(sold: pd.DataFrame) -> pd.Series:
        return sold["dollars"].where(sold["dollars"] > 0) / sold["packs"]

    here, now, always = totals("store", "period", "pack"), totals("period", "pack"), totals("pack")
    usual = mean_price(always).fillna(grid["pack"].map(recipe.groupby("pack")["pack_price"].mean()))
    price = mean_price(here).fillna(mean_price(now)).fillna(usual)
    cost = matrix(price).mean(axis=0)[:, None] * amounts.to_numpy()
    weights = cost / cost.sum(axis=0)

    columns: dict[str, np.ndarray] = {POSTED: matrix(price) @ amounts.to_numpy()}
    if elsewhere is not None:
        there = grid.merge(elsewhere, "left", ["market", "pack"])["price"]
        columns[ELSEWHERE] = matrix(there.fillna(usual)) @ amounts.to_numpy()
    if store_files:
        columns["stocked"] = matrix(here["packs"] > 0) @ weights >= 0.5
    else:
        sold = sales[sales["packs"] > 0]
        stocked = places["store"].isin(sold["store"]) & places["period"].isin(sold["period"])
        columns["stocked"] = np.repeat(stocked.to_numpy(), amounts.shape[1])
    for name in names:
        columns[name] = np.full(columns[POSTED].shape, np.nan)
        for sold in (here, totals("store", "period"), now, always):
            known, values = matrix(sold[WEIGHT + name] > 0) @ weights, sold[TOTAL + name] / sold[WEIGHT + name]
            # Were an unsold offer left without a value, the estimators would select on its sale.
            wanted = np.isnan(columns[name]) & (known > 0) & (sold is here or columns["stocked"].reshape(known.shape))
            columns[name][wanted] = (matrix(values.fillna(0)) @ weights)[wanted] / known[wanted]
    table = places[["market"]].merge(amounts.columns.to_frame(index=False), how="cross")
    return table.assign(**{name: values.ravel() for name, values in columns.items()})
