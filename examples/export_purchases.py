"""Write one of the Complete Journey's categories as the three files of docs/own-data.md."""

import argparse
from pathlib import Path

import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey import baskets, soft_drinks
from bundledemand.sources.shared import OTHERS


def items_in_ounces(products: pd.DataFrame, transactions: pd.DataFrame) -> pd.DataFrame:
    """The barcodes at the ounces on their labels, right or wrong. A product is one of the largest manufacturers."""
    maker = baskets.manufacturers(products).set_axis(products["product_id"])
    largest = transactions["product_id"].map(maker).value_counts().index[: soft_drinks.NAMED_MANUFACTURERS]
    name = maker.where(maker.isin(largest), OTHERS).array
    ounces = products["package_size"].astype("str").str.extract(r"^\s*([0-9]*\.?[0-9]+)\s*OZ\s*$")[0].astype(float)
    return pd.DataFrame({"item": products["product_id"], "product": name, "producer": name, "size": ounces})


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--category", help="one that is sold in ounces, such as 'BAG SNACKS'; by default, soft drinks")
arguments = parser.parse_args()

flow = Flow("export")
transactions, products, demographics = baskets.load(flow)
if arguments.category is None:
    size = "litres"
    items = soft_drinks.soft_drink_items(products, transactions, flow)
else:
    size = "size"
    in_category = products[products["product_category"] == arguments.category.upper()]
    if in_category.empty:
        parser.error(f"the categories are {', '.join(sorted(products['product_category'].dropna().unique()))}")
    items = items_in_ounces(in_category, transactions)
trips = baskets.trips_of(transactions, demographics, 4, flow)
lines = baskets.lines_of(transactions, items, trips, flow, size)

# These are the stores' own days. The raw timestamps are in UTC, which puts evenings on the next day.
trips["date"] = trips["trip"].map(transactions.groupby("basket_id")["date"].min().dt.date)

folder = arguments.folder
folder.mkdir(parents=True, exist_ok=True)
items[["product", "producer"]].drop_duplicates().to_csv(folder / "products.csv", index=False, mode="x")
trips[["trip", "store", "date", "household"]].to_csv(folder / "trips.csv", index=False, mode="x")
lines[["trip", "product", "packs", size, "dollars"]].to_csv(folder / "lines.csv", index=False, mode="x")
