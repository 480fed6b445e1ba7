"""The four goods that the Complete Journey can tell apart. It does not mark which soft drinks are diet.

It has no store files either, but the retailer sets one price for all its stores. They are dealt into two halves, which
stand in for cities, and each half is given the prices paid in the other. Its own would be known just when a household
bought, and so would depend on the choices that they are to explain.
"""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import in_every_week
from bundledemand.sources.complete_journey.baskets import lines_of, load, manufacturers, plausible_sizes, trips_of
from bundledemand.sources.complete_journey.breakfast import recovered_ounces
from bundledemand.sources.complete_journey.soft_drinks import soft_drink_items
from bundledemand.sources.implausible_packs import SET_ASIDE
from bundledemand.sources.shared import GOODS_LINE, LITRES_PER_OUNCE, GoodsTables, goods_sales

# The ounces in a serving.
DRINK_OUNCES = 72
SNACK_OUNCES = 6
MILK_DRINKS = ["CHOCOLATE MILK", "EGG NOG/BOILED CUSTARD", "BUTTERMILK"]


def read_goods(flow: Flow, implausible_packs: str = SET_ASIDE) -> GoodsTables:
    """The trips, their purchases of the four goods, and the sales that give prices."""
    transactions, products, demographics = load(flow)
    items = _items(products, transactions, flow, implausible_packs)
    trips = trips_of(transactions, demographics, store_pools=2, flow=flow)
    trips["city"] = trips["store"].str.upper()
    lines = lines_of(transactions, items, trips, flow, "servings")
    lines = lines.merge(trips[["trip", "household", "week", "store", "city"]])
    lines["servings"] *= lines["packs"]

    priced = (lines["servings"] > 0) & (lines["dollars"] > 0)
    flow.flag(~priced, "purchase lines", "the size or price is unknown; it counts as a purchase but gives no price")
    sales = goods_sales(lines[priced])
    first, second = sorted(trips["store"].unique())
    sales["store"] = sales["store"].map({first: second, second: first})
    sales = in_every_week(sales, flow, sales[["store", "city", "week"]])
    return GoodsTables(visits=trips, lines=lines[GOODS_LINE], sales=sales)


def _items(products: pd.DataFrame, transactions: pd.DataFrame, flow: Flow, implausible_packs: str) -> pd.DataFrame:
    """Item, good, servings per pack and product, for the goods' barcodes. A product is a manufacturer's pack size."""
    soda_litres = soft_drink_items(products, transactions, flow, implausible_packs).set_index("item")["litres"]
    carbonated = products["product_id"].isin(soda_litres.index)
    kind = products["product_type"].fillna("")
    # A barcode is of the first good that it fits.
    fits = {
        "water": carbonated & kind.str.startswith(("MIXERS", "CARBONATED WATER")),
        "soft_drinks": carbonated,
        "milk_drinks": kind.isin(MILK_DRINKS),
        "salty_snacks": products["product_category"] == "BAG SNACKS",
    }
    good = np.select(list(fits.values()), list(fits), default="")
    soda_ounces = products["product_id"].map(soda_litres) / LITRES_PER_OUNCE
    ounces = soda_ounces.where(carbonated, recovered_ounces(products, transactions, flow))
    serving_ounces = np.where(fits["salty_snacks"], SNACK_OUNCES, DRINK_OUNCES)

    items = pd.DataFrame({"item": products["product_id"], "good": good, "servings": ounces / serving_ounces})
    # The carbonated drinks' sizes have been judged already.
    others = items[(good != "") & ~carbonated].rename(columns={"good": "category"})
    items.loc[others.index, "servings"] = plausible_sizes(others, "servings", transactions, flow, implausible_packs)
    items["product"] = items.groupby([manufacturers(products), "good", "servings"], dropna=False).ngroup()
    return items[items["good"].isin(list(fits))]
