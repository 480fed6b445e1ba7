"""IRI's files, year by year, as the trips, lines and sales that every scanner source provides."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.markets.receipts import net_lines
from bundledemand.sources.implausible_packs import packs_to_set_aside, usual_prices
from bundledemand.sources.iri.calendar import FIRST_WEEK
from bundledemand.sources.iri.households import read_demographics, read_steady_reporters
from bundledemand.sources.iri.panel import match_trips, read_purchases, read_visits
from bundledemand.sources.iri.sales import read_sales
from bundledemand.sources.iri.stores import read_stores


def years_of(files: Mapping[str, Any]) -> list[int]:
    """The years that `layout.locate` found files for, in order."""
    return sorted(map(int, files["years"]))


def _sample_week(week: pd.Series, files: Mapping[str, Any]) -> pd.Series:
    """Weeks counted from 1 at the start of the first year."""
    first_year = years_of(files)[0]
    return week - FIRST_WEEK[first_year] + 1


def year_of_sales(
    files: Mapping[str, Any],
    year: int,
    items: pd.DataFrame,
    cities: Collection[str],
    outlets: Collection[str],
    flow: Flow,
) -> pd.DataFrame:
    """One year's sales in `cities`. `files` comes from `layout.locate`."""
    paths = files["years"][str(year)]
    stores = read_stores(paths["stores"], files["chains"], year, cities, outlets, flow)
    sales = read_sales(paths["sales"], stores, items, flow)
    store = sales["store"].astype("category").cat.rename_categories(str)
    return sales.assign(week=_sample_week(sales["week"], files), store=store)


def trips_and_lines(
    files: Mapping[str, Any],
    items: pd.DataFrame,
    cities: Collection[str],
    outlets: Collection[str],
    flow: Flow,
    size: str = "litres",
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All years' trips to stores in `cities`, and their purchases. An unknown barcode has no product."""
    trips: list[pd.DataFrame] = []
    lines = []
    demographics = []
    for year in years_of(files):
        paths = files["years"][str(year)]
        # The store list's counts are recorded with the sales, so here they go to a flow that is not kept.
        stores = read_stores(paths["stores"], files["chains"], year, cities, outlets, Flow("stores"))
        visits = read_visits(paths["trips"], stores, flow)
        purchases = read_purchases(paths["panel"], flow)
        made, bought = match_trips(visits, purchases, stores, flow)
        earlier_trips = sum(map(len, trips))
        steady = made["household"].isin(read_steady_reporters(files["static"], year))
        trips.append(made.assign(trip=made["trip"] + earlier_trips, steady=steady))
        lines.append(bought.assign(trip=bought["trip"] + earlier_trips))
        demographics.append(read_demographics(paths["demographics"], flow))

    # All years' demographics come from one survey, so any year that knows a household serves.
    known = pd.concat(demographics).groupby("household").last()
    all_trips = pd.concat(trips, ignore_index=True).join(known, on="household")
    all_trips = all_trips.assign(week=_sample_week(all_trips["week"], files), store=all_trips["store"].astype("str"))
    all_lines = pd.concat(lines, ignore_index=True).merge(items, on="item", how="left", validate="many_to_one")
    all_lines = net_lines(all_lines, flow, size)
    _name_implausible_packs(items.assign(size=items[size]), all_lines, files["products"], flow)
    return all_trips, all_lines


def _name_implausible_packs(items: pd.DataFrame, lines: pd.DataFrame, workbook: str, flow: Flow) -> None:
    """Tell of barcodes whose price belies their `size`, within each good. All stay in the sample."""
    packs = items.join(usual_prices(lines), on="item", how="inner").rename(columns={"good": "category"})
    packs["name"] = "COLUPC " + packs["item"].astype("str")
    remedy = "IRI's sample follows the papers, so no setting removes them. If a size is wrong, correct its VOL_EQ."
    packs_to_set_aside(packs, flow, "keep", source=Path(workbook).name, remedy=remedy)
