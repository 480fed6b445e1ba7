"""The four goods that the Complete Journey can tell apart. It does not mark which soft drinks are diet.

It has no store files either, but the retailer sets one price for all its stores. They are dealt into two halves, which
stand in for cities, and each half is given the prices paid in the other. Its own would be known just when a household
bought, and so would depend on the choices that they are to explain.
"""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import in_every_week
from bundledemand.sources.complete_journey.breakfast import recovered_ounces
from bundledemand.sources.complete_journey.soft_drinks import lines_of, load, manufacturers, soft_drink_items, trips_of
from bundledemand.sources.iri.products import LITRES_PER_OUNCE

DRINK_OUNCES, SNACK_OUNCES = 72, 6
MILK_DRINKS = ["CHOCOLATE MILK", "EGG NOG/BOILED CUSTARD", "BUTTERMILK"]


def read_goods(flow: Flow) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Visits, purchase lines and sales. A product is a manufacturer's pack size."""
    transactions, products, demographics = load(flow)
    drinks = soft_drink_items(products, transactions, flow).set_index("item")["litres"]
    kind, size = products["product_type"].fillna(""), recovered_ounces(products, transactions, flow)
    litres, carbonated = products["product_id"].map(drinks), products["product_id"].isin(drinks.index)
    kinds = {
        "water": carbonated & kind.str.startswith(("MIXERS", "CARBONATED WATER")),
        "soft_drinks": carbonated,
        "milk_drinks": kind.isin(MILK_DRINKS),
        "salty_snacks": products["product_category"] == "BAG SNACKS",
    }
    items = pd.DataFrame({"item": products["product_id"], "good": np.select(list(kinds.values()), list(kinds), "")})
    items["servings"] = (litres / LITRES_PER_OUNCE).where(carbonated, size) / np.where(
        kinds["salty_snacks"], SNACK_OUNCES, DRINK_OUNCES
    )
    items["product"] = items.groupby([manufacturers(products), "good", "servings"], dropna=False).ngroup()

    trips = trips_of(transactions, demographics, 2, flow).assign(city=lambda rows: rows["store"].str.upper())
    lines = lines_of(transactions, items[items["good"] != ""], trips, flow, "servings").merge(
        trips[["trip", "household", "week", "store", "city"]]
    )
    lines["servings"] *= lines["packs"]
    priced = (lines["servings"] > 0) & (lines["dollars"] > 0)
    flow.flag(~priced, "purchase lines", "the size or price is unknown; it counts as a purchase but gives no price")
    sales = (
        lines[priced]
        .groupby(["store", "city", "week", "good", "product"], as_index=False)[["servings", "dollars"]]
        .sum()
    )
    first, second = sorted(trips["store"].unique())
    sales["store"] = sales["store"].map({first: second, second: first})
    return (
        trips,
        lines[["household", "week", "good", "product", "servings"]],
        in_every_week(sales, flow, sales[["store", "city", "week"]]),
    )
