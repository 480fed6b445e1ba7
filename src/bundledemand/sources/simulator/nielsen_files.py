"""What the simulated panel and scanner of the Kilts Center share: their calendar, codes and way of writing."""

from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.sources.shared import OTHERS
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.world import PACKS, World

FIRST_NEW_YEAR = 2021
REGULAR_MODULE = 1484
DIET_MODULE = 1553


class Containers(NamedTuple):
    """A pack: the number of containers, the size of one, and the brand under which `Others` sells it."""

    multi: int
    amount: float
    measure: str
    small_brand: str


CONTAINERS = [
    Containers(1, 20, "OZ", 'CAFÉ 2" R'),
    Containers(1, 67.63, "OZ", "VALLEY R"),
    Containers(12, 12, "OZ", "CTL BR R"),
    Containers(24, 0.375, "QT", "CTL BR R"),
]


def first_day(year: int) -> pd.Timestamp:
    """The day on which a panel year starts: the last Sunday of the December before."""
    return pd.offsets.Week(weekday=6).rollback(pd.Timestamp(year - 1, 12, 31))


def retailer_codes(store: Store) -> list[int]:
    """A store's retailer in each period. An independent store is a retailer of its own."""
    return [900 + store.key % 100 if chain is None else 1 + chain for chain in store.chains]


def media_markets(stores: Sequence[Store]) -> dict[str, int]:
    """The code of each city's media market."""
    cities = dict.fromkeys(store.city for store in stores)
    return {city: 501 + number for number, city in enumerate(cities)}


def county_of(dma: Ints, number: Ints) -> tuple[Ints, Ints]:
    """The state and county of the `number`th home or store. Each media market is a state, with three counties."""
    return dma - 500, 1 + number % 3


def barcodes(world: World, version: int) -> pd.DataFrame:
    """The items, by product and then pack. Under its second version, each barcode stands for the next item."""
    slots = np.arange(world.design.products * PACKS)
    product, pack = np.divmod(slots, PACKS)
    products = world.products.iloc[product].reset_index(drop=True)
    packs = pd.DataFrame(CONTAINERS).iloc[pack].reset_index(drop=True)
    codes = 1_200_000 + (slots + version - 1) % len(slots)
    return pd.DataFrame(
        {
            "upc": [f"{code:012d}" for code in codes],
            "upc_ver_uc": version,
            "module": np.where(products["sugar_oz"] == 0, DIET_MODULE, REGULAR_MODULE),
            "brand": products["product"].mask(products["product"] == OTHERS, packs["small_brand"]),
            "multi": packs["multi"],
            "amount": packs["amount"],
            "measure": packs["measure"],
        }
    )


def write_query(path: Path, text: str, **named: pd.DataFrame | int) -> None:
    """Write a query's rows, separated by tabs. A named table is known by its name, and a number as `$name`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with duckdb.connect() as engine:
        engine.execute("SET enable_progress_bar = false")
        for name, value in named.items():
            if isinstance(value, pd.DataFrame):
                engine.register(name, value)
        engine.sql(Template(text).substitute(named)).write_csv(str(path), sep="\t", quotechar="\1", header=True)
    _to_latin_1(path)


def _to_latin_1(path: Path) -> None:
    """Recode a file in place, by replacing the one accented letter. The text shrinks, so writing trails reading."""
    with path.open("r+b") as source, path.open("r+b") as target:
        while block := source.read(2**24) + source.readline():
            target.write(block.replace("É".encode(), "É".encode("latin-1")))
        target.truncate()
