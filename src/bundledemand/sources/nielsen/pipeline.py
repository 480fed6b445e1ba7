"""From the Kilts Center's files to market tables in one process, by the steps that the workflow runs as jobs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.combine import NielsenReceipts, combine
from bundledemand.sources.nielsen.folder import locate
from bundledemand.sources.nielsen.panel import read_year
from bundledemand.sources.nielsen.sales import PanelTables, year_of_sales


def read_nielsen(
    root: Path, settings: Mapping[str, Any], scratch: Path, flow: Flow
) -> tuple[NielsenReceipts, pd.DataFrame]:
    """The receipts and the sales. The receipts' trips are a query on files in `scratch`."""
    modules = settings["nielsen_modules"]
    markets = settings["nielsen_markets"]
    found = locate(str(root), settings["nielsen_years"], modules, markets)["years"]
    files = {int(year): of_year for year, of_year in found.items()}
    trips = {year: scratch / f"{year}.parquet" for year in files}
    years = {year: read_year(files[year], year, modules, trips[year], flow) for year in files}
    receipts = combine(years, Files(list(trips.values())), settings, flow)
    known = PanelTables(receipts.purchases, receipts.sites, receipts.brands, receipts.barcodes)
    sales = [year_of_sales(files[year], year, known, markets, flow) for year in files]
    return receipts, pd.concat(sales, ignore_index=True)
