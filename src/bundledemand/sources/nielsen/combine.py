"""The years of the panel as the products, trips and lines that every source provides."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.markets.receipts import net_lines
from bundledemand.sources.implausible_packs import packs_to_set_aside, usual_prices
from bundledemand.sources.nielsen.brands import BRAND, brand_retailer, name_products, sized, with_products
from bundledemand.sources.nielsen.households import TRAITS
from bundledemand.sources.nielsen.panel import Year
from bundledemand.sources.nielsen.purchases import TRIPS_PER_YEAR, UPC_DIGITS, VERSIONS
from bundledemand.sources.nielsen.stores import choose_stores

SITE = ["retailer", "code", "region"]
LINE = ["trip", "item", "product", "producer", "package", "litres", "packs", "dollars"]
_TRIPS = f"""
SELECT trip, household, week - $first_week + 1 AS week, store, chain, region, weight, household_size, income, children
FROM trips JOIN visits ON trip // {TRIPS_PER_YEAR} = visits.year AND trips.household = visits.who
    AND trips.retailer = visits.retailer AND trips.code = visits.code
"""


class NielsenReceipts(NamedTuple):
    """The panel's purchases in all years.

    Attributes:
        products: Product, producer and category, for those that are bought in the markets.
        trips: The trips in the markets, with their households' weights and traits.
        lines: Their purchases.
        purchases: All purchases, those outside the markets too, with their `site`, `week` and `till_price`.
        sites: Each site's retailer, code and region, and its `store`, which is a market's if it is `kept`.
        brands: Each brand's product.
        barcodes: Each item's year, barcode, brand and size.
        owners: The largest brands, for the user to give them producers.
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
    """Join the years, and choose the stores and the products.

    `settings` has nielsen_dmas, nielsen_markets, nielsen_stores, nielsen_brands, nielsen_producers and
    implausible_packs.
    """
    panel = _stacked(years)
    visits = panel.visits.merge(panel.households, on=["year", "household"])
    visits["site"] = visits.groupby(SITE).ngroup()
    visit = ["year", "household", "retailer", "code"]
    lines = panel.lines.merge(visits[[*visit, "site", "weight"]], on=visit)
    sites = choose_stores(_sites(visits, lines), settings, flow)
    lines["kept"] = sites["kept"].to_numpy()[lines["site"]]

    # From 2021 a barcode may change its meaning between years, so an item is a barcode in one year.
    year_barcodes = pd.MultiIndex.from_frame(panel.barcodes[["year", "item"]])
    lines["item"] = year_barcodes.get_indexer(pd.MultiIndex.from_frame(lines[["year", "item"]]))
    items = _items(panel.barcodes, lines, flow)
    items["litres"] = _plausible_litres(items, lines, settings["implausible_packs"], flow)
    spend = _spend_by_brand(lines, items)
    brands, owners = name_products(spend, settings["nielsen_brands"], settings["nielsen_producers"], flow)

    lines = lines[["trip", "item", "packs", "dollars", "till_price", "retailer", "site", "week", "weight", "kept"]]
    lines = net_lines(with_products(lines, items, brands), flow, averaged=["till_price"])
    first_week = sites["first_week"].min()
    purchases = lines.assign(week=lines["week"] - first_week + 1, item=items["barcode"].to_numpy()[lines["item"]])
    lines = purchases.loc[purchases["kept"], LINE]
    products = brands[["product", "producer", "category"]].drop_duplicates()
    return NielsenReceipts(
        products=products[products["product"].isin(lines["product"].unique())].sort_values("product"),
        trips=_market_trips(trips, visits, sites, panel.households),
        lines=lines,
        purchases=purchases.drop(columns=["retailer", "kept"]),
        sites=sites,
        brands=brands,
        barcodes=items,
        owners=owners,
    )


def _stacked(years: Mapping[int, Year]) -> Year:
    """Each table for all years, with the column `year`."""
    tables = {}
    for name in Year._fields:
        parts = [getattr(of_year, name).assign(year=year) for year, of_year in years.items()]
        tables[name] = pd.concat(parts, ignore_index=True)
    return Year(**tables)


def _sites(visits: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """A row for each site, with its numbers of trips and lines. `first_week` is that of the whole panel."""
    sites = visits.groupby(SITE, as_index=False)["trips"].sum()
    sites["first_week"] = visits["first_week"].min()
    sites["lines"] = lines["site"].value_counts().reindex(sites.index, fill_value=0)
    return sites


def _items(barcodes: pd.DataFrame, lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The `barcodes` with their sizes. Each one's `item` is its row, as it is in `lines`."""
    bought = lines["item"].value_counts().reindex(barcodes.index, fill_value=0)
    items = sized(barcodes.assign(item=barcodes.index), bought, flow)
    return items.assign(year=barcodes["year"], barcode=barcodes["item"])


def _plausible_litres(items: pd.DataFrame, lines: pd.DataFrame, treatment: str, flow: Flow) -> pd.Series:
    """The items' litres, but unknown where they are set aside. Each is compared with those of its module."""
    before_coupons = lines[["item", "packs"]].assign(dollars=lines["packs"] * lines["till_price"])
    packs = items.join(usual_prices(before_coupons), on="item", how="inner")
    upc = (packs["barcode"] // VERSIONS).astype("str").str.zfill(UPC_DIGITS).where(packs["barcode"] >= 0, "disguised")
    name = packs["brand"] + " (barcode " + upc + ", " + packs["year"].astype("str") + ")"
    packs = packs.assign(name=name, size=packs["litres"], category=packs["module"])
    aside = packs_to_set_aside(packs, flow, treatment, source="Pack sizes")
    return items["litres"].mask(aside.reindex(items.index, fill_value=False))


def _spend_by_brand(lines: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """The weighted dollars in the markets. A brand that is bought only outside them has a row with none."""
    dollars = (lines["dollars"] * lines["weight"]).where(lines["kept"], 0)
    spend = dollars.groupby([lines["item"], lines["retailer"]]).sum().rename("dollars").reset_index()
    spend = spend.merge(items, on="item")
    spend["retailer"] = brand_retailer(spend)
    return spend.groupby(BRAND, as_index=False)["dollars"].sum()


def _market_trips(trips: Rows, visits: pd.DataFrame, sites: pd.DataFrame, households: pd.DataFrame) -> Query:
    """The trips to the sites that are kept, without the traits that no household has."""
    placed = visits.drop(columns="region").join(sites[["store", "chain", "region", "kept"]], on="site")
    kept = placed[placed["kept"]].rename(columns={"household": "who"})
    text = _TRIPS
    if absent := [name for name in TRAITS if households[name].isna().all()]:
        text = f"SELECT * EXCLUDE ({', '.join(absent)}) FROM ({_TRIPS})"
    return Query(text, trips=trips, visits=kept, first_week=int(sites["first_week"].min()))
