"""Raw IRI files to market tables, at the quick size and at ten times that."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.benchmarks.timing import results, seconds
from bundledemand.flow import Flow
from bundledemand.markets.instruments import PAPERS_INSTRUMENTS
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.tables import MarketTables
from bundledemand.sources.iri.layout import all_files, locate
from bundledemand.sources.iri.products import soft_drink_items
from bundledemand.sources.iri.reader import trips_and_lines, year_of_sales
from bundledemand.sources.simulator.geography import REGIONS
from bundledemand.sources.simulator.soft_drinks import write_iri_folder
from bundledemand.sources.simulator.world import PRODUCERS, Design, World


def prepare(root: Path, years: list[int]) -> MarketTables:
    """The steps of the target `prepare`, in one process, so that starting jobs does not hide how they grow."""
    flow, files, cities = Flow("benchmark"), locate(root, "carbbev", years, ["GR"]), dict(REGIONS)
    items = soft_drink_items(files["products"], {name: f"^{name}" for name in PRODUCERS}, flow)
    sales = (year_of_sales(files, year, items, {*cities, *cities.values()}, ["GR"], flow) for year in years)
    packs = pd.concat(pack_totals(rows, 1, 4) for rows in sales)
    settings: dict[str, Any] = {
        "households": "buyers",
        "groups": ["single:1", "multi:2+"],
        "group_by": "household_size",
    }
    settings |= {"period_weeks": 4, "unit_litres": 1, "cities": cities, "instruments": PAPERS_INSTRUMENTS}
    return build_markets(*trips_and_lines(files, items, cities, ["GR"], flow), packs, settings, store_files=True)


def measure(sizes: Mapping[str, Any], seed: int) -> pd.DataFrame:
    """`sizes` are the simulator's at quick scale; the larger folder has ten times the stores and households."""
    design, measures = (
        {key: value for key, value in sizes.items() if key not in ("years", "households", "barcodes")},
        {},
    )
    for times in (1, 10):
        world = World(Design(periods=13 * len(sizes["years"]), **design | {"stores": times * sizes["stores"]}), seed)
        with tempfile.TemporaryDirectory() as folder:
            root = Path(folder, "raw")
            write_iri_folder(world, times * sizes["households"], sizes["barcodes"], sizes["years"], root)
            measures[f"input at {times}×, MB"] = sum(path.stat().st_size for path in all_files(root)) / 1e6
            measures[f"seconds at {times}×"] = seconds(partial(prepare, root, sizes["years"]), 2)
    growth = (
        measures["seconds at 10×"]
        / measures["seconds at 1×"]
        / (measures["input at 10×, MB"] / measures["input at 1×, MB"])
    )
    return results(
        measures | {"growth in time over growth in input": growth}, {"growth in time over growth in input": "<= 1"}
    )
