"""The table `prices`: what was paid for each offer, and a posted price that does not depend on its selling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.engine import Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.markets.checks import ELSEWHERE, POSTED
from bundledemand.markets.elsewhere import Totals, first_known, pack_prices_elsewhere, ratio
from bundledemand.markets.prices import SINGLE_PACK, TOTAL, WEIGHT, is_listed, pack_of

OFFER = ["product", "units"]
# An offer is priced where unsold if it was bought this often, and at least once in this many markets.
FEWEST_PURCHASES = 3
MARKETS_PER_PURCHASE = 100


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
    packs_per_purchase = totals["packs"] / totals["purchases"]
    return totals.assign(packs=packs_per_purchase.mask(totals["units"] == 1, 1.0))


def price_table(
    markets: pd.DataFrame,
    offers: pd.DataFrame,
    recipes: pd.DataFrame,
    packs: pd.DataFrame,
    store_files: bool,
    flow: Flow,
    cities: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The table `prices`. `price` is the mean paid for the offer in the market, or if it was not sold the posted one.

    The posted price values the offer's recipe at the store's pack prices in the period. A pack that was not sold
    there takes its price in all stores, or else in all periods. Characteristics are the packs', by their cost.
    With `store_files`, an unsold offer is listed where most of its packs were sold; without, wherever both the store
    and the period sold the product. With `cities`, even empty, the recipe is also valued as `hausman_instruments` says.
    """
    places = markets.drop_duplicates("market").sort_values("market", ignore_index=True)
    listed = is_listed(places, packs, store_files)
    paid = _mean_paid(offers, places)
    common = max(FEWEST_PURCHASES, len(places) / MARKETS_PER_PURCHASE)
    sales_of = dict(list(packs.groupby("product")))
    paid_for = dict(list(paid.groupby("product")))
    tables = []
    for product, recipe in recipes.groupby("product"):
        units, columns = _posted(places, recipe, sales_of.get(product, packs.head(0)), cities, listed)
        bought = paid_for.get(product, paid.head(0))
        columns["price"] = np.full(columns[POSTED].shape, np.nan)
        columns["price"][bought["place"], units.get_indexer(bought["units"])] = bought["price"]
        priced_unsold = (units == 1) | units.isin(recipe.loc[recipe["purchases"] >= common, "units"])
        place, size = np.nonzero(np.isfinite(columns["price"]) | (priced_unsold & columns["stocked"]))
        keys = {"place": place, "product": product, "units": units[size]}
        tables.append(pd.DataFrame(keys | {name: values[place, size] for name, values in columns.items()}))
    prices = pd.concat(tables).sort_values("place", kind="stable", ignore_index=True)
    prices["market"] = places["market"].array.take(prices.pop("place"))

    unsold = prices["price"].isna()
    flow.flag(unsold & (prices["units"] == 1), "offers", "an unsold single unit, priced from the shelf")
    flow.flag(unsold & (prices["units"] > 1), "offers", "an unsold offer of a common size, priced from its packs")
    prices["price"] = prices["price"].fillna(prices[POSTED])
    flow.flag(~prices["stocked"], "offers", "sold, though the store's files lack its packs; it has no posted price")
    prices[POSTED] = prices[POSTED].where(prices["stocked"])
    return prices.filter(["market", *OFFER, "price", *_characteristics(packs), POSTED, ELSEWHERE])


def _mean_paid(offers: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """The mean price of each offer in each `place`, which is a row of `places`."""
    text = "SELECT market, product, units, total(dollars) / count(*) AS price FROM offers GROUP BY ALL"
    paid = Query(text, offers=offers).frame()
    paid["place"] = pd.Index(places["market"]).get_indexer(paid.pop("market"))
    return paid[paid["place"] >= 0]


def _characteristics(packs: pd.DataFrame) -> list[str]:
    return [name.removeprefix(TOTAL) for name in packs if name.startswith(TOTAL)]


def _posted(
    places: pd.DataFrame, recipe: pd.DataFrame, sales: pd.DataFrame, cities: Mapping[str, str] | None, listed: Flags
) -> tuple[pd.Index, dict[str, np.ndarray]]:
    """One product's sizes of offer, and for each column of the table a matrix of markets by those sizes."""
    sold = sales[sales["packs"] > 0]
    if SINGLE_PACK in set(sold["pack"].unique()) and 1 not in set(recipe["units"]):
        single_unit = pd.DataFrame({"units": [1], "pack": SINGLE_PACK, "packs": 1.0})
        recipe = pd.concat([single_unit, recipe])
    amounts = recipe.pivot(index="pack", columns="units", values="packs").fillna(0)
    pack = amounts.index.get_indexer(sales["pack"])
    here = Totals(places, sales, ["store", "period"], pack, len(amounts))
    now = Totals(places, sales, ["period"], pack, len(amounts))
    always = Totals(places, sales, [], pack, len(amounts))

    # Prices are markets by packs. What an offer holds, and each pack's part of its cost, are packs by sizes.
    paid_by_panel = recipe.groupby("pack")["pack_price"].mean().to_numpy()
    usual = first_known(always.ratio("dollars", "packs"), paid_by_panel)
    price = first_known(here.ratio("dollars", "packs"), now.ratio("dollars", "packs"), usual)
    held = amounts.to_numpy()
    cost = price.mean(axis=0)[:, None] * held
    weights = cost / cost.sum(axis=0)

    columns: dict[str, np.ndarray] = {POSTED: price @ held}
    if cities is not None:
        columns[ELSEWHERE] = first_known(pack_prices_elsewhere(places, sold, amounts.index, cities), usual) @ held
    most_packs_sold = (here("packs") > 0) @ weights >= 0.5
    somewhere = places["store"].isin(sold["store"].unique()) & places["period"].isin(sold["period"].unique())
    columns["stocked"] = np.where(listed[:, None], most_packs_sold, somewhere.to_numpy()[:, None])
    for name in _characteristics(sales):
        any_pack_here = Totals(places, sales, ["store", "period"], np.zeros_like(pack), 1)
        values = _of_offers(name, here, weights)
        # Were an unsold offer left without a value, the estimators would select on its sale.
        for stand_in in (any_pack_here, now, always):
            values = np.where(np.isnan(values) & columns["stocked"], _of_offers(name, stand_in, weights), values)
        columns[name] = values
    return amounts.columns, columns


def _of_offers(characteristic: str, totals: Totals, weights: Floats) -> Floats:
    """Markets by sizes of offer: the mean of a characteristic over the packs for which `totals` know it."""
    of_packs = totals.ratio(TOTAL + characteristic, WEIGHT + characteristic)
    of_packs = np.broadcast_to(of_packs, (len(of_packs), len(weights)))
    return ratio(np.nan_to_num(of_packs) @ weights, np.isfinite(of_packs) @ weights)
