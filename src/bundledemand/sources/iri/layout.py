"""Finding IRI's files in a folder, however the copy is arranged."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError
from bundledemand.sources.iri.calendar import span
from bundledemand.sources.search import FileSearch

SALES_NAMES = {"GR": "groc", "DR": "drug"}
STUB_NAMES = {"coldcer": "(coldcer|cereal)"}
# The outlets in the names of the panel's files. Only the first, of groceries, must be there.
PANEL_OUTLETS = ("GK", "DK", "MK", "KK")


def locate(
    root: str | os.PathLike[str], category: str, years: Sequence[int], outlets: Sequence[str], panel: bool = True
) -> dict[str, Any]:
    """The path of every file that the reader needs. Raises one error that lists all that are missing.

    Without `panel`, the households' purchases are not needed.
    """
    if not Path(root).is_dir():
        raise InputError(f"{root}: no such folder. Set data_dir to the folder that holds the IRI files.")
    search = FileSearch(Path(root))
    found = _find(search, category, years, outlets, panel)
    search.problems.raise_if_any()
    return found


def candidates(root: str, category: str, years: Sequence[int], outlets: Sequence[str], panel: bool) -> list[str]:
    """Every file that `locate` would consider, found by its name alone."""
    search = FileSearch(Path(root), compare=False)
    _find(search, category, years, outlets, panel)
    return search.matched


def _find(
    search: FileSearch, category: str, years: Sequence[int], outlets: Sequence[str], panel: bool
) -> dict[str, Any]:
    workbook = rf"prod11_{STUB_NAMES.get(category, category)}\.xlsx"
    static_list = "the list of steady reporters, 'static 1_12.csv'" if panel else None
    chain_table = "the chain table masked_chain_xref1_12.csv"
    return {
        "products": search.find(workbook, search.files, f"the product workbook prod11_{category}.xlsx"),
        "static": search.find(r"static ?1_1[12]\.csv", search.files, static_list),
        "chains": search.find(r"masked_chain_xref1_1[12]\.csv", search.files, chain_table),
        "years": {str(year): _find_year(search, category, year, outlets, panel) for year in years},
    }


def _find_year(search: FileSearch, category: str, year: int, outlets: Sequence[str], panel: bool) -> dict[str, Any]:
    """One year's sales, store list, purchases, trips and demographics."""
    names = [f"{category}_{SALES_NAMES[outlet]}_{span(year)}" for outlet in outlets]
    sales = [search.find(name, search.files, f"year {year}: the store sales {name}") for name in names]
    purchases = _find_purchases(search, category, year, panel)

    # Copies of the store list differ among categories, so the one beside the sales is used.
    sales_folders = {path.parent for path in search.files if path.name.lower() == names[0]}
    beside_sales = [path for path in search.files if path.parent in sales_folders]
    stores = search.find("delivery_stores", beside_sales, f"year {year}: Delivery_Stores, beside {names[0]}")
    trips = _find_trips(search, year)

    demographics = search.find(rf"ads demos?{year}\.csv", search.files, None)
    if demographics is None:
        wanted = f"year {year}: the demographics, 'ads demos{year}.csv' or DEMOS.CSV"
        demographics = search.find(r"demos\.csv", beside_sales, wanted)
    return {"sales": sales, "stores": stores, "panel": purchases, "trips": trips, "demographics": demographics}


def _find_purchases(search: FileSearch, category: str, year: int, required: bool) -> list[str]:
    """The panel's files of purchases, one for each kind of outlet."""
    paths = []
    for outlet in PANEL_OUTLETS:
        wanted = None
        if required and outlet == "GK":
            wanted = f"year {year}: the panel purchases {category}_PANEL_GK_{span(year)}.DAT"
        if path := search.find(rf"{category}_panel_{outlet}_{span(year)}\.dat", search.files, wanted):
            paths.append(path)
    return paths


def _find_trips(search: FileSearch, year: int) -> str | None:
    """The list of all trips. One beside a category's sales covers only trips with a purchase in that category."""
    of_category = re.compile(r"_(groc|drug|panel)_", re.IGNORECASE)
    category_folders = {path.parent for path in search.files if of_category.search(path.name)}
    general = [path for path in search.files if path.parent not in category_folders]
    wanted = f"year {year}: the list of all trips, 'trips{year} may13.csv', outside the category folders"
    return search.find(rf"trips?{year}( [a-z]+[0-9]+)?\.csv", general, wanted)
