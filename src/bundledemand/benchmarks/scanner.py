"""Raw files to market tables: a year of Nielsen's panel at its real size, and the growth with the input."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.benchmarks.timing import apart, results, seconds, seconds_and_gigabytes, shrunk
from bundledemand.core.engine import Files, Query, literal
from bundledemand.core.flow import Flow
from bundledemand.markets.instruments import PAPERS_INSTRUMENTS
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.sources.iri.layout import locate
from bundledemand.sources.iri.products import soft_drink_items
from bundledemand.sources.iri.reader import trips_and_lines, year_of_sales
from bundledemand.sources.nielsen.folder import SOFT_DRINKS
from bundledemand.sources.nielsen.pipeline import read_nielsen
from bundledemand.sources.search import all_files
from bundledemand.sources.simulator.geography import REGIONS, national_stores
from bundledemand.sources.simulator.nielsen import write_nielsen_folder
from bundledemand.sources.simulator.soft_drinks import write_iri_folder
from bundledemand.sources.simulator.world import PRODUCERS, TWO_GROUPS, World, WorldDesign

UNIT_LITRES = 1
PERIOD_WEEKS = 4
SETTINGS: dict[str, Any] = {
    "households": "buyers",
    "groups": ["single:1", "multi:2+"],
    "group_by": "household_size",
    "period_weeks": PERIOD_WEEKS,
    "unit_litres": UNIT_LITRES,
    "cities": {},
    "instruments": ["offer_price", "price_index"],
    **{f"nielsen_{key}": None for key in ("years", "dmas", "producers")},
    "nielsen_modules": list(SOFT_DRINKS),
    "nielsen_markets": "retailer",
    "nielsen_stores": 1000,
    "nielsen_brands": 30,
    "implausible_packs": "set_aside",
}
FEWEST_IN_IRI = {"stores": 2, "households": 200, "trips": 200}
# A tenth of a year: a million trips, one in ten with soft drinks, and six million purchase rows.
TENTH = WorldDesign(
    products=30,
    stores=100,
    periods=13,
    trips=755,
    mixed_bundles=500,
    single_unit_share=0.1,
    mixed_share=0.1,
    popularity_decay=1.0,
    groups={name: group._replace(purchase_rate=0.1) for name, group in TWO_GROUPS.items()},
)
TARGETS = {
    "Nielsen, GB of memory at 10×": "<= 4",
    "Nielsen, time over parsing": "<= 3",
    "IRI, growth in time per row": "<= 1.1",
    "Nielsen, growth in time per row": "<= 1.1",
}
PARSE = """
SELECT count(COLUMNS(*)) FROM read_csv($path, delim = '\t', quote = '', encoding = $encoding, all_varchar = $as_text)
"""


def prepare_iri(root: Path, years: list[int]) -> None:
    """The steps of the target `prepare`, in one process, so that starting jobs does not hide how they grow."""
    flow = Flow("benchmark")
    files = locate(root, "carbbev", years, ["GR"])
    cities = dict(REGIONS)
    items = soft_drink_items(files["products"], {name: f"^{name}" for name in PRODUCERS}, flow)
    sales = (year_of_sales(files, year, items, {*cities, *cities.values()}, ["GR"], flow) for year in years)
    packs = pd.concat(pack_totals(rows, UNIT_LITRES, PERIOD_WEEKS, "rounded") for rows in sales)
    settings = SETTINGS | {"cities": cities, "instruments": PAPERS_INSTRUMENTS, "measure": "rounded"}
    with tempfile.TemporaryDirectory() as scratch:
        trips, lines = trips_and_lines(files, items, cities, ["GR"], flow)
        build_markets(trips, lines, packs, settings, store_files=True, scratch=Path(scratch))


def prepare_nielsen(root: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        read, sales = read_nielsen(root, SETTINGS, Path(scratch), Flow("benchmark"))
        trips = Path(scratch, "trips.parquet")
        read.trips.write(trips)
        lines = read.lines
        packs = pack_totals(sales, UNIT_LITRES, PERIOD_WEEKS)
        del read, sales
        build_markets(Files([trips]), lines, packs, SETTINGS, store_files=False, scratch=Path(scratch))


def parse(root: Path) -> None:
    """Every column of every file, with the types that the engine finds, and nothing kept."""
    for path in root.rglob("*.tsv"):
        encoding = "latin-1" if path.stem == "products" else "utf-8"
        is_padded = path.stem.startswith("panelists")
        Query(PARSE, path=literal(path), encoding=encoding, as_text=is_padded).frame()


def write_year(root: Path, times: int, seed: int, fraction: float) -> None:
    stores = times * shrunk(TENTH.stores, fraction, 10)
    trips = shrunk(round(TENTH.trips), fraction, 60)
    world = World(replace(TENTH, stores=stores, trips=trips), seed)
    sites = national_stores(world.design, stores // 5)
    other_items = round(500_000 * times * fraction)
    write_nielsen_folder(world, sites, 60 * stores, [2019], root, other_lines=5.88, other_items=other_items)


def write_iri(root: Path, times: int, seed: int, sizes: Mapping[str, Any]) -> None:
    design = {key: value for key, value in sizes.items() if key not in ("years", "households", "barcodes")}
    design["stores"] = times * sizes["stores"]
    world = World(WorldDesign(periods=13 * len(sizes["years"]), **design), seed)
    write_iri_folder(world, times * sizes["households"], sizes["barcodes"], sizes["years"], root)


def _growth(
    source: str,
    write: Callable[[Path, int, int], None],
    prepare: Callable[[Path], None],
    seed: int,
    against_parsing: bool = False,
) -> dict[str, float]:
    """What it takes to `prepare` a folder, and one that is ten times as large."""
    measures = {}
    seconds_per_megabyte = {}
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            root = Path(folder, "raw")
            apart(write, root, times, seed)
            megabytes = sum(path.stat().st_size for path in all_files(root)) / 1e6
            taken, memory = apart(seconds_and_gigabytes, partial(prepare, root))
            measures[f"{source}, MB of input at {times}×"] = megabytes
            measures[f"{source}, seconds at {times}×"] = taken
            measures[f"{source}, GB of memory at {times}×"] = memory
            seconds_per_megabyte[times] = taken / megabytes
            if against_parsing and times == 10:
                measures[f"{source}, time over parsing"] = taken / seconds(partial(parse, root), repeats=2)
    measures[f"{source}, growth in time per row"] = seconds_per_megabyte[10] / seconds_per_megabyte[1]
    return measures


def measure(sizes: Mapping[str, Any], fraction: float, seed: int) -> pd.DataFrame:
    """`sizes` are the IRI simulator's at quick scale. A larger folder has ten times the stores and households."""
    iri_sizes = dict(sizes) | {key: shrunk(sizes[key], fraction, least) for key, least in FEWEST_IN_IRI.items()}
    iri = _growth("IRI", partial(write_iri, sizes=iri_sizes), partial(prepare_iri, years=sizes["years"]), seed)
    nielsen = _growth("Nielsen", partial(write_year, fraction=fraction), prepare_nielsen, seed, against_parsing=True)
    return results(iri | nielsen, TARGETS)
