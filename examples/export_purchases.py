"""Write the Complete Journey's soft drinks as the three files of docs/own-data.md: export_purchases.py FOLDER."""

import sys
from pathlib import Path

from bundledemand.core.flow import Flow
from bundledemand.sources import complete_journey as journey

folder, flow = Path(sys.argv[1]), Flow("export")
transactions, products, demographics = journey.load(flow)
items = journey.soft_drink_items(products, transactions, flow)
trips = journey.trips_of(transactions, demographics, 4, flow)
lines = journey.lines_of(transactions, items, trips, flow)

# These are the stores' own days. The raw timestamps are in UTC, which puts evenings on the next day.
trips["date"] = trips["trip"].map(transactions.groupby("basket_id")["date"].min().dt.date)

folder.mkdir(parents=True, exist_ok=True)
items[["product", "producer"]].drop_duplicates().to_csv(folder / "products.csv", index=False, mode="x")
trips[["trip", "store", "date", "household"]].to_csv(folder / "trips.csv", index=False, mode="x")
lines[["trip", "product", "packs", "litres", "dollars"]].to_csv(folder / "lines.csv", index=False, mode="x")
