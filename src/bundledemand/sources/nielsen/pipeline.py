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
from bundledemand.sources.nielsen.sales import year_of_sales


def read_nielsen(
    root: Path, settings: Mapping[str, Any], scratch: Path, flow: Flow
) -> tuple[NielsenReceipts, pd.DataFrame]:
    """The receipts and the sales. The receipts' trips are a query on files in `scratch`."""
    modules, markets = settings["nielsen_modules"], settings["nielsen_markets"]
    found = locate(str(root), settings["nielsen_years"], modules, markets)["years"]
    paths = {int(year): scratch / f"{year}.parquet" for year in found}
    years = {year: read_year(found[str(year)], year, modules, path, flow) for year, path in paths.items()}
    read = combine(years, Files(list(paths.values())), settings, flow)
    known = read.purchases, read.sites, read.brands, read.barcodes
    sales = [year_of_sales(found[str(year)], year, *known, markets, flow) for year in years]
    return read, pd.concat(sales, ignore_index=True)
