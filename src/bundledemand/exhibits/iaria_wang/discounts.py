"""Table 2: the price per litre falls with the size of the pack."""

import pandas as pd

from bundledemand.exhibits.iaria_wang.slopes import add_slopes, slope_regressions
from bundledemand.exhibits.table import Table

EFFECTS = ["product", "store", "week"]


def table_2(sales: pd.DataFrame, size: str = "litre", money: str = "$") -> Table:
    """`sales` has one row per store, week and barcode."""
    sales = sales[sales["packs"] > 0]
    packages = pd.get_dummies(sales["package"].astype("str"), prefix="package", drop_first=True)
    items = sales[[*EFFECTS, "producer", "litres"]].join(packages)
    items["price"] = sales["dollars"] / (sales["packs"] * sales["litres"])
    products = items.groupby([*EFFECTS, "producer"], as_index=False, observed=True).mean()
    fits = [
        fit for rows in (items, products) for fit in slope_regressions(rows, "price", "litres", EFFECTS, list(packages))
    ]

    columns = [
        ("Barcode level", "(1)"),
        ("Barcode level", "(2)"),
        ("Product level", "(3)"),
        ("Product level", "(4)"),
    ]
    table = Table("Table 2. Descriptive evidence on quantity discounts", columns)
    add_slopes(
        table,
        fits,
        sales["producer"].unique(),
        f"Price per {size} ({money}) on {'volume in litres' if size == 'litre' else 'the size of the pack'}",
    )
    table.notes.append(
        "Least squares on store-weeks, with product, store, week and package fixed effects and robust standard "
        "errors. At the product level, prices, volumes and package indicators are means over a product's barcodes."
    )
    return table
