"""Finding the Kilts Center's files, in the layout to 2020 and in that from 2021, and checking their headers."""

import codecs
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError, shortlist
from bundledemand.core.notices import Notice
from bundledemand.reading.files import NOT_READ
from bundledemand.sources.search import FileSearch, Survey

SOFT_DRINKS = {1484: "regular", 1553: "diet"}
SPELLINGS = {
    "household_cd": "household_code",
    "dma_cd": "dma_code",
    "fips_state_cd": "fips_state_code",
    "fips_county_cd": "fips_county_code",
}
COUNTY = ["fips_state_code", "fips_county_code"]
_PANELISTS = ["household_code", "projection_factor"]
_PURCHASES = ["trip_code_uc", "upc", "quantity", "total_price_paid", "coupon_value", "deal_flag_uc"]
_BOTH = {
    "trips": ["trip_code_uc", "household_code", "purchase_date", "retailer_code"],
    "stores": ["store_code_uc"],
    "movement": ["store_code_uc", "upc", "week_end", "units", "prmult", "price"],
}
# The columns that are required, by layout and file.
COLUMNS = {
    "old": _BOTH
    | {
        "panelists": [*_PANELISTS, "dma_code"],
        "purchases": [*_PURCHASES, "upc_ver_uc"],
        "products": ["upc", "upc_ver_uc", "product_module_code", "brand_descr", "multi", "size1_amount", "size1_units"],
        "versions": ["upc", "upc_ver_uc"],
    },
    "new": _BOTH
    | {
        "panelists": _PANELISTS,
        "purchases": [
            *_PURCHASES,
            *(f"{name}_hms" for name in ("product_module_code", "brand_descr", "multi", "size1_amount", "size1_unit")),
        ],
    },
}
_USUAL_FOLDERS = ("annual_files", "latest")


def category_of(module: int) -> str:
    return SOFT_DRINKS.get(module, f"module_{module}")


def header_of(path: str) -> list[str]:
    """In lower case, with one spelling for each column."""
    with Path(path).open("rb") as file:
        line = file.readline(100_000).removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return [SPELLINGS.get(name, name) for name in (cell.strip().lower() for cell in line.split("\t"))]


class _Folder(FileSearch):
    def __init__(self, root: str, compare: bool = True) -> None:
        super().__init__(Path(root), compare)
        self.archives = [path.name for path in self.files if path.name.lower().endswith((".tgz", ".tar.gz"))]
        self.files = [path for path in self.files if path.suffix.lower() == ".tsv" and not path.name.startswith(".")]
        self.unread: list[str] = []
        self.layouts: dict[int, str] = {}
        for path in self.files:
            if match := re.fullmatch(r"(?:panelists|trips|purchases)_([0-9]{4})", path.stem.lower()):
                self.layouts[int(match[1])] = "old"
            elif path.stem.lower() in ("panelist", "trip", "purchase") and (year := _year_of(path)):
                self.layouts[year] = "new"
        # A year's panelists may be there only to give the counties' media markets.
        shopped = {_year_of(path) for path in self.files if re.match("(trip|purchase)s?(_|$)", path.stem.lower())}
        self.years = sorted(year for year in self.layouts if year in shopped) or sorted(self.layouts)

    def usual(self, pattern: str, among: Sequence[Path], wanted: str | None) -> str | None:
        """Errata folders repeat names. The file in its usual folder is the one read."""
        matches = [path for path in among if re.fullmatch(pattern, path.stem, re.IGNORECASE)]
        usual = [path for path in matches if path.parent.name.lower() in _USUAL_FOLDERS] or matches
        self.unread += [str(path.relative_to(self.root)) for path in matches if path not in usual]
        return self.find(".*", usual, wanted)

    def county_lists(self) -> list[str]:
        """From 2021 a household's media market follows from its county, as these files of earlier years pair them."""
        old = [year for year, layout in sorted(self.layouts.items()) if layout == "old"]
        lists = [path for year in old if (path := self.usual(f"panelists_{year}", self.files, None))]
        return [path for path in lists if {*COUNTY, "dma_code"} <= set(header_of(path))]

    def warnings(self) -> list[Notice]:
        unread = list(dict.fromkeys(self.unread))
        if not unread:
            return []
        advice = "To use a revised file, put it in the place of the original."
        return [NOT_READ(f"Not read: {shortlist(unread)}. {advice}")]

    def year(self, year: int, modules: Sequence[int]) -> dict[str, Any]:
        """The files of one panel year. Those that are missing are None, and are among the problems."""
        layout, own = self.layouts[year], [path for path in self.files if _year_of(path) == year]
        found: dict[str, Any] = {}
        for role in ("panelists", "trips", "purchases"):
            name = f"{role}_{year}" if layout == "old" else role.removesuffix("s")
            found[role] = self.usual(name, own, f"HMS/{year}/Annual_Files/{name}.tsv")
        movement = [path for path in own if re.search("movement", str(path.relative_to(self.root)), re.IGNORECASE)]
        if layout == "old":
            # The scanner's download has a master list of its own.
            master = [path for path in self.files if "rms" not in map(str.lower, path.relative_to(self.root).parts)]
            master = master if any(path.stem.lower() == "products" for path in master) else self.files
            found["products"] = self.usual("products", master, "HMS/Master_Files/Latest/products.tsv")
            by_module = [self.usual(f"{module}_{year}", own, None) for module in modules]
            if any(by_module):
                for module in modules:
                    self.usual(f"{module}_{year}", own, f"RMS/{year}/Movement_Files/*/{module}_{year}.tsv")
                name = f"rms_versions_{year}"
                found["versions"] = self.usual(name, own, f"RMS/{year}/Annual_Files/{name}.tsv")
            found["movement"] = [path for path in by_module if path]
        else:
            found["movement"] = [str(path) for path in movement if "week_end" in header_of(str(path))]
        if found["movement"]:
            found["stores"] = self.usual(f"stores?(_{year})?", own, f"RMS/{year}/Annual_Files/stores_{year}.tsv")
        return found


def _year_of(path: Path) -> int | None:
    """From the end of the file's name, or else from the nearest folder whose name starts or ends with one."""
    for name in (path.stem, *reversed(path.parts[-5:-1])):
        if match := re.search(r"(?:^|_)(20[0-9]{2})$", name) or (name != path.stem and re.match("(20[0-9]{2})_", name)):
            return int(match[1])
    return None


def _paths(found: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (role, path) for role, value in found.items() for path in (value if role == "movement" else [value]) if path
    ]


def survey(folder: str, settings: Mapping[str, Any]) -> Survey:
    """Which years there are, and which of them have scanner files. `locate` reports what is missing.

    The files are listed by year, and under `all` with any copies of them.
    """
    search, modules = _Folder(folder, compare=False), settings["nielsen_modules"]
    counties = search.county_lists()
    years = sorted(settings["nielsen_years"] or search.years)
    found = {year: search.year(year, modules) for year in years if year in search.layouts}
    defaults: dict[str, Any] = {
        "nielsen_years": years or [0],
        "categories": {category_of(module): {"products": 10, "per_capita": 1} for module in modules},
    }
    defaults |= {} if set(modules) <= set(SOFT_DRINKS) else {"size_label": "unit of size"}
    supplies = set()
    if len(modules) > 1:
        supplies = {"receipt_panel", *["category_sales"] * any(files["movement"] for files in found.values())}
    files = {}
    for year, one in found.items():
        files[str(year)] = [path for _, path in _paths(one)]
        if search.layouts[year] == "new":
            files[str(year)] += counties
    files["all"] = sorted({*search.matched, *(path for paths in files.values() for path in paths)})
    return Survey(supplies, defaults, files, search.warnings())


def locate(
    root: str, years: Sequence[int] | None, modules: Sequence[int], markets: str = "retailer", trait: str | None = None
) -> dict[str, Any]:
    """The files by year, and `warnings`. One error lists every missing file and column.

    `markets` is the setting nielsen_markets, and `trait` the column of the panelists that forms the groups.
    """
    if not Path(root).is_dir():
        raise InputError(f"{root}: no such folder. Set data_dir to the folder that holds nielsen_extracts.")
    search, found = _Folder(root), {}
    if not search.layouts:
        remedy = f"Unpack {shortlist(search.archives)}." if search.archives else "Set data_dir to nielsen_extracts."
        raise InputError(f"{root}: no file is named like trips_2019.tsv or 2021/Annual_Files/trip.tsv. {remedy}")
    counties = search.county_lists()
    for year in sorted(years or search.years):
        if year not in search.layouts:
            search.problems.add(f"{root}: no file of {year}. It has {', '.join(map(str, sorted(search.layouts)))}.")
            continue
        files, needed = search.year(year, modules), dict(COLUMNS[search.layouts[year]])
        needed["trips"] = needed["trips"] + ["store_code_uc"] * (markets == "store")
        for role, path in _paths(files):
            header = header_of(path)
            wanted = needed[role] + [trait] * bool(trait and role == "panelists")
            if role == "panelists" and "dma_code" not in (*header, *wanted):
                wanted += COUNTY[: 1 + bool(counties)]
            if absent := [name for name in wanted if name and name not in header]:
                tabs = "" if len(header) > 1 else " It should be separated by tabs."
                search.problems.add(f"{path}, line 1: no column {', '.join(absent)}.{tabs}")
        found[str(year)] = files | {"layout": search.layouts[year], "counties": counties}
    search.problems.messages = list(dict.fromkeys(search.problems.messages))
    search.problems.raise_if_any()
    return {"years": found, "warnings": search.warnings()}
