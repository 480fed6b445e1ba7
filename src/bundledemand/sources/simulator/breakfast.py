"""Simulated cereal and milk sales in IRI's layout, from a known version of Wang's model."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, WEEKS_PER_YEAR, weeks_of
from bundledemand.sources.iri.products import KEY
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.breakfast_model import (
    CATEGORIES,
    BreakfastShelves,
    draw_shelves,
    draw_tastes,
    product_shares,
)
from bundledemand.sources.simulator.calendar import DAYS_PER_YEAR, WEEKS_PER_PERIOD
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import draw_households

HOUSEHOLDS = 20_000
MINOR_PRODUCTS = 2
CHAINS = 3
# Every product's share in the cities whose prices alone are used.
SHARE_ELSEWHERE = 0.02


def write_breakfast_folder(products: Sequence[int], markets: int, years: Sequence[int], seed: int, root: Path) -> None:
    """Write the raw files, with `products` cereals and milks. Stores open in turn until there are `markets`."""
    weeks = WEEKS_PER_YEAR * len(years)
    items = {name: _items(name, count) for name, count in zip(CATEGORIES, products, strict=True)}
    stores = _stores(markets, weeks)
    households = draw_households(seed, HOUSEHOLDS, single_share=0.25)
    local = households[households["region"] == 0]
    visits = _visits(local, [store for store in stores if store.panel], seed)
    people = len(local) * local.loc[local["size_known"], "size"].mean()

    sales: dict[str, list[pd.DataFrame]] = {name: [] for name in CATEGORIES}
    for number, store in enumerate(stores):
        shelves = {name: draw_shelves(name, len(table), store, weeks, seed) for name, table in items.items()}
        if store.panel:
            clients = local.loc[visits.loc[visits["store"] == store.key, "household"]].query("size_known")
            shares = product_shares(items, shelves, draw_tastes(items, clients, seed))
            open_weeks = markets - number * weeks
        else:
            shares = dict.fromkeys(items, np.full((weeks, 1), SHARE_ELSEWHERE))
            open_weeks = weeks
        for name in CATEGORIES:
            rows = _sales(name, items[name], shelves[name], shares[name] * people, open_weeks)
            sales[name].append(rows.assign(IRI_KEY=store.key, WEEK=FIRST_WEEK[years[0]] + rows["week"]))

    general = store_files.start_folder(root)
    for name, category in CATEGORIES.items():
        store_files.write_workbook(items[name], list(category.attributes), category.workbook, root)
        rows = pd.concat(sales[name])
        for year in years:
            folder = store_files.start_category(root, name, stores, year, years[0])
            store_files.write_sales(rows[rows["WEEK"].isin(weeks_of(year))], name, year, folder)
    for year in years:
        rng = stream(seed, "breakfast trips", year)
        panel_files.write_trips(panel_files.as_visits(visits, year, rng), year, general, rng)
    panel_files.write_demographics(households, [general / f"ads demos{year}.csv" for year in years])


def _stores(markets: int, weeks: int) -> list[Store]:
    """Enough stores in Pittsfield for `markets` store-weeks; then one of each chain in each category's other city."""
    periods = weeks // WEEKS_PER_PERIOD
    stores = []
    for number in range(math.ceil(markets / weeks)):
        stores.append(Store(200_000 + number, "PITTSFIELD", region=0, chains=[number % CHAINS] * periods, panel=True))
    for place, category in enumerate(CATEGORIES.values(), start=1):
        for chain in range(CHAINS):
            stores.append(Store(300_000 * place + chain, category.instrument_city, region=0, chains=[chain] * periods))
    return stores


def _items(name: str, count: int) -> pd.DataFrame:
    """One barcode per product, and two to a brand. The last few are `minor`, and are left to the outside option."""
    category = CATEGORIES[name]
    number = np.arange(count + MINOR_PRODUCTS)
    brand_numbers = number // 2
    producers = np.array(category.producers)[brand_numbers % len(category.producers)]
    brands = [f"{maker} {name.upper()} {brand + 1}" for maker, brand in zip(producers, brand_numbers, strict=True)]
    return pd.DataFrame(
        {
            "L1": name.upper(),
            "L2": name.upper(),
            "L3": producers,
            "L4": producers,
            "L5": brands,
            "L9": brands,
            "SY": np.where(producers == "PRIVATE LABEL", 88, 0),
            "GE": 1,
            "VEND": 30_000 + len(name),
            "ITEM": number + 1,
            "VOL_EQ": category.volume,
            "minor": number >= count,
            **{column: np.resize(values, len(number)) for column, values in category.attributes.items()},
        }
    )


def _visits(households: pd.DataFrame, stores: Sequence[Store], seed: int) -> pd.DataFrame:
    """One trip a year for each household. Stores differ in the incomes that they draw."""
    rng = stream(seed, "breakfast stores")
    pull = np.outer(households["income_code"] - 6.5, np.linspace(-0.25, 0.25, len(stores)))
    chosen = (pull + rng.gumbel(size=pull.shape)).argmax(axis=1)
    keys = np.array([store.key for store in stores])
    day = rng.integers(DAYS_PER_YEAR, size=len(chosen))
    return pd.DataFrame({"household": households.index, "store": keys[chosen], "day": day})


def _sales(name: str, items: pd.DataFrame, shelves: BreakfastShelves, buyers: Floats, open_weeks: int) -> pd.DataFrame:
    """One store's rows of sales in its first `open_weeks`, with `week` from 0. `buyers` is weeks × products."""
    category = CATEGORIES[name]
    pack_pounds = category.volume * category.pounds
    units = np.where(items["minor"], 1, np.rint(buyers * category.per_capita / pack_pounds))
    cents = np.rint(100 * pack_pounds * shelves.price * units)
    sold = (units > 0) & shelves.available
    week, item = np.nonzero(sold[:open_weeks])
    rows = items[KEY].iloc[item].assign(week=week, F=False, D=0, PR=0)
    return rows.assign(UNITS=units[week, item].astype(int), DOLLARS=cents[week, item].astype(int))
