"""Table 2: the price per litre falls with the size of the pack."""

import pandas as pd

from bundledemand.exhibits.iaria_wang.slopes import add_slopes, slope_regressions
from bundledemand.exhibits.table import Table

EFFECTS = ["product", "store", "week"]
COLUMNS = [("Barcode level", "(1)"), ("Barcode level", "(2)"), ("Product level", "(3)"), ("Product level", "(4)")]


def table_2(sales: pd.DataFrame, size: str = "litre", money: str = "$") -> Table:
    """Regressions of the price per `size` on the pack's. `sales` has one row per store, week and barcode."""
    sold = sales[sales["packs"] > 0]
    packages = pd.get_dummies(sold["package"].astype("str"), prefix="package", drop_first=True)
    items = sold[[*EFFECTS, "producer", "litres"]].join(packages)
    items["price"] = sold["dollars"] / (sold["packs"] * sold["litres"])
    products = items.groupby([*EFFECTS, "producer"], as_index=False, observed=True).mean()
    fits = []
    for rows in (items, products):
        fits += slope_regressions(rows, "price", "litres", EFFECTS, controls=list(packages))

    table = Table("Table 2. Descriptive evidence on quantity discounts", COLUMNS)
    quantity = "volume in litres" if size == "litre" else "the size of the pack"
    add_slopes(table, fits, sold["producer"].unique(), heading=f"Price per {size} ({money}) on {quantity}")
    table.notes.append(
        "Least squares on store-weeks, with product, store, week and package fixed effects and robust standard "
        "errors. At the product level, prices, volumes and package indicators are means over a product's barcodes."
    )
    return table
