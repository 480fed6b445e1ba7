"""Finding the Kilts Center's files, in the layout to 2020 and in that from 2021, and checking their headers."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError, shortlist
from bundledemand.core.notices import Notice
from bundledemand.reading.files import NOT_READ
from bundledemand.sources.nielsen.columns import COUNTY, REQUIRED, STATE, header_of
from bundledemand.sources.search import FileSearch, Survey

SOFT_DRINKS = {1484: "regular", 1553: "diet"}
_USUAL_FOLDERS = ("annual_files", "latest")


def category_of(module: int) -> str:
    """The name of the category that a product module is."""
    return SOFT_DRINKS.get(module, f"module_{module}")


class _Folder(FileSearch):
    """A search among a download's tab-separated files.

    Attributes:
        archives: The names of downloads that are still packed.
        layouts: For each year with any file of the panel, whether it is in the `old` layout or the `new`.
        years: The years that are read unless the user names others.
        unread: Files that a search has passed over for one of the same name.
    """

    def __init__(self, root: str, compare: bool = True) -> None:
        super().__init__(Path(root), compare)
        self.archives = [path.name for path in self.files if path.name.lower().endswith((".tgz", ".tar.gz"))]
        self.files = [path for path in self.files if path.suffix.lower() == ".tsv" and not path.name.startswith(".")]
        self.unread: list[str] = []
        self.layouts = _layouts(self.files)
        # A year's panelists may be there only to give the counties' media markets.
        shopped = {_year_of(path) for path in self.files if re.match("(trip|purchase)s?(_|$)", path.stem.lower())}
        self.years = sorted(year for year in self.layouts if year in shopped) or sorted(self.layouts)

    def usual(self, pattern: str, among: Sequence[Path], wanted: str | None) -> str | None:
        """As `find`, but errata folders repeat names, and the file in its usual folder is the one read."""
        matches = [path for path in among if re.fullmatch(pattern, path.stem, re.IGNORECASE)]
        usual = [path for path in matches if path.parent.name.lower() in _USUAL_FOLDERS] or matches
        self.unread += [self._within(path) for path in matches if path not in usual]
        return self.find(".*", usual, wanted)

    def county_lists(self) -> list[str]:
        """The old files that pair counties with media markets, which those from 2021 do not. The best come last."""
        old_years = sorted(year for year, layout in self.layouts.items() if layout == "old")
        lists = []
        for name in [f"{role}_{year}" for role in ("stores", "panelists") for year in old_years]:
            path = self.usual(name, self.files, None)
            if path and {*COUNTY, "dma_code"} <= set(header_of(path)):
                lists.append(path)
        return lists

    def warnings(self) -> list[Notice]:
        unread = list(dict.fromkeys(self.unread))
        if not unread:
            return []
        advice = "To use a revised file, put it in the place of the original."
        return [NOT_READ(f"Not read: {shortlist(unread)}. {advice}")]

    def year(self, year: int, modules: Sequence[int]) -> dict[str, Any]:
        """The files of one panel year, by role. Those that are missing are None, and are among the problems."""
        old = self.layouts[year] == "old"
        of_year = [path for path in self.files if _year_of(path) == year]
        found: dict[str, Any] = {}
        for role in ("panelists", "trips", "purchases"):
            name = f"{role}_{year}" if old else role.removesuffix("s")
            found[role] = self.usual(name, of_year, f"HMS/{year}/Annual_Files/{name}.tsv")
        if old:
            found["products"] = self._master_list()
            found |= self._old_scanner_files(year, modules, of_year)
        else:
            named = [str(path) for path in of_year if "movement" in self._within(path).lower()]
            found["movement"] = [path for path in named if "week_end" in header_of(path)]
        if found["movement"]:
            found["stores"] = self.usual(f"stores?(_{year})?", of_year, f"RMS/{year}/Annual_Files/stores_{year}.tsv")
        return found

    def _master_list(self) -> str | None:
        """The panel's list of products. The scanner's download has its own, which serves if there is no other."""
        among = [path for path in self.files if "rms" not in Path(self._within(path).lower()).parts]
        if not any(path.stem.lower() == "products" for path in among):
            among = self.files
        return self.usual("products", among, "HMS/Master_Files/Latest/products.tsv")

    def _old_scanner_files(self, year: int, modules: Sequence[int], of_year: Sequence[Path]) -> dict[str, Any]:
        """The barcodes' versions and each module's sales. A year has all of them or none."""
        names = [f"{module}_{year}" for module in modules]
        if not any(path.stem in names for path in of_year):
            return {"movement": []}
        movement = [self.usual(name, of_year, f"RMS/{year}/Movement_Files/*/{name}.tsv") for name in names]
        versions = self.usual(f"rms_versions_{year}", of_year, f"RMS/{year}/Annual_Files/rms_versions_{year}.tsv")
        return {"versions": versions, "movement": [path for path in movement if path]}

    def _within(self, path: Path) -> str:
        return str(path.relative_to(self.root))


def _layouts(files: Sequence[Path]) -> dict[int, str]:
    """Each year's layout. The old one has the year in the names of its files."""
    layouts = {}
    for path in files:
        name = path.stem.lower()
        year = _year_of(path)
        if match := re.fullmatch(r"(?:panelists|trips|purchases)_([0-9]{4})", name):
            layouts[int(match[1])] = "old"
        elif year and name in ("panelist", "trip", "purchase"):
            layouts[year] = "new"
    return layouts


def _year_of(path: Path) -> int | None:
    """A file's year, from the end of its name, or else from the nearest folder whose name ends or starts with one."""
    at_end = r"(?:^|_)(20[0-9]{2})$"
    at_start = r"^(20[0-9]{2})_"
    if match := re.search(at_end, path.stem):
        return int(match[1])
    for folder in reversed(path.parts[-5:-1]):
        if match := re.search(at_end, folder) or re.search(at_start, folder):
            return int(match[1])
    return None


def _paths(found: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The role and the path of each of a year's files that is there."""
    pairs = []
    for role, value in found.items():
        paths = value if role == "movement" else [value]
        pairs += [(role, path) for path in paths if path]
    return pairs


def survey(folder: str, settings: Mapping[str, Any]) -> Survey:
    """Which years there are, and which of them have scanner files. `locate` reports what is missing.

    The files are listed by year, and under `all` with any copies of them.
    """
    search = _Folder(folder, compare=False)
    modules = settings["nielsen_modules"]
    counties = search.county_lists()
    years = sorted(settings["nielsen_years"] or search.years)
    found = {year: search.year(year, modules) for year in years if year in search.layouts}

    defaults: dict[str, Any] = {
        "nielsen_years": years or [0],
        "categories": {category_of(module): {"products": 10, "per_capita": 1} for module in modules},
    }
    if not set(modules) <= set(SOFT_DRINKS):
        defaults["size_label"] = "unit of size"

    supplies = set()
    if len(modules) > 1:
        supplies.add("receipt_panel")
        if any(of_year["movement"] for of_year in found.values()):
            supplies.add("category_sales")

    files = {}
    for year, of_year in found.items():
        files[str(year)] = [path for _, path in _paths(of_year)]
        if search.layouts[year] == "new":
            files[str(year)] += counties
    files["all"] = sorted(set(search.matched).union(*files.values()))
    return Survey(supplies=supplies, defaults=defaults, files=files, warnings=search.warnings())


def locate(
    root: str,
    years: Sequence[int] | None,
    modules: Sequence[int],
    markets: str = "retailer",
    traits: Sequence[str] = (),
) -> dict[str, Any]:
    """The files by year, and `warnings`. One error lists every missing file and column.

    `markets` is the setting nielsen_markets, and `traits` the columns of the panelists that form the groups.
    """
    if not Path(root).is_dir():
        raise InputError(f"{root}: no such folder. Set data_dir to the folder that holds nielsen_extracts.")
    search = _Folder(root)
    if not search.layouts:
        remedy = f"Unpack {shortlist(search.archives)}." if search.archives else "Set data_dir to nielsen_extracts."
        raise InputError(f"{root}: no file is named like trips_2019.tsv or 2021/Annual_Files/trip.tsv. {remedy}")
    counties = search.county_lists()
    found = {}
    for year in sorted(years or search.years):
        if year not in search.layouts:
            search.problems.add(f"{root}: no file of {year}. It has {', '.join(map(str, sorted(search.layouts)))}.")
            continue
        layout = search.layouts[year]
        files = search.year(year, modules)
        for role, path in _paths(files):
            header = header_of(path)
            required = _required_columns(layout, role, markets, traits)
            if role == "panelists" and layout == "new" and "dma_code" not in header:
                required += COUNTY if counties else [STATE]
            if absent := [name for name in required if name not in header]:
                tabs = "" if len(header) > 1 else " It should be separated by tabs."
                search.problems.add(f"{path}, line 1: no column {', '.join(absent)}.{tabs}")
        found[str(year)] = files | {"layout": layout, "counties": counties}
    # The years share some files, whose faults are listed once.
    search.problems.messages = list(dict.fromkeys(search.problems.messages))
    search.problems.raise_if_any()
    return {"years": found, "warnings": search.warnings()}


def _required_columns(layout: str, role: str, markets: str, traits: Sequence[str]) -> list[str]:
    """The columns that a file always needs, and those that the settings call for."""
    required = list(REQUIRED[layout][role])
    if role == "trips" and markets == "store":
        required.append("store_code_uc")
    if role == "panelists":
        required += traits
    return required
