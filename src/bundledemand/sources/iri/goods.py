"""One IRI category as broad goods: the panel's purchases of them, and their sales in each store and week."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import UNKNOWN_GOOD
from bundledemand.sources.iri.products import read_workbook
from bundledemand.sources.iri.reader import trips_and_lines, year_of_sales

LEVELS = ["L2", "L3", "L4", "L5"]


def read_goods(
    files: Mapping[str, Any], goods: Mapping[str, Mapping[str, Any]], cities: Mapping[str, Sequence[str]], flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Visits, purchase lines and sales for the one year in `files`. A product is a brand in one pack size."""
    table, parts = read_workbook(files["products"], LEVELS, flow), []
    for good, definition in goods.items():
        rows = table[table["L2"].str.contains(definition["subcategory"], flags=re.IGNORECASE)]
        if rows.empty:
            known = ", ".join(table["L2"].unique())
            raise InputError(
                f"{files['products']}: no subcategory (L2) matches '{definition['subcategory']}'. It has: {known}."
            )
        servings = rows["volume"] * definition["ounces_per_volume"] / definition["serving_ounces"]
        parts.append(
            rows[["item"]].assign(good=good, product=table.groupby([*LEVELS, "volume"]).ngroup(), servings=servings)
        )
    items = pd.concat(parts).drop_duplicates("item")

    trips, lines = trips_and_lines(files, items, list(cities), ["GR"], flow, "servings")
    # It could be any of the goods, so the week is neither a purchase nor the outside option.
    unknown = ~lines["item"].isin(table["item"])
    flow.flag(unknown, "purchase lines", "the barcode is unknown")
    lines = lines.assign(good=lines["good"].mask(unknown, UNKNOWN_GOOD), product=lines["product"].fillna(-1))
    lines = flow.drop(lines, lines["good"].isna(), "purchase lines", "the barcode is not among the goods")
    lines = lines.merge(trips[["trip", "household", "week"]]).astype({"product": int})
    everywhere = {*cities, *(city for around in cities.values() for city in around)}
    sales = year_of_sales(files, int(min(files["years"])), items, everywhere, ["GR"], flow)
    keys = ["store", "city", "week", "good", "product"]
    sales = (
        sales.assign(servings=sales["servings"] * sales["packs"])
        .groupby(keys, as_index=False, observed=True)[["servings", "dollars"]]
        .sum()
    )
    bought = lines.assign(servings=lines["servings"] * lines["packs"])[
        ["household", "week", "good", "product", "servings"]
    ]
    return trips.assign(site=trips["store"]), bought, sales.astype(dict.fromkeys(["store", "city", "good"], "str"))
