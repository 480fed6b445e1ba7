"""Hausman instruments: prices elsewhere in the same period (section 5.2 and footnote 42)."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd

from bundledemand.errors import InputError
from bundledemand.flow import Flow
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
REMEDY = "You can supply other instruments, such as wholesale costs, in a table named instruments."


def built_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    packs: pd.DataFrame,
    cities: Mapping[str, str],
    names: Sequence[str],
    flow: Flow,
    supplied: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """From `pack_totals`. With few products, one instrument can be a combination of the others, and is left out."""
    packs, table = packs[packs["packs"] > 0], supplied
    if names or supplied is None:
        if not cities and packs["store"].nunique() < 2:
            raise InputError(f"The built instruments are prices in other stores, but there is one store only. {REMEDY}")
        table = hausman_instruments(markets, products, shelf_totals(packs), cities, names, flow, packs)
        if supplied is not None:
            table = supplied.merge(table, "outer", ["market", "product"], suffixes=("", "_built"))
    assert table is not None
    redundant = redundant_columns(table.drop(columns=["market", "product"]))
    if len(redundant):
        flow.count("instruments", f"constant or collinear: {', '.join(redundant)}", table.shape[1] - 2, len(redundant))
    return table.drop(columns=redundant)


def hausman_instruments(
    markets: pd.DataFrame,
    products: pd.DataFrame,
    shelf: pd.DataFrame,
    cities: Mapping[str, str],
    names: Sequence[str],
    flow: Flow,
    packs: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """For each market and product, the prices `names` and their pairwise products.

    `own_price` is the product's single-unit price, `retailer_price` the mean of the other products', and
    `bulk_price` the product's price per litre in larger packs: all in the market's chain in the city that
    `cities` pairs with the market's. Where the chain has no such price, the whole of that city stands in.
    `producer_price` is the city-wide mean of the producer's other products. Without `cities`, all other stores
    stand in for both chain and city. `price_index`, from `packs`, covers all of the product's packs with fixed weights.
    """
    grid = _mirrored(markets, cities).merge(products[["product", "producer"]], how="cross")
    in_chain, wide = prices_elsewhere(grid, shelf[[*_places(shelf), "dollars", "packs"]], bool(cities))
    if cities:
        reason = "no price in the same chain; the whole city's is used"
        flow.flag(in_chain.isna() & wide.notna(), "market-product pairs", reason)

    market = grid["market"]
    prices = {
        "own_price": in_chain.fillna(wide),
        "retailer_price": _mean_of_others(in_chain, [market]).fillna(_mean_of_others(wide, [market])),
    }
    has_siblings = grid["producer"].map(products["producer"].value_counts()) > 1
    if has_siblings.any():
        # For a producer's only product the value is a constant, which the product's fixed effect absorbs.
        prices["producer_price"] = _mean_of_others(wide, [market, grid["producer"]]).where(has_siblings, 0.0)
    if "bulk_price" in names:
        bulk = shelf[[*_places(shelf), "bulk_dollars", "bulk_litres"]]
        prices["bulk_price"] = pd.Series.fillna(*prices_elsewhere(grid, bulk, bool(cities)))
    if "price_index" in names and packs is not None:
        prices["price_index"] = _price_index(grid, pack_prices_elsewhere(markets, packs, cities))
    prices = {name: values for name, values in prices.items() if name in names}
    for name in names:
        # Among others, producer_price is simply left out where every producer has one product.
        absent = prices[name].isna().all() if name in prices else list(names) == ["producer_price"]
        if absent:
            raise InputError(
                f"The instrument {name} cannot be built: it needs {NEEDS[name]}. Leave it out of the setting "
                f"instruments. {REMEDY}"
            )
    interactions = {f"{a}_x_{b}": prices[a] * prices[b] for a, b in combinations(prices, 2)}
    table = grid[["market", "product"]].assign(**prices, **interactions)
    if table.isna().any(axis="columns").all():
        raise InputError(f"No product has all of {', '.join(prices)} in any market. Name fewer instruments. {REMEDY}")
    return flow.drop(
        table, table.isna().any(axis="columns"), "market-product pairs", "no price elsewhere in the period"
    )


def pack_prices_elsewhere(markets: pd.DataFrame, packs: pd.DataFrame, cities: Mapping[str, str]) -> pd.DataFrame:
    """By market, product and pack: its `price` elsewhere, if it sold there, and its packs and dollars in all."""
    packs = packs[packs["packs"] > 0]
    packs = packs.assign(product=packs.groupby(["product", "pack"]).ngroup(), name=packs["product"])
    whole = packs.groupby(["product", "name", "pack"], as_index=False)[["dollars", "packs"]].sum()
    rows = _mirrored(markets, cities).merge(whole, how="cross")
    price = pd.Series.fillna(*prices_elsewhere(rows, packs[[*_places(packs), "dollars", "packs"]], bool(cities)))
    return rows[["market", "pack", "dollars", "packs"]].assign(product=rows["name"], price=price)


def _price_index(grid: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """What all the packs ever sold would cost at the prices elsewhere, over what they did cost.

    A pack that was not sold elsewhere counts at its mean price. Unit values would move with what shoppers chose.
    """
    rows = rows.assign(cost=(rows["price"] * rows["packs"]).fillna(rows["dollars"]), seen=rows["price"].notna())
    totals = grid.join(rows.groupby(["market", "product"])[["cost", "dollars", "seen"]].sum(), on=["market", "product"])
    return (totals["cost"] / totals["dollars"]).where(totals["seen"] > 0)


def _mirrored(markets: pd.DataFrame, cities: Mapping[str, str]) -> pd.DataFrame:
    """Each market once, in the city that its instruments come from."""
    places = markets.drop_duplicates("market")
    return places.assign(city=places["city"].map(cities)) if cities else places


def _places(shelf: pd.DataFrame) -> list[str]:
    return [name for name in ("city", "chain", "store", "period", "product") if name in shelf]


def prices_elsewhere(grid: pd.DataFrame, shelf: pd.DataFrame, by_city: bool) -> tuple[pd.Series, pd.Series]:
    """In the same chain, and in all chains. The last two columns of `shelf` are revenue and quantity."""
    revenue, quantity = amounts = list(shelf.columns[-2:])

    def totals(*place: str) -> pd.DataFrame:
        keys = [*place, "period", "product"]
        return grid[keys].join(shelf.groupby(keys)[amounts].sum(), on=keys)[amounts].fillna(0)

    def price(sold: pd.DataFrame) -> pd.Series:
        # A total less its only part may leave rounding error.
        return sold[revenue] / sold[quantity].where(sold[quantity] > 1e-11 * shelf[quantity].max())

    if by_city:
        return price(totals("city", "chain")), price(totals("city"))
    other_stores = price(totals() - totals("store"))
    return other_stores, other_stores


def _mean_of_others(price: pd.Series, within: list[pd.Series]) -> pd.Series:
    grouped = price.groupby(within)
    others = grouped.transform("count") - price.notna()
    return (grouped.transform("sum") - price.fillna(0)) / others.where(others > 0)
