"""Write the Complete Journey's soft drinks as the three files of docs/own-data.md: export_purchases.py FOLDER."""

import sys
from pathlib import Path

from bundledemand.flow import Flow
from bundledemand.sources import complete_journey as journey

folder, flow = Path(sys.argv[1]), Flow("export")
transactions, products, demographics = journey.load(flow)
items = journey.soft_drink_items(products, transactions, flow)
trips = journey.trips_of(transactions, demographics, 20, flow)
lines = journey.lines_of(transactions, items, trips, flow)

# A trip with a purchase of unknown volume is left out whole, so that it does not pass for one without a purchase.
trips = trips[~trips["trip"].isin(lines.loc[lines["litres"].isna(), "trip"])]
lines = lines[lines["trip"].isin(trips["trip"])]
trips["date"] = trips["trip"].map(transactions.groupby("basket_id")["date"].min().dt.date)

folder.mkdir(parents=True, exist_ok=True)
items[["product", "producer"]].drop_duplicates().to_csv(folder / "products.csv", index=False, mode="x")
trips[["trip", "store", "date", "household"]].to_csv(folder / "trips.csv", index=False, mode="x")
lines[["trip", "product", "packs", "litres", "dollars"]].to_csv(folder / "lines.csv", index=False, mode="x")
