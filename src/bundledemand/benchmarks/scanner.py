"""Raw files to market tables: a year of Nielsen's panel at its real size, and the growth with the input."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.benchmarks.timing import results, seconds, shrunk
from bundledemand.core.engine import Files, Query, literal
from bundledemand.core.flow import Flow
from bundledemand.core.memory import peak_bytes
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

SETTINGS: dict[str, Any] = {
    "households": "buyers",
    "groups": ["single:1", "multi:2+"],
    "group_by": "household_size",
    "period_weeks": 4,
    "unit_litres": 1,
    "cities": {},
    "instruments": ["offer_price", "price_index"],
    **{f"nielsen_{key}": None for key in ("years", "dmas", "producers")},
    "nielsen_modules": list(SOFT_DRINKS),
    "nielsen_markets": "retailer",
    "nielsen_stores": 1000,
    "nielsen_brands": 30,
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
# The program that replaces a pickled call with what it returns.
CALL_AND_REPLY = """
import pathlib, pickle, sys
file = pathlib.Path(sys.argv[1])
file.write_bytes(pickle.dumps(pickle.loads(file.read_bytes())()))
"""


def prepare_iri(root: Path, years: list[int]) -> None:
    """The steps of the target `prepare`, in one process, so that starting jobs does not hide how they grow."""
    flow, files, cities = Flow("benchmark"), locate(root, "carbbev", years, ["GR"]), dict(REGIONS)
    items = soft_drink_items(files["products"], {name: f"^{name}" for name in PRODUCERS}, flow)
    sales = (year_of_sales(files, year, items, {*cities, *cities.values()}, ["GR"], flow) for year in years)
    packs = pd.concat(pack_totals(rows, 1, 4) for rows in sales)
    settings = SETTINGS | {"cities": cities, "instruments": PAPERS_INSTRUMENTS}
    with tempfile.TemporaryDirectory() as scratch:
        trips, lines = trips_and_lines(files, items, cities, ["GR"], flow)
        build_markets(trips, lines, packs, settings, store_files=True, scratch=Path(scratch))


def prepare_nielsen(root: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        read, sales = read_nielsen(root, SETTINGS, Path(scratch), Flow("benchmark"))
        read.trips.write(trips := Path(scratch, "trips.parquet"))
        lines, packs = read.lines, pack_totals(sales, 1, 4)
        del read, sales
        build_markets(Files([trips]), lines, packs, SETTINGS, store_files=False, scratch=Path(scratch))


def parse(root: Path) -> None:
    """Every column of every file, with the types that the engine finds, and nothing kept."""
    text = "SELECT count(COLUMNS(*)) FROM read_csv($path, delim = '\t', quote = '', encoding = $encoding{})"
    for path in root.rglob("*.tsv"):
        encoding, padded = "latin-1" if path.stem == "products" else "utf-8", path.stem.startswith("panelists")
        Query(text.format(", all_varchar = true" * padded), path=literal(path), encoding=encoding).frame()


def _timed(work: Callable[[], object]) -> tuple[float, float]:
    return seconds(work, 2), peak_bytes() / 1e9


def _apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a new Python, whose memory is its alone. A process pool would start by running the job's script again."""
    with tempfile.TemporaryDirectory() as folder:
        call = Path(folder, "call.pickle")
        call.write_bytes(pickle.dumps(partial(work, *arguments)))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        subprocess.run([sys.executable, "-c", CALL_AND_REPLY, call], env=environment, check=True)
        return pickle.loads(call.read_bytes())


def write_year(root: Path, times: int, seed: int, fraction: float) -> None:
    stores = times * shrunk(TENTH.stores, fraction, 10)
    world = World(replace(TENTH, stores=stores, trips=shrunk(round(TENTH.trips), fraction, 60)), seed)
    sites = national_stores(world.design, stores // 5)
    write_nielsen_folder(
        world, sites, 60 * stores, [2019], root, other_lines=5.88, other_items=round(500_000 * times * fraction)
    )


def write_iri(root: Path, times: int, seed: int, sizes: Mapping[str, Any]) -> None:
    design = {key: value for key, value in sizes.items() if key not in ("years", "households", "barcodes")}
    world = World(WorldDesign(periods=13 * len(sizes["years"]), **design | {"stores": times * sizes["stores"]}), seed)
    write_iri_folder(world, times * sizes["households"], sizes["barcodes"], sizes["years"], root)


def measure(sizes: Mapping[str, Any], fraction: float, seed: int) -> pd.DataFrame:
    """`sizes` are the IRI simulator's at quick scale. A larger folder has ten times the stores and households."""
    measures: dict[str, float] = {}
    sizes = {**sizes, **{key: shrunk(sizes[key], fraction, least) for key, least in FEWEST_IN_IRI.items()}}
    targets = {"Nielsen, GB of memory at 10×": "<= 4", "Nielsen, time over parsing": "<= 3"}
    for source, write, prepare in (
        ("IRI", partial(write_iri, sizes=sizes), partial(prepare_iri, years=sizes["years"])),
        ("Nielsen", partial(write_year, fraction=fraction), prepare_nielsen),
    ):
        per_byte = []
        for times in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                _apart(write, root := Path(folder, "raw"), times, seed)
                size = sum(path.stat().st_size for path in all_files(root)) / 1e6
                taken, memory = _apart(_timed, partial(prepare, root))
                found = {"MB of input": size, "seconds": taken, "GB of memory": memory}
                measures |= {f"{source}, {name} at {times}×": value for name, value in found.items()}
                per_byte.append(taken / size)
                if (source, times) == ("Nielsen", 10):
                    measures["Nielsen, time over parsing"] = taken / seconds(partial(parse, root), 2)
        measures[name := f"{source}, growth in time per row"] = per_byte[1] / per_byte[0]
        targets[name] = "<= 1.1"
    return results(measures, targets)
