"""Discretizing purchases into units and bundles, and counting them by market and group (section 5.1)."""

import numpy as np
import pandas as pd

from bundledemand.errors import InputError
from bundledemand.flow import Flow
from bundledemand.markets.labels import MOST_UNITS, format_bundles

# Pack sizes are stored rounded and in ounces: a 2-litre bottle may be recorded as 2.0001 litres.
VOLUME_TOLERANCE = 0.002


def to_units(litres: pd.Series, unit_litres: float) -> pd.Series:
    """Volume rounded up to whole units."""
    return np.ceil(litres / unit_litres * (1 - VOLUME_TOLERANCE)).astype(np.int64)


def discretize(trips: pd.DataFrame, lines: pd.DataFrame, unit_litres: float) -> pd.DataFrame:
    """One row per trip and product: the offer that was bought (units) and what it cost (dollars)."""
    lines = lines[lines["trip"].isin(trips["trip"])].sort_values(["trip", "item", "packs", "dollars"])
    volume = lines.assign(litres=lines["packs"] * lines["litres"])
    offers = volume.groupby(["trip", "product"], as_index=False)[["litres", "dollars"]].sum()
    for row in offers[offers["litres"] > MOST_UNITS * unit_litres].itertuples():
        raise InputError(
            f"Trip {row.trip} buys {row.litres:g} of {row.product}, but the limit is {MOST_UNITS:,} units of "
            f"{unit_litres:g}. Check its lines, or raise unit_size (also called unit_litres)."
        )
    offers["units"] = to_units(offers.pop("litres"), unit_litres)
    if offers["units"].min() > 1 and to_units(lines["litres"], unit_litres).min() > 1:
        raise InputError(
            f"No pack is a single unit: a unit has the size {unit_litres:g}, and the smallest pack "
            f"{lines['litres'].min():g}. Set unit_size (also called unit_litres) to at least that, in the same measure."
        )
    return offers.merge(trips[["trip", "market", "group"]], on="trip")


def count_markets(trips: pd.DataFrame, offers: pd.DataFrame, flow: Flow) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `markets` and `purchases`. A market's city and chain are those of its last trip."""
    trips = trips.assign(buying=trips["trip"].isin(offers["trip"]))
    saturated = trips.groupby(["market", "group"])["buying"].transform("all")
    if saturated.all():
        raise InputError("Every trip has a purchase, which leaves no outside option. List the other trips too.")
    reason = "every trip of the market and group has a purchase"
    flow.check_loss(saturated.sum(), trips["buying"].sum(), "purchases", reason)
    trips = flow.drop(trips, saturated, "trips", reason)
    markets = trips.groupby(["market", "store", "period", "group"]).size().rename("trips").reset_index()
    if "city" in trips:
        latest = trips.sort_values("week").drop_duplicates("market", keep="last")
        markets = markets.merge(latest[["market", "city", "chain"]], on="market")

    number, names = pd.factorize(offers["trip"])
    labels = format_bundles(number, offers["product"], offers["units"].to_numpy()).set_axis(names)
    bought = trips[trips["buying"]].assign(bundle=lambda frame: frame["trip"].map(labels))
    return markets, bought.groupby(["market", "group", "bundle"]).size().rename("trips").reset_index()


def product_table(products: pd.DataFrame, unit_litres: float) -> pd.DataFrame:
    """The table `products`, with added sugar per unit where it is known."""
    table = products[["product", "producer"]]
    if "sugar_oz_per_litre" in products:
        table = table.assign(sugar_oz=products["sugar_oz_per_litre"] * unit_litres)
    return table
