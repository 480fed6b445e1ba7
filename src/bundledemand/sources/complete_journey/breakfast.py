"""Cereal and milk in the Complete Journey. It knows each barcode's manufacturer and type, and little else."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.prices import sales_from_lines
from bundledemand.markets.receipt_shares import typical_prices
from bundledemand.markets.trips import market_name
from bundledemand.sources.complete_journey.promotions import pooled_promotions, read_promotions
from bundledemand.sources.complete_journey.soft_drinks import manufacturers

# The retailer sets prices by the week, for all its stores. Two pools give each other's instruments.
STORE_POOLS, WEEKS_PER_SEASON = 2, 4
# The least number of other lines on a trip of each size.
TRIP_SIZES = {"tiny_trip": 0, "small_trip": 3, "medium_trip": 8, "large_trip": 20, "huge_trip": 40}
# Prices this close, in logs, are taken for the same. The sizes of milk differ in price by 30% or more.
SAME_PRICE = 0.05
LINE = ["trip", "item", "product", "producer", "package", "litres", "packs", "dollars"]
TYPES = {
    "cereal": {"ADULT CEREAL": "adult", "ALL FAMILY CEREAL": "family", "KIDS CEREAL": "kids"},
    "milk": {"FLUID MILK WHITE ONLY": "white", "CHOCOLATE MILK": "chocolate"},
}
POUNDS_PER_OUNCE = {"cereal": 1 / 16, "milk": 8.6 / 128}
OUNCES = {"OZ": 1, "LB": 16, "PT": 16, "QT": 32, "GA": 128, "GAL": 128}
_SIZE = re.compile(r"(1/2|HALF|[0-9]*\.?[0-9]+)?\s*(?:FL )?(OZ|LB|PT|QT|GAL?)")


def ounces(size: object) -> float:
    """NaN unless the text is just a size."""
    match = _SIZE.fullmatch(str(size).strip())
    if match is None:
        return np.nan
    return (0.5 if match[1] in ("1/2", "HALF") else float(match[1] or 1)) * OUNCES[match[2]]


def recovered_ounces(products: pd.DataFrame, transactions: pd.DataFrame, flow: Flow) -> pd.Series:
    """Each product's size. Milk without one takes that of its maker's milk with the same price before discounts."""
    size, milk = products["package_size"].map(ounces), products["product_type"].isin(TYPES["milk"])
    sold = transactions[(transactions["quantity"] > 0) & transactions["product_id"].isin(products["product_id"][milk])]
    listed = ((sold["sales_value"] + sold["retail_disc"].abs()) / sold["quantity"]).groupby(sold["product_id"]).median()
    rows = products.assign(size=size, price=products["product_id"].map(listed))[milk].query("price > 0")
    pairs = rows[rows["size"].isna()].reset_index().merge(rows.dropna(subset="size"), on="manufacturer_id")
    pairs["gap"] = np.abs(np.log(pairs["price_x"] / pairs["price_y"]))
    found = (
        pairs[pairs["gap"] < SAME_PRICE]
        .groupby("index")["size_y"]
        .agg(low="min", high="max")
        .query("low == high")["low"]
    )
    flow.flag(rows.index.isin(found.index), "barcodes", "milk without a size; its price before discounts gives it")
    return size.fillna(found)


def breakfast_items(products: pd.DataFrame, transactions: pd.DataFrame, category: str, flow: Flow) -> pd.DataFrame:
    """Item, product, producer, brand, type and pounds per pack. A product is a manufacturer's type."""
    rows = products[products["product_type"].isin(TYPES[category])]
    maker, kind = manufacturers(rows), rows["product_type"].map(TYPES[category])
    columns = {
        "item": rows["product_id"],
        "product": category + ": " + maker + ", " + kind,
        "producer": maker,
        "brand": maker,
    }
    pounds = recovered_ounces(rows, transactions, flow) * POUNDS_PER_OUNCE[category]
    return pd.DataFrame(columns).assign(type=kind, pounds=pounds)


def largest_products(lines: pd.DataFrame, largest: int, flow: Flow) -> pd.DataFrame:
    top = lines.groupby("product")["trip"].nunique().nlargest(largest).index
    return flow.drop(lines, ~lines["product"].isin(top), "purchase lines", f"not among the {largest} largest products")


def period_totals(lines: pd.DataFrame, trips: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """By store, period and product: the trips that buy it, the price of its average purchase, and its promotions.

    A trip that buys several products is split among them, since a bundle holds only one of a category.
    """
    lines = lines.rename(columns={"pounds": "litres"})
    flow.flag(lines["litres"].isna(), "purchase lines", "the size is unknown; it is a purchase, but gives no price")
    promotions = pooled_promotions(read_promotions(lines["item"].drop_duplicates()), trips, lines)
    sales = pd.concat([sales_from_lines(trips, lines.assign(package="")[LINE]), promotions])
    prices = typical_prices(lines, sales.assign(period=sales["week"], exposure=sales["exposure"].fillna(0)))
    bought = lines[["trip", "product"]].drop_duplicates().merge(trips[["trip", "store", "period"]])
    bought["buyers"] = 1 / bought.groupby("trip")["product"].transform("size")
    return bought.groupby(["store", "period", "product"], as_index=False)["buyers"].sum().merge(prices)


def trip_kinds(trips: pd.DataFrame, transactions: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    """With `size`: the kind of the trip, by its lines of anything but cereal and milk."""
    breakfast = products.loc[products["product_type"].isin([*TYPES["cereal"], *TYPES["milk"]]), "product_id"]
    others = transactions.loc[~transactions["product_id"].isin(breakfast), "basket_id"].value_counts()
    kind = np.searchsorted(list(TRIP_SIZES.values()), trips["trip"].map(others).fillna(0), side="right") - 1
    return trips.assign(size=np.array(list(TRIP_SIZES))[kind], market=market_name(trips["store"], trips["period"]))


def trip_tables(trips: pd.DataFrame, buyers: Mapping[str, pd.Series]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each market's mix of trip sizes, and the table `joint`. `buyers` are each category's trips with a purchase."""
    kinds = trips.groupby(["market", "size"]).size().rename("weight").reset_index()
    size, (first, second) = kinds.pop("size"), sorted(buyers)
    kinds = kinds.assign(**{name: (size == name).astype(float) for name in list(TRIP_SIZES)[1:]})
    buys = {name: trips["trip"].isin(bought) for name, bought in buyers.items()}

    def rates(name: str, group: str, *categories: str) -> pd.DataFrame:
        rows = trips[trips["size"] == group] if group else trips
        hit = pd.concat([buys[category] for category in categories], axis="columns").all(axis="columns")
        table = hit.groupby(rows["market"]).agg(share="mean", households="size").reset_index()
        terms = dict(zip(("first", "second"), (f"category={category}" for category in categories), strict=False))
        return table.assign(name=name, group=group, **{"second": ""} | terms)

    parts = [rates("together", "", first, second)]
    for group in list(TRIP_SIZES)[1:]:
        parts += [rates("rates", group, first), rates("rates", group, second), rates("by size", group, first, second)]
    return kinds, pd.concat(parts, ignore_index=True)
