"""Write one of the Complete Journey's categories as the three files of docs/own-data.md."""

import argparse
from pathlib import Path

from bundledemand import InputError
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey import baskets
from bundledemand.sources.complete_journey.category import category_items
from bundledemand.sources.complete_journey.folder import is_soft_drinks

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--category", default="SOFT DRINKS", help="any other, such as 'BAG SNACKS', is in ounces")
arguments = parser.parse_args()

flow = Flow("export")
transactions, products, demographics = baskets.load(flow)
try:
    items = category_items(arguments.category, products, transactions, flow)
except InputError as error:
    parser.error(str(error))
size = "litres" if is_soft_drinks(arguments.category) else "size"
items = items.rename(columns={"litres": size})
trips = baskets.trips_of(transactions, demographics, 4, flow)
lines = baskets.lines_of(transactions, items, trips, flow, size)

# These are the stores' own days. The raw timestamps are in UTC, which puts evenings on the next day.
trips["date"] = trips["trip"].map(transactions.groupby("basket_id")["date"].min().dt.date)

folder = arguments.folder
folder.mkdir(parents=True, exist_ok=True)
items[["product", "producer"]].drop_duplicates().to_csv(folder / "products.csv", index=False, mode="x")
trips[["trip", "store", "date", "household"]].to_csv(folder / "trips.csv", index=False, mode="x")
lines[["trip", "product", "packs", size, "dollars"]].to_csv(folder / "lines.csv", index=False, mode="x")
