"""The table `prices`: what was paid for each offer, and a posted price that does not depend on its selling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.engine import Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.markets.checks import ELSEWHERE, POSTED
from bundledemand.markets.elsewhere import Totals, first_known, pack_prices_elsewhere
from bundledemand.markets.prices import SINGLE_PACK, TOTAL, WEIGHT, is_listed, pack_of

OFFER = ["product", "units"]
# An offer is priced where unsold if it was bought this often, and at least once in this many markets.
FEWEST_PURCHASES, MARKETS_PER_PURCHASE = 3, 100


def recipes(offers: pd.DataFrame, lines: Rows, unit_litres: float) -> pd.DataFrame:
    """The packs that an offer holds on average, and what they cost. A single unit is one pack."""
    text = """
    SELECT product, units, litres, total(packs) AS packs, total(lines.dollars) AS dollars
    FROM lines JOIN offers USING (trip, product) GROUP BY ALL ORDER BY ALL
    """
    bought = Query(text, offers=offers, lines=lines).frame()
    bought["pack"] = pack_of(bought["litres"], unit_litres)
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
    places = markets.drop_duplicates("market").sort_values("market", ignore_index=True)
    text = "SELECT market, product, units, total(dollars) / count(*) AS price FROM offers GROUP BY ALL"
    paid = Query(text, offers=offers).frame()
    paid = paid.assign(market=pd.Index(places["market"]).get_indexer(paid["market"])).query("market >= 0")
    common, listed = max(FEWEST_PURCHASES, len(places) / MARKETS_PER_PURCHASE), is_listed(places, packs, store_files)
    sales, bought, tables = dict(list(packs.groupby("product"))), dict(list(paid.groupby("product"))), []
    for product, recipe in recipes.groupby("product"):
        units, columns = _posted(places, recipe, sales.get(product, packs.head(0)), cities, listed)
        columns["price"], rows = np.full(columns[POSTED].shape, np.nan), bought.get(product, paid.head(0))
        columns["price"][rows["market"], units.get_indexer(rows["units"])] = rows["price"]
        wanted = (units == 1) | units.isin(recipe.loc[recipe["purchases"] >= common, "units"])
        place, size = np.nonzero(np.isfinite(columns["price"]) | (wanted & columns["stocked"]))
        keys = {"market": place, "product": product, "units": units[size]}
        tables.append(pd.DataFrame(keys | {name: values[place, size] for name, values in columns.items()}))
    prices = pd.concat(tables).sort_values("market", kind="stable", ignore_index=True)
    prices["market"] = places["market"].array.take(prices["market"])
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
    places: pd.DataFrame, recipe: pd.DataFrame, sales: pd.DataFrame, cities: Mapping[str, str] | None, listed: Flags
) -> tuple[pd.Index, dict[str, np.ndarray]]:
    """One product's sizes of offer, and for each column of the table a matrix of markets by those sizes."""
    sold = sales[sales["packs"] > 0]
    if SINGLE_PACK in set(sold["pack"].unique()) and 1 not in set(recipe["units"]):
        recipe = pd.concat([pd.DataFrame({"units": [1], "pack": SINGLE_PACK, "packs": 1.0}), recipe])
    amounts = recipe.pivot(index="pack", columns="units", values="packs").fillna(0)
    pack, count, held = amounts.index.get_indexer(sales["pack"]), len(amounts), amounts.to_numpy()
    here, now, always = (Totals(places, sales, keys, pack, count) for keys in (["store", "period"], ["period"], []))

    def ratio(totals: Totals, top: str, bottom: str) -> Floats:
        return totals(top) / np.where(totals(bottom) > 0, totals(bottom), np.nan)

    usual = first_known(ratio(always, "dollars", "packs"), recipe.groupby("pack")["pack_price"].mean().to_numpy())
    price = first_known(ratio(here, "dollars", "packs"), ratio(now, "dollars", "packs"), usual)
    cost = price.mean(axis=0)[:, None] * held
    weights = cost / cost.sum(axis=0)

    columns: dict[str, np.ndarray] = {POSTED: price @ held}
    if cities is not None:
        columns[ELSEWHERE] = first_known(pack_prices_elsewhere(places, sold, amounts.index, cities), usual) @ held
    somewhere = places["store"].isin(sold["store"].unique()) & places["period"].isin(sold["period"].unique())
    columns["stocked"] = np.where(
        listed[:, None],
        (here("packs") > 0) @ weights >= 0.5,
        somewhere.to_numpy()[:, None],
    )
    for name in _characteristics(sales):
        columns[name] = np.full(columns[POSTED].shape, np.nan)
        for totals in (here, Totals(places, sales, ["store", "period"], 0 * pack, 1), now, always):
            values = np.broadcast_to(ratio(totals, TOTAL + name, WEIGHT + name), price.shape)
            known = np.isfinite(values) @ weights
            # Were an unsold offer left without a value, the estimators would select on its sale.
            wanted = np.isnan(columns[name]) & (known > 0) & (totals is here or columns["stocked"])
            columns[name][wanted] = (np.nan_to_num(values) @ weights)[wanted] / known[wanted]
    return amounts.columns, columns
