"""Cereal and milk in the Complete Journey. It knows each barcode's manufacturer and type, and little else."""

import re

import numpy as np
import pandas as pd

from bundledemand.flow import Flow
from bundledemand.sources.complete_journey import manufacturers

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


def breakfast_items(products: pd.DataFrame, category: str) -> pd.DataFrame:
    """Item, product, producer, brand, type and pounds per pack. A product is a manufacturer's type."""
    rows = products[products["product_type"].isin(TYPES[category])]
    maker, kind = manufacturers(rows), rows["product_type"].map(TYPES[category])
    columns = {
        "item": rows["product_id"],
        "product": category + ": " + maker + ", " + kind,
        "producer": maker,
        "brand": maker,
    }
    return pd.DataFrame(columns).assign(type=kind, pounds=rows["package_size"].map(ounces) * POUNDS_PER_OUNCE[category])


def period_totals(lines: pd.DataFrame, trips: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Pounds and dollars by store, period and product. What is unknown of a line follows from its product's price."""
    lines = lines.merge(trips[["trip", "store", "period"]]).assign(pounds=lambda rows: rows["pounds"] * rows["packs"])
    sized, priced = lines["pounds"] > 0, lines["dollars"] > 0
    totals = lines[sized & priced].groupby("product")[["dollars", "pounds"]].sum()
    price = lines["product"].map(totals["dollars"] / totals["pounds"])
    flow.flag(~sized & priced, "purchase lines", "the size is not recorded; it follows from the amount paid")
    flow.flag(sized & ~priced, "purchase lines", "nothing was paid; the product's mean price stands in")
    lines = lines.assign(
        pounds=lines["pounds"].where(sized, lines["dollars"].where(priced) / price),
        dollars=lines["dollars"].where(priced, lines["pounds"] * price),
    )
    unknown = lines[["pounds", "dollars"]].isna().any(axis="columns")
    lines = flow.lose(lines, unknown, "purchase lines", "neither the size nor the price is known")
    return lines.groupby(["store", "period", "product"], as_index=False)[["pounds", "dollars"]].sum()
