"""The simulated soft-drink category as a folder of IRI files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, weeks_of
from bundledemand.sources.iri.layout import SALES_NAMES
from bundledemand.sources.iri.panel import MOMENT
from bundledemand.sources.iri.products import KEY, SOFT_DRINK_OUNCES, barcode
from bundledemand.sources.shared import OTHERS
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.calendar import DAYS_PER_YEAR, PERIODS_PER_YEAR, WEEKS_PER_PERIOD
from bundledemand.sources.simulator.geography import Store, stores_of
from bundledemand.sources.simulator.shopping import draw_households, pack_lines, shop_everywhere
from bundledemand.sources.simulator.world import PACK_OUNCES, PACKS, WEEKLY_PACKS, World, WorldDesign

CATEGORY = "carbbev"
# Positions among the packs.
TWELVE_CANS = 2
TWENTY_FOUR_CANS = 3
UNKNOWN_BARCODE = 99_999_999


def write_soft_drink_folder(
    years: Sequence[int], households: int, barcodes: int, seed: int, root: Path, **design: Any
) -> dict[str, Any]:
    """Write the raw files of a new world, and return its true `synergies`, `parameters` and `sugar`.

    `design` has the fields of `WorldDesign` but `periods`.
    """
    world = World(WorldDesign(periods=PERIODS_PER_YEAR * len(years), **design), seed)
    return {
        "synergies": write_iri_folder(world, households, barcodes, years, root),
        "parameters": world.truth(),
        "sugar": world.products[["product", "sugar_oz"]].rename(columns={"sugar_oz": "sugar_oz_per_litre"}),
    }


def write_iri_folder(world: World, households: int, barcodes: int, years: Sequence[int], root: Path) -> pd.DataFrame:
    """Write the raw files for consecutive `years`, and return the true γ of the bundles that were bought."""
    first_year = years[0]
    items = _items(world, barcodes)
    stores = stores_of(world.design)
    panelists = draw_households(world.seed, households, world.design.groups["single"].trip_share)
    trips, synergies = shop_everywhere(world, stores, panelists)
    visits = panel_files.as_visits(trips, first_year, stream(world.seed, "minutes"))
    lines_by_store = [_lines(world, store, items, trips, visits) for store in stores if store.panel]
    lines = pd.concat(lines_by_store, ignore_index=True)

    general = store_files.start_folder(root)
    store_files.write_workbook(items, ["PACKAGE", "CALORIE LEVEL"], CATEGORY, root)
    panel_files.write_static_list(visits, panelists, first_year, general)
    for year in years:
        rng = stream(world.seed, "files", year)
        folder = store_files.start_category(root, CATEGORY, stores, year, first_year)
        for outlet in SALES_NAMES:
            parts = [_sales(world, store, items, year, first_year) for store in stores if store.outlet == outlet]
            sales = pd.concat(parts)
            store_files.write_sales(sales.iloc[rng.permutation(len(sales))], CATEGORY, year, folder, outlet)
        panel_files.write_trips(visits[visits["WEEK"].isin(weeks_of(year))], year, general, rng)
        panel_files.write_purchases(lines[lines["WEEK"].isin(weeks_of(year))], CATEGORY, year, folder)
        demographics = "ads demo8.csv" if year == 8 else f"ads demos{year}.csv"
        panel_files.write_demographics(panelists, [general / demographics, folder / "DEMOS.CSV"])
    return synergies


def _items(world: World, barcodes: int) -> pd.DataFrame:
    """The workbook's rows. Barcodes are dealt in turn to the slots, each of which is a product in one pack.

    `Others` is a private label and a small bottler.
    """
    slots = world.design.products * PACKS
    variant, slot = np.divmod(np.arange(max(barcodes, slots)), slots)
    product, pack = np.divmod(slot, PACKS)
    name = world.products["product"].to_numpy()[product]
    private = (name == OTHERS) & (pack % 2 == 1)
    parent = pd.Series(world.products["producer"].to_numpy()[product]).str.upper() + " BEVERAGE CO"
    parent = parent.mask(name == OTHERS, "VALLEY BOTTLING").mask(private, "PRIVATE LABEL")
    brand = parent.where(name == OTHERS, name)
    diet = world.products["sugar_oz"].to_numpy()[product] == 0
    items = pd.DataFrame(
        {
            "L1": "CATEGORY - CARBONATED BEVERAGES",
            "L2": np.where(diet, "LOW CALORIE SOFT DRINKS", "REGULAR SOFT DRINKS"),
            "L3": parent,
            "L4": parent,
            "L5": brand,
            "L9": [f"+{text} {ounces:g}OZ" for text, ounces in zip(brand, PACK_OUNCES[pack], strict=True)],
            "SY": np.where(private, 88, np.where(product % 5 == 4, 7, 0)),
            "GE": 1 + variant % 2,
            "VEND": 12_000 + 11_111 * world.producer[product],
            "ITEM": 1 + slot + slots * (variant // 2),
            "VOL_EQ": np.round(PACK_OUNCES[pack] / SOFT_DRINK_OUNCES, 4),
            "PACKAGE": np.where(pack < TWELVE_CANS, "PLASTIC BOTTLE", "CAN"),
            "CALORIE LEVEL": np.where(diet, "DIET", "MISSING"),
        }
    )
    return items.assign(COLUPC=barcode(items))


def _stocked(world: World, store: Store, barcodes: int, year: int) -> Ints:
    """The one barcode that a store carries in a year (from 0) for each product and pack."""
    slots = np.arange(world.design.products * PACKS)
    variants = (barcodes - 1 - slots) // len(slots) + 1
    variant = stream(world.seed, "stock", store.key, year).integers(variants)
    return (slots + len(slots) * variant).reshape(-1, PACKS)


def _sales(world: World, store: Store, items: pd.DataFrame, year: int, first_year: int) -> pd.DataFrame:
    """A store's sales in a year. A barcode that sells nothing in a week has no row, and a few rows have no units."""
    rng = stream(world.seed, "sales", store.key, year)
    shelves = store.shelves(world)
    weeks = np.array(weeks_of(year))
    sold = rng.poisson(np.outer(world.popularity, WEEKLY_PACKS), (len(weeks), world.design.products, PACKS))
    week, product, pack = np.nonzero(sold)
    period = (weeks[week] - FIRST_WEEK[first_year]) // WEEKS_PER_PERIOD
    units = sold[week, product, pack]
    price = shelves.pack_prices[period, product, pack]
    item = _stocked(world, store, len(items), year - first_year)[product, pack]
    keys = items[KEY].iloc[item].reset_index(drop=True)
    return keys.assign(
        IRI_KEY=store.key,
        WEEK=weeks[week],
        UNITS=np.where(rng.random(len(units)) < 0.002, 0, units),
        DOLLARS=np.rint(100 * price * units).astype(np.int64),
        F=rng.random(len(units)) < 0.1,
        D=shelves.display[period, product].astype(np.int64) * (1 + pack % 2),
        PR=(price < 0.95 * world.base_prices[product, pack]).astype(np.int64),
    )


def _lines(world: World, store: Store, items: pd.DataFrame, trips: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """A line for each pack size in each chosen bundle. A few twelve-packs are recorded as half of twenty-four."""
    rng = stream(world.seed, "lines", store.key)
    bought = pack_lines(world, store, trips)
    halved = (bought["pack"] == TWELVE_CANS) & (rng.random(len(bought)) < 0.02)
    recorded_pack = bought["pack"].mask(halved, TWENTY_FOUR_CANS)

    years = range(world.design.periods // PERIODS_PER_YEAR)
    stocked = np.array([_stocked(world, store, len(items), year) for year in years])
    year_of_line = trips["day"].to_numpy()[bought["trip"]] // DAYS_PER_YEAR
    code = items["COLUPC"].to_numpy()[stocked[year_of_line, bought["product"], recorded_pack]]

    moments = visits.iloc[bought["trip"]].reset_index(drop=True)
    return moments[MOMENT].assign(
        UNITS=np.where(halved, bought["packs"] / 2, bought["packs"]),
        DOLLARS=(bought["packs"] * bought["price"]).round(2),
        IRI_KEY=moments["purchase_key"],
        COLUPC=np.where(rng.random(len(code)) < 0.0005, UNKNOWN_BARCODE, code),
    )
