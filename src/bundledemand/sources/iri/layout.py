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
    files = search.files
    # A trips file beside a category's sales covers only trips with a purchase in that category.
    category_folders = {path.parent for path in files if re.search(r"_(groc|drug|panel)_", path.name, re.IGNORECASE)}
    general = [path for path in files if path.parent not in category_folders]

    found: dict[str, Any] = {
        "products": search.find(
            rf"prod11_{STUB_NAMES.get(category, category)}\.xlsx",
            files,
            f"the product workbook prod11_{category}.xlsx",
        ),
        "static": search.find(
            r"static ?1_1[12]\.csv", files, "the list of steady reporters, 'static 1_12.csv'" if panel else None
        ),
        "chains": search.find(r"masked_chain_xref1_1[12]\.csv", files, "the chain table masked_chain_xref1_12.csv"),
        "years": {},
    }
    for year in years:
        weeks, prefix = span(year), f"year {year}: "
        names = [f"{category}_{SALES_NAMES[outlet]}_{weeks}" for outlet in outlets]
        sales = [search.find(name, files, f"{prefix}the store sales {name}") for name in names]
        # Copies of the store list differ among categories, so the one beside the sales is used.
        homes = {path.parent for path in files if path.name.lower() == names[0]}
        nearby = [path for path in files if path.parent in homes]
        purchases = [
            search.find(
                rf"{category}_panel_{code}_{weeks}\.dat",
                files,
                f"{prefix}the panel purchases {category}_PANEL_GK_{weeks}.DAT" if panel and code == "GK" else None,
            )
            for code in ("GK", "DK", "MK", "KK")
        ]
        found["years"][str(year)] = {
            "sales": sales,
            "stores": search.find("delivery_stores", nearby, f"{prefix}Delivery_Stores, beside {names[0]}"),
            "panel": [path for path in purchases if path],
            "trips": search.find(
                rf"trips?{year}( [a-z]+[0-9]+)?\.csv",
                general,
                f"{prefix}the list of all trips, 'trips{year} may13.csv', outside the category folders",
            ),
            "demographics": search.find(rf"ads demos?{year}\.csv", files, None)
            or search.find(r"demos\.csv", nearby, f"{prefix}the demographics, 'ads demos{year}.csv' or DEMOS.CSV"),
        }
    return found
