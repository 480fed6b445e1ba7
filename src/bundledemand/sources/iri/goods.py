"""One IRI category as broad goods: the panel's purchases of them, and their sales in each store and week."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.baskets import UNKNOWN_GOOD
from bundledemand.sources.iri.products import read_workbook
from bundledemand.sources.iri.reader import trips_and_lines, year_of_sales, years_of
from bundledemand.sources.shared import GOODS_LINE, GoodsTables, goods_sales

LEVELS = ["L2", "L3", "L4", "L5"]


def read_goods(
    files: Mapping[str, Any], goods: Mapping[str, Mapping[str, Any]], cities: Mapping[str, Sequence[str]], flow: Flow
) -> GoodsTables:
    """The tables of the one year in `files`. `cities` gives each city of the panel those that supply instruments."""
    workbook = read_workbook(files["products"], LEVELS, flow)
    items = _items(workbook, goods, files["products"])

    trips, lines = trips_and_lines(files, items, list(cities), ["GR"], flow, "servings")
    # An unknown barcode could be any of the goods, so its week is neither a purchase nor the outside option.
    unknown = ~lines["item"].isin(workbook["item"])
    flow.flag(unknown, "purchase lines", "the barcode is unknown")
    lines = lines.assign(good=lines["good"].mask(unknown, UNKNOWN_GOOD), product=lines["product"].fillna(-1))
    lines = flow.drop(lines, lines["good"].isna(), "purchase lines", "the barcode is not among the goods")
    lines = lines.merge(trips[["trip", "household", "week"]]).astype({"product": int})
    lines["servings"] *= lines["packs"]

    all_cities = set(cities).union(*cities.values())
    sold = year_of_sales(files, years_of(files)[0], items, all_cities, ["GR"], flow)
    sold["servings"] *= sold["packs"]
    sales = goods_sales(sold).astype(dict.fromkeys(["store", "city", "good"], "str"))
    return GoodsTables(visits=trips.assign(site=trips["store"]), lines=lines[GOODS_LINE], sales=sales)


def _items(workbook: pd.DataFrame, goods: Mapping[str, Mapping[str, Any]], path: PathLike) -> pd.DataFrame:
    """Item, good, product and servings per pack. A product is a brand in one pack size."""
    product = workbook.groupby([*LEVELS, "volume"]).ngroup()
    parts = []
    for good, definition in goods.items():
        pattern = definition["subcategory"]
        rows = workbook[workbook["L2"].str.contains(pattern, flags=re.IGNORECASE)]
        if rows.empty:
            known = ", ".join(workbook["L2"].unique())
            raise InputError(f"{path}: no subcategory (L2) matches '{pattern}'. It has: {known}.")
        servings = rows["volume"] * definition["ounces_per_volume"] / definition["serving_ounces"]
        parts.append(rows[["item"]].assign(good=good, product=product, servings=servings))
    return pd.concat(parts).drop_duplicates("item")
