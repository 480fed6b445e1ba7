"""The years of the panel as the products, trips and lines that every source provides."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.flow import Flow
from bundledemand.markets.receipts import net_lines
from bundledemand.sources.nielsen.brands import BRAND, name_products, sized, with_products
from bundledemand.sources.nielsen.households import CODES
from bundledemand.sources.nielsen.panel import Year
from bundledemand.sources.nielsen.purchases import TRIPS_PER_YEAR

SITE = ["retailer", "code", "region"]
_TRIPS = f"""
SELECT trip, household, week - $first_week + 1 AS week, store, chain, region, weight, household_size, income, children
FROM trips JOIN visits ON trip // {TRIPS_PER_YEAR} = visits.year AND trips.household = visits.who
    AND trips.retailer = visits.retailer AND trips.code = visits.code
"""


class NielsenReceipts(NamedTuple):
    """`sites` has each store code's retailer and region, and its `store`, which is a market's if it is `kept`.

    `purchases` are the lines with their places and weeks, and include those outside the markets.
    """

    products: pd.DataFrame
    trips: Query
    lines: pd.DataFrame
    purchases: pd.DataFrame
    sites: pd.DataFrame
    brands: pd.DataFrame
    barcodes: pd.DataFrame
    owners: pd.DataFrame


def combine(years: Mapping[int, Year], trips: Rows, settings: Mapping[str, Any], flow: Flow) -> NielsenReceipts:
    """By the settings nielsen_dmas, nielsen_markets, nielsen_stores, nielsen_brands and nielsen_producers."""

    def stacked(name: str) -> pd.DataFrame:
        return pd.concat([getattr(one, name).assign(year=year) for year, one in years.items()], ignore_index=True)

    households = stacked("households")
    visits = stacked("visits").merge(households, on=["year", "household"])
    visits["site"] = visits.groupby(SITE).ngroup()
    keys = ["year", "household", "retailer", "code"]
    lines = stacked("lines").merge(visits[[*keys, "site", "weight"]], on=keys)
    sites = visits.groupby(SITE, as_index=False).agg(trips=("trips", "sum"), first_week=("first_week", "min"))
    sites["lines"] = lines["site"].value_counts().reindex(sites.index, fill_value=0)
    sites = _choose_stores(sites, settings, flow).assign(first_week=sites["first_week"].min())

    # From 2021 a barcode may change its meaning between years, so an item is one of a year.
    items = stacked("barcodes")
    lines["item"] = pd.MultiIndex.from_frame(items[["year", "item"]]).get_indexer(
        pd.MultiIndex.from_frame(lines[["year", "item"]])
    )
    barcodes, items["item"] = items[["year", "item"]].rename(columns={"item": "barcode"}), items.index
    items = sized(items, lines["item"].value_counts().reindex(items.index, fill_value=0), flow).join(barcodes)
    lines["kept"] = sites["kept"].to_numpy()[lines["site"]]
    spend = (lines["dollars"] * lines["weight"] * lines["kept"]).groupby([lines["item"], lines["retailer"]]).sum()
    spend = spend.rename("dollars").reset_index().merge(items, on="item")
    spend = spend.assign(retailer=spend["retailer"] * spend["private"]).groupby(BRAND, as_index=False)["dollars"].sum()
    brands, owners = name_products(spend, settings["nielsen_brands"], settings["nielsen_producers"], flow)

    lines = with_products(
        lines[["trip", "item", "packs", "dollars", "retailer", "site", "week", "weight", "kept"]], items, brands
    )
    purchases = net_lines(lines, flow)
    purchases = purchases.assign(
        week=purchases["week"] - sites["first_week"].min() + 1, item=items["barcode"].to_numpy()[purchases["item"]]
    )
    lines = purchases.loc[
        purchases["kept"], ["trip", "item", "product", "producer", "package", "litres", "packs", "dollars"]
    ]
    products = brands[["product", "producer", "category"]].drop_duplicates()
    visits = (
        visits.drop(columns="region")
        .join(sites[["store", "chain", "region", "kept"]], on="site")
        .query("kept")
        .rename(columns={"household": "who"})
    )
    absent = [name for name in CODES if households[name].isna().all()]
    text = f"SELECT * EXCLUDE ({', '.join(absent)}) FROM ({_TRIPS})" if absent else _TRIPS
    return NielsenReceipts(
        products[products["product"].isin(lines["product"].unique())].sort_values("product"),
        Query(text, trips=trips, visits=visits, first_week=int(sites["first_week"].min())),
        lines,
        purchases.drop(columns=["retailer", "kept"]),
        sites,
        brands,
        items,
        owners,
    )


def store_names(sites: pd.DataFrame, markets: str) -> pd.DataFrame:
    """With `store` and `chain`, by the setting nielsen_markets."""
    chain = ("retailer " + sites["retailer"].astype("str")).where(sites["retailer"] > 0)
    store = sites["region"] if markets == "dma" else chain + " in " + sites["region"]
    if markets == "store":
        store = store.mask(sites["code"] > 0, "store " + sites["code"].astype("str"))
    return sites.assign(store=store, chain=chain.where(pd.Series(markets != "dma", chain.index)))


def _choose_stores(sites: pd.DataFrame, settings: Mapping[str, Any], flow: Flow) -> pd.DataFrame:
    markets, most = settings["nielsen_markets"], settings["nielsen_stores"]
    if markets == "store":
        # A store serves households of several media markets, and belongs to that of most of its trips.
        homes = (
            sites[sites["code"] > 0].sort_values("trips", kind="stable").groupby("code")[["retailer", "region"]].last()
        )
        sites = sites.assign(
            **{name: sites["code"].map(homes[name]).fillna(sites[name]).astype(sites[name].dtype) for name in homes}
        )
    sites = store_names(sites, markets)
    kept = pd.Series(True, sites.index)

    def drop(unwanted: pd.Series, reason: str, regretted: bool = True) -> None:
        flow.count("trips", reason, sites["trips"][kept].sum(), sites["trips"][kept & unwanted].sum())
        if regretted:
            flow.check_loss(sites["lines"][kept & unwanted].sum(), sites["lines"][kept].sum(), "purchases", reason)
        kept[unwanted] = False

    if dmas := settings["nielsen_dmas"]:
        drop(~sites["region"].isin(_regions(dmas, set(sites["region"]))), "the media market is not a chosen one", False)
    drop(sites["store"].isna(), "the retailer is unknown")
    if markets == "store":
        drop(sites["code"] <= 0, "the store is unknown")
    bought = sites[kept].groupby("store")["lines"].sum()
    largest = bought[bought > 0].nlargest(most).index
    drop(~sites["store"].isin(largest), f"the store is not among the {most:,} with most purchases (nielsen_stores)")
    if not kept.any():
        raise InputError("No purchase is in a known store of the chosen media markets. Check nielsen_markets.")
    return sites.assign(kept=kept)


def _regions(dmas: Sequence[int], known: set[str]) -> list[str]:
    names = [f"DMA {code}" for code in dmas]
    for name in sorted(set(names) - known):
        raise InputError(f"nielsen_dmas: no panelist lives in {name}. {suggestion(name, known)}")
    return names
