"""Write the Complete Journey's soft drinks as the three files of docs/own-data.md: export_purchases.py FOLDER."""

import sys
from pathlib import Path

from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey import baskets, soft_drinks

folder = Path(sys.argv[1])
flow = Flow("export")
transactions, products, demographics = baskets.load(flow)
items = soft_drinks.soft_drink_items(products, transactions, flow)
trips = baskets.trips_of(transactions, demographics, 4, flow)
lines = baskets.lines_of(transactions, items, trips, flow)

# These are the stores' own days. The raw timestamps are in UTC, which puts evenings on the next day.
trips["date"] = trips["trip"].map(transactions.groupby("basket_id")["date"].min().dt.date)

folder.mkdir(parents=True, exist_ok=True)
items[["product", "producer"]].drop_duplicates().to_csv(folder / "products.csv", index=False, mode="x")
trips[["trip", "store", "date", "household"]].to_csv(folder / "trips.csv", index=False, mode="x")
lines[["trip", "product", "packs", "litres", "dollars"]].to_csv(folder / "lines.csv", index=False, mode="x")
