"""The table `prices`: what was paid for each offer, and a posted price that does not depend on its selling."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.engine import Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.markets.checks import ELSEWHERE, OFFER_SIZE, POSTED
from bundledemand.markets.deals import LOT
from bundledemand.markets.elsewhere import Totals, first_known, pack_prices_elsewhere, ratio
from bundledemand.markets.offer_packs import DEAL_SAVING, OFFER_PACKS, packs_text
from bundledemand.markets.pack_purchases import LOTS
from bundledemand.markets.price_rules import ANY_PACK, PriceRules
from bundledemand.markets.prices import TOTAL, WEIGHT, is_listed, pack_of
from bundledemand.markets.receipts import TOGETHER

OFFER = ["product", "units"]
# An offer is priced where unsold if it was bought this often, and at least once in this many markets.
FEWEST_PURCHASES = 3
MARKETS_PER_PURCHASE = 100


class PackPrices(NamedTuple):
    """Markets by packs: the price of an amount in the market, and elsewhere if that is wanted."""

    here: Floats
    elsewhere: Floats | None


def recipes(offers: pd.DataFrame, lines: Rows, unit_litres: float, rules: PriceRules | None = None) -> pd.DataFrame:
    """For each offer and lot: the `packs` that a purchase holds on average, their `amount`, and an amount's price.

    Without `rules`, which the measure `rounded` lacks, the amount is the packs, and a single unit is one pack.
    """
    lots = LOTS if rules is not None and rules.deals else f"SELECT *, 1 AS {TOGETHER} FROM lines"
    text = f"""
    SELECT product, units, lots.litres, {TOGETHER}, total(packs) AS packs, total(lots.dollars) AS dollars
    FROM ({lots}) AS lots JOIN offers USING (trip, product) GROUP BY ALL ORDER BY ALL
    """
    query = Query(text, offers=offers[["trip", *OFFER]], lines=lines)
    bought = query.frame_in_parts("trip", {"packs": "sum", "dollars": "sum"})
    if rules is None:
        bought = bought.assign(pack=pack_of(bought["litres"], unit_litres, "rounded"), amount=bought["packs"])
    else:
        amount = bought["packs"] * bought["litres"] / unit_litres
        bought = rules.with_kinds(bought.assign(pack=pack_of(bought["litres"], unit_litres), amount=amount))
    totals = bought.groupby([*OFFER, *LOT], as_index=False)[["packs", "amount", "dollars"]].sum()
    totals = totals.join(offers.groupby(OFFER).size().rename("purchases"), on=OFFER)
    totals["pack_price"] = totals.pop("dollars") / totals["amount"]
    for name in ("packs", "amount"):
        totals[name] = (totals[name] / totals["purchases"]).mask((totals["units"] == 1) & (rules is None), 1.0)
    return totals


def price_table(
    markets: pd.DataFrame,
    offers: pd.DataFrame,
    recipes: pd.DataFrame,
    packs: pd.DataFrame,
    store_files: bool,
    flow: Flow,
    cities: Mapping[str, str] | None = None,
    rules: PriceRules | None = None,
) -> pd.DataFrame:
    """The table `prices`. `price` is the mean paid for the offer in the market, or if it was not sold the posted one.

    The posted price values the offer's recipe at the store's pack prices in the period. A pack that was not sold
    there takes its price in all stores, or else in all periods. Characteristics are the packs', by their cost.
    With `store_files`, an unsold offer is listed where most of its packs were sold; without, wherever both the store
    and the period sold the product. With `cities`, even empty, the recipe is also valued as `hausman_instruments` says.

    With `rules`, which the measure `rounded` lacks, both prices are for the recipe's true size, and posted ones have
    the deals.
    """
    places = markets.drop_duplicates("market").sort_values("market", ignore_index=True)
    listed = is_listed(places, packs, store_files)
    paid = _mean_paid(offers, places, rules)
    common = max(FEWEST_PURCHASES, len(places) / MARKETS_PER_PURCHASE)
    sales_of = dict(list(packs.groupby("product")))
    paid_for = dict(list(paid.groupby("product")))
    tables = []
    for product, recipe in recipes.groupby("product"):
        sales = sales_of.get(product, packs.head(0))
        units, columns = _posted(places, _with_single_unit(recipe, sales), sales, cities, listed, rules)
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
    ours = [OFFER_SIZE, OFFER_PACKS, DEAL_SAVING]
    return prices.filter(["market", *OFFER, "price", *_characteristics(packs), POSTED, ELSEWHERE, *ours])


def _mean_paid(offers: pd.DataFrame, places: pd.DataFrame, rules: PriceRules | None) -> pd.DataFrame:
    """The mean price of each offer in each `place`, which is a row of `places`.

    With `rules` it is the mean price per size, times the offer's size in all markets. The offers of a product with one
    price per size share that mean, since theirs differ only by the weeks in which they sold.
    """
    text = """
    SELECT market, product, units, total(dollars) / count(*) AS price, total(litres) / count(*) AS litres,
        count(*) AS purchases
    FROM offers GROUP BY ALL ORDER BY ALL
    """
    paid = Query(text, offers=offers).frame()
    if rules is not None:
        totals = paid[["price", "litres"]].mul(paid["purchases"], axis="index")
        of_product = totals.groupby([paid["market"], paid["product"]]).transform("sum")
        per_litre = (paid["price"] / paid["litres"]).mask(
            paid["product"].isin(rules.by_size), of_product["price"] / of_product["litres"]
        )
        of_offer = totals.assign(purchases=paid["purchases"]).groupby([paid["product"], paid["units"]]).transform("sum")
        paid["price"] = per_litre * of_offer["litres"] / of_offer["purchases"]
    paid["place"] = pd.Index(places["market"]).get_indexer(paid.pop("market"))
    return paid[paid["place"] >= 0]


def _characteristics(packs: pd.DataFrame) -> list[str]:
    return [name.removeprefix(TOTAL) for name in packs if name.startswith(TOTAL)]


def _with_single_unit(recipe: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """If no trip bought a single unit, it is the average of the packs of that size that the stores sold."""
    singles = sales[sales["single"] & (sales["packs"] > 0)]
    if singles.empty or (recipe["units"] == 1).any():
        return recipe
    totals = singles.groupby("pack")[["packs", "amount"]].sum()
    single_unit = (totals / totals["packs"].sum()).reset_index()
    return pd.concat([single_unit.assign(product=recipe["product"].iloc[0], units=1, **{TOGETHER: 1}), recipe])


def _pack_prices(
    places: pd.DataFrame, recipe: pd.DataFrame, sales: pd.DataFrame, cities: Mapping[str, str] | None
) -> PackPrices:
    """The prices of the packs in one product's `recipe`, in order of size."""
    paid_by_panel = recipe.groupby("pack")["pack_price"].mean()
    kinds = paid_by_panel.index
    pack = kinds.get_indexer(sales["pack"])

    def price_by(*keys: str) -> Floats:
        return Totals(places, sales, keys, pack, len(kinds)).ratio("dollars", "amount")

    usual = first_known(price_by(), paid_by_panel.to_numpy())
    here = first_known(price_by("store", "period"), price_by("period"), usual)
    if cities is None:
        return PackPrices(here, elsewhere=None)
    return PackPrices(here, first_known(pack_prices_elsewhere(places, sales[sales["packs"] > 0], kinds, cities), usual))


def _posted(
    places: pd.DataFrame,
    recipe: pd.DataFrame,
    sales: pd.DataFrame,
    cities: Mapping[str, str] | None,
    listed: Flags,
    rules: PriceRules | None,
) -> tuple[pd.Index, dict[str, np.ndarray]]:
    """One product's sizes of offer, and for each column of the table a matrix of markets by those sizes."""
    product = recipe["product"].iloc[0]
    by_lot = recipe.pivot(index=LOT, columns="units", values="amount").fillna(0)
    lots = by_lot.index.to_frame(index=False)
    amounts = recipe.groupby(["pack", "units"], as_index=False)["amount"].sum()
    amounts = amounts.pivot(index="pack", columns="units", values="amount").fillna(0)
    if rules is not None and product in rules.pooled:
        pooled = _pack_prices(places, recipe.assign(pack=ANY_PACK), sales.assign(pack=ANY_PACK), cities)
        elsewhere = None if pooled.elsewhere is None else pooled.elsewhere.repeat(len(amounts), axis=1)
        prices = PackPrices(pooled.here.repeat(len(amounts), axis=1), elsewhere)
    else:
        prices = _pack_prices(places, recipe, sales, cities)
    deals = None if rules is None else rules.deals.get(product)

    # What an offer holds, and each pack's part of its cost, are packs by sizes.
    held = amounts.to_numpy()
    cost = prices.here.mean(axis=0)[:, None] * held
    weights = cost / cost.sum(axis=0)

    def value(pack_prices: Floats, relative: Floats | None) -> Floats:
        if relative is None:
            return pack_prices @ held
        return (pack_prices[:, amounts.index.get_indexer(lots["pack"])] * relative) @ by_lot.to_numpy()

    columns: dict[str, np.ndarray] = {POSTED: value(prices.here, deals.here(places, lots) if deals else None)}
    if prices.elsewhere is not None:
        columns[ELSEWHERE] = value(prices.elsewhere, deals.elsewhere(places, lots, cities or {}) if deals else None)
    if rules is not None:
        columns[OFFER_SIZE] = np.broadcast_to(held.sum(axis=0), columns[POSTED].shape)
        columns[OFFER_PACKS] = np.broadcast_to(_packs_held(recipe, amounts), columns[POSTED].shape)
        columns[DEAL_SAVING] = (1 - columns[POSTED] / value(prices.here, None)).round(12).clip(min=0)

    sold = sales[sales["packs"] > 0]
    pack = amounts.index.get_indexer(sales["pack"])
    here = Totals(places, sales, ["store", "period"], pack, len(amounts))
    most_packs_sold = (here("packs") > 0) @ weights >= 0.5
    somewhere = places["store"].isin(sold["store"].unique()) & places["period"].isin(sold["period"].unique())
    columns["stocked"] = np.where(listed[:, None], most_packs_sold, somewhere.to_numpy()[:, None])
    for name in _characteristics(sales):
        any_pack_here = Totals(places, sales, ["store", "period"], np.zeros_like(pack), 1)
        now = Totals(places, sales, ["period"], pack, len(amounts))
        always = Totals(places, sales, [], pack, len(amounts))
        values = _of_offers(name, here, weights)
        # Were an unsold offer left without a value, the estimators would select on its sale.
        for stand_in in (any_pack_here, now, always):
            values = np.where(np.isnan(values) & columns["stocked"], _of_offers(name, stand_in, weights), values)
        columns[name] = values
    return amounts.columns, columns


def _packs_held(recipe: pd.DataFrame, amounts: pd.DataFrame) -> np.ndarray:
    """Each offer's `offer_packs`, from the `amounts` by pack and offer. A kind of pack has its mean size."""
    totals = recipe.groupby("pack")[["amount", "packs"]].sum()
    pack_sizes = totals["amount"] / totals["packs"]
    return np.array([packs_text(held / pack_sizes, pack_sizes) for _, held in amounts.items()], dtype=object)


def _of_offers(characteristic: str, totals: Totals, weights: Floats) -> Floats:
    """Markets by sizes of offer: the mean of a characteristic over the packs for which `totals` know it."""
    of_packs = totals.ratio(TOTAL + characteristic, WEIGHT + characteristic)
    of_packs = np.broadcast_to(of_packs, (len(of_packs), len(weights)))
    return ratio(np.nan_to_num(of_packs) @ weights, np.isfinite(of_packs) @ weights)
