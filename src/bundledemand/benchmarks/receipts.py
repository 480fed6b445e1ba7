"""A chain's export of ten million lines, from CSV files to market tables."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bundledemand.benchmarks.timing import apart, results, seconds, seconds_and_gigabytes, shrunk
from bundledemand.core.engine import Query, literal
from bundledemand.core.flow import Flow
from bundledemand.core.seeds import stream
from bundledemand.sources.own.markets import markets_from_receipts
from bundledemand.sources.own.receipts import read_receipts

LINES = 10_000_000
STORES = 100
PRODUCTS = 30
SIZES = np.array([0.5, 1.0, 2.0, 6.0])
WEEKS = 52
TRIPS_PER_LINE = 0.8
TRIPS_PER_HOUSEHOLD = 40
# Lines fall on this share of the trips, at random, so that a trip with a purchase has two or three.
BUYING_SHARE = 0.6
VOIDED_SHARE = 0.01
FIRST_DAY = np.datetime64("2024-01-01")
TARGETS = {"GB of memory": "<= 3", "time over parsing": "<= 5"}


def write_export(folder: Path, fraction: float, seed: int) -> None:
    """A year of receipts and weekly shelf lists. They follow no model of demand, since only their size matters."""
    random = stream(seed, "export")
    lines = shrunk(LINES, fraction, 20_000)
    stores = shrunk(STORES, fraction, 4)
    trips = round(TRIPS_PER_LINE * lines)
    store_names = pa.array([f"store {number}" for number in range(stores)])
    product_names = pa.array([f"product {number}" for number in range(PRODUCTS)])
    shape = (stores, WEEKS, PRODUCTS, len(SIZES))
    price = np.round(SIZES**0.8 * random.uniform(1, 2, shape), 2)

    def write(name: str, **columns: object) -> None:
        options = pyarrow.csv.WriteOptions(quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv", options)

    write("products", product=product_names, producer=[f"producer {number % 5}" for number in range(PRODUCTS)])
    store, week, product, size = np.indices(shape).reshape(len(shape), -1)
    listed = {"store": store_names.take(store), "date": FIRST_DAY + 7 * week, "product": product_names.take(product)}
    write("shelf", **listed, size=SIZES[size], price=price.ravel())

    store = random.integers(stores, size=trips)
    day = np.arange(trips) * 7 * WEEKS // trips
    household = random.integers(trips // TRIPS_PER_HOUSEHOLD, size=trips)
    write("trips", trip=np.arange(trips), store=store_names.take(store), date=FIRST_DAY + day, household=household)

    buying = np.flatnonzero(random.random(trips) < BUYING_SHARE)
    trip = np.sort(random.choice(buying, lines))
    popularity = 1 / np.arange(1, PRODUCTS + 1)
    product = random.choice(PRODUCTS, lines, p=popularity / popularity.sum())
    size = random.choice(len(SIZES), lines, p=[0.3, 0.3, 0.3, 0.1])
    packs = random.choice([1, 2, 3], lines, p=[0.8, 0.15, 0.05])
    void = 2 * np.flatnonzero(random.random(lines // 2) < 2 * VOIDED_SHARE) + 1
    for column in (trip, product, size):
        column[void] = column[void - 1]
    packs[void] = -packs[void - 1]
    spend = np.round(packs * price[store[trip], day[trip] // 7, product, size], 2)
    write("lines", trip=trip, product=product_names.take(product), packs=packs, size=SIZES[size], spend=spend)


def parse(folder: Path) -> None:
    """Every column of every file, with the types that the engine finds, and nothing kept."""
    for path in folder.glob("*.csv"):
        Query("SELECT count(COLUMNS(*)) FROM read_csv($path)", path=literal(path)).frame()


def read(folder: Path) -> None:
    read_receipts(folder, Flow("benchmark"))


def measure(fraction: float, seed: int) -> pd.DataFrame:
    """Reading and checking the files, and that with all further steps, each in a process of its own."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        apart(write_export, folder, fraction, seed)
        megabytes = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
        parsing = seconds(partial(parse, folder), repeats=2)
        reading, reading_memory = apart(seconds_and_gigabytes, partial(read, folder), 1)
        in_all, memory = apart(seconds_and_gigabytes, partial(markets_from_receipts, folder), 1)
    measures = {
        "MB of input": megabytes,
        "seconds of parsing": parsing,
        "seconds of reading": reading,
        "GB of memory in reading": reading_memory,
        "seconds to market tables": in_all,
        "GB of memory": memory,
        "time over parsing": in_all / parsing,
    }
    return results(measures, TARGETS)
