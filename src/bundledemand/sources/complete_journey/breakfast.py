"""Cereal and milk in the Complete Journey. It knows each barcode's manufacturer and type, and little else."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.prices import sales_from_lines
from bundledemand.markets.receipt_shares import typical_prices
from bundledemand.sources.complete_journey.baskets import (
    JourneyTables,
    lines_of,
    load,
    manufacturers,
    pack_prices,
    plausible_sizes,
    trips_of,
)
from bundledemand.sources.complete_journey.promotions import pooled_promotions, read_promotions
from bundledemand.sources.implausible_packs import SET_ASIDE
from bundledemand.sources.shared import LITRES_PER_OUNCE, category_products

# The retailer sets prices by the week, for all its stores. Two pools give each other's instruments.
STORE_POOLS = 2
WEEKS_PER_SEASON = 4
# Prices this close, in logs, are taken for the same. The sizes of milk differ in price by 30% or more.
SAME_PRICE = 0.05
LINE = ["trip", "item", "product", "producer", "package", "litres", "packs", "dollars"]
TYPES = {
    "cereal": {"ADULT CEREAL": "adult", "ALL FAMILY CEREAL": "family", "KIDS CEREAL": "kids"},
    "milk": {"FLUID MILK WHITE ONLY": "white", "CHOCOLATE MILK": "chocolate"},
}
POUNDS_PER_OUNCE = {"cereal": 1 / 16, "milk": 8.6 / 128}
OUNCES: dict[str, float] = {"OZ": 1, "LB": 16, "PT": 16, "QT": 32, "GA": 128, "GAL": 128}
OUNCES |= {"L": 1 / LITRES_PER_OUNCE, "ML": 0.001 / LITRES_PER_OUNCE}
_SIZE = re.compile(r"(1/2|HALF|[0-9]*\.?[0-9]+)?\s*(?:FL )?(OZ|LB|PT|QT|GAL?|(?<=[0-9] )M?L)")


class JourneyCategory(NamedTuple):
    """One category for Wang's model: its `products`, their `totals` by market, and `buyers`, the trips that buy any."""

    products: pd.DataFrame
    totals: pd.DataFrame
    buyers: pd.DataFrame


def read_category(
    name: str, category: Mapping[str, Any], flow: Flow, implausible_packs: str = SET_ASIDE
) -> JourneyCategory:
    """Cereal or milk. `category` is its entry in the setting `categories`."""
    journey = load(flow)
    trips = weekly_trips(journey, flow)
    items = breakfast_items(journey.products, journey.transactions, name, flow)
    items["pounds"] = plausible_sizes(items, "pounds", journey.transactions, flow, implausible_packs)
    lines = lines_of(journey.transactions, items, trips, flow, "pounds")
    lines = _largest_products(lines, category["products"], flow)

    totals = _period_totals(lines, trips, flow)
    # Shares are pounds over people times per_capita, which here is buyers over trips.
    totals["pounds"] = totals["buyers"] * category["per_capita"]
    totals["dollars"] = totals["pounds"] * totals["price"]
    totals["season"] = (totals["period"] - 1) // WEEKS_PER_SEASON
    return JourneyCategory(
        products=category_products(items),
        totals=totals.drop(columns=["buyers", "price"]),
        buyers=lines[["trip"]].drop_duplicates(),
    )


def weekly_trips(journey: JourneyTables, flow: Flow) -> pd.DataFrame:
    """The trips in the markets of Wang's model, whose `period` is a week."""
    trips = trips_of(journey.transactions, journey.demographics, STORE_POOLS, flow)
    return trips.assign(period=trips["week"])


def ounces(size: object) -> float:
    """The ounces in a text such as `1/2 GAL`. NaN unless the text is just a size."""
    match = _SIZE.fullmatch(str(size).strip())
    if match is None:
        return np.nan
    number, measure = match.groups()
    amount = 0.5 if number in ("1/2", "HALF") else float(number or 1)
    return amount * OUNCES[measure]


def recovered_ounces(products: pd.DataFrame, transactions: pd.DataFrame, flow: Flow) -> pd.Series:
    """Each product's size. Milk without one takes that of its maker's milk with the same price before discounts."""
    size = products["package_size"].map(ounces)
    milk = products.assign(size=size)[products["product_type"].isin(TYPES["milk"])]
    if milk.empty:
        return size
    prices = pack_prices(transactions, milk["product_id"], before_discounts=True)["price"]
    milk = milk.assign(price=milk["product_id"].map(prices)).query("price > 0")

    unsized = milk[milk["size"].isna()].reset_index(names="row")
    pairs = unsized.merge(milk.dropna(subset="size"), on="manufacturer_id", suffixes=("", "_of_other"))
    same_price = np.abs(np.log(pairs["price"] / pairs["price_of_other"])) < SAME_PRICE
    candidates = pairs[same_price].groupby("row")["size_of_other"]
    found = candidates.first()[candidates.nunique() == 1]
    flow.flag(milk.index.isin(found.index), "barcodes", "milk without a size; its price before discounts gives it")
    return size.fillna(found)


def breakfast_items(products: pd.DataFrame, transactions: pd.DataFrame, category: str, flow: Flow) -> pd.DataFrame:
    """Item, product, producer, brand, type and pounds per pack. A product is a manufacturer's type."""
    rows = products[products["product_type"].isin(TYPES[category])]
    maker = manufacturers(rows)
    kind = rows["product_type"].map(TYPES[category])
    return pd.DataFrame(
        {
            "item": rows["product_id"],
            "product": category + ": " + maker + ", " + kind,
            "producer": maker,
            "brand": maker,
            "type": kind,
            "pounds": recovered_ounces(rows, transactions, flow) * POUNDS_PER_OUNCE[category],
        }
    )


def _largest_products(lines: pd.DataFrame, largest: int, flow: Flow) -> pd.DataFrame:
    """The lines of the products that most trips buy."""
    top = lines.groupby("product")["trip"].nunique().nlargest(largest).index
    return flow.drop(lines, ~lines["product"].isin(top), "purchase lines", f"not among the {largest} largest products")


def _period_totals(lines: pd.DataFrame, trips: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """By store, period and product: the trips that buy it, the price of its average purchase, and its promotions.

    A trip that buys several products is split among them, since a bundle holds only one of a category.
    """
    # The functions that make prices call any size `litres`.
    lines = lines.rename(columns={"pounds": "litres"})
    flow.flag(lines["litres"].isna(), "purchase lines", "the size is unknown; it is a purchase, but gives no price")
    promotions = pooled_promotions(read_promotions(lines["item"].drop_duplicates()), trips, lines)
    sales = pd.concat([sales_from_lines(trips, lines.assign(package="")[LINE]), promotions])
    prices = typical_prices(lines, sales.assign(period=sales["week"], exposure=sales["exposure"].fillna(0)))
    bought = lines[["trip", "product"]].drop_duplicates().merge(trips[["trip", "store", "period"]])
    bought["buyers"] = 1 / bought.groupby("trip")["product"].transform("size")
    buyers = bought.groupby(["store", "period", "product"], as_index=False)["buyers"].sum()
    return buyers.merge(prices)
