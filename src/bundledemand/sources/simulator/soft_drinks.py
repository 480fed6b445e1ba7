"""The simulated soft-drink category as a folder of IRI files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, span, weeks_of
from bundledemand.sources.iri.layout import SALES_NAMES
from bundledemand.sources.iri.products import SOFT_DRINK_OUNCES, barcode
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.geography import Store, stores_of
from bundledemand.sources.simulator.shopping import draw_households, pack_lines, shop
from bundledemand.sources.simulator.store_files import KEY
from bundledemand.sources.simulator.world import OTHERS, PACK_OUNCES, World

CATEGORY = "carbbev"
PACKS = len(PACK_OUNCES)
TWELVE_CANS, TWENTY_FOUR_CANS = 2, 3
# Packs a store sells in a week, of each size, over all products.
WEEKLY_PACKS = np.array([500, 900, 700, 300])
UNKNOWN_BARCODE = 99_999_999


def write_iri_folder(world: World, households: int, barcodes: int, years: Sequence[int], root: Path) -> pd.DataFrame:
    """Write the raw files for consecutive `years`, and return the true γ of the bundles that were bought."""
    items, stores = _items(world, barcodes), stores_of(world.design)
    panelists = draw_households(world.seed, households, world.design.groups["single"].trip_share)
    shopping = [shop(world, store, panelists) for store in stores if store.panel]
    trips = pd.concat([part.trips for part in shopping], ignore_index=True)
    visits = panel_files.as_visits(trips, years[0], stream(world.seed, "minutes"))
    lines = pd.concat(
        [_lines(world, store, items, trips, visits) for store in stores if store.panel], ignore_index=True
    )

    general = store_files.start_folder(root)
    store_files.write_workbook(
        items, ["PACKAGE", "CALORIE LEVEL"], root / store_files.STUB_FOLDER / f"prod11_{CATEGORY}.xlsx"
    )
    panel_files.write_static_list(visits, panelists, years[0], general / "static 1_12.csv")
    for year in years:
        folder, rng = root / f"Year{year}" / CATEGORY, stream(world.seed, "files", year)
        folder.mkdir(parents=True)
        store_files.write_store_list(stores, year, years[0], folder / "Delivery_Stores")
        for outlet, name in SALES_NAMES.items():
            sales = pd.concat(
                [_sales(world, store, items, year, years[0]) for store in stores if store.outlet == outlet]
            )
            store_files.write_sales(sales.iloc[rng.permutation(len(sales))], folder / f"{CATEGORY}_{name}_{span(year)}")
        panel_files.write_trips(visits[visits["WEEK"].isin(weeks_of(year))], year, general, rng)
        panel_files.write_purchases(lines[lines["WEEK"].isin(weeks_of(year))], CATEGORY, year, folder)
        demographics = general / f"ads demo{'' if year == 8 else 's'}{year}.csv"
        panel_files.write_demographics(panelists, [demographics, folder / "DEMOS.CSV"])
    return pd.concat([part.synergies for part in shopping], ignore_index=True)


def _items(world: World, barcodes: int) -> pd.DataFrame:
    """Barcodes, dealt in turn to the products' packs. `Others` is a private label and a small bottler."""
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
            "SY": np.where(private, 88, 7 * (product % 5 == 4)),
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
    return (slots + len(slots) * stream(world.seed, "stock", store.key, year).integers(variants)).reshape(-1, PACKS)


def _sales(world: World, store: Store, items: pd.DataFrame, year: int, first_year: int) -> pd.DataFrame:
    """A barcode that sells nothing in a week has no row. A few rows have revenue but no units."""
    rng, shelves = stream(world.seed, "sales", store.key, year), store.shelves(world)
    weeks = np.array(weeks_of(year))
    sold = rng.poisson(np.outer(world.popularity, WEEKLY_PACKS), (len(weeks), world.design.products, PACKS))
    week, product, pack = np.nonzero(sold)
    period, units = (weeks[week] - FIRST_WEEK[first_year]) // 4, sold[week, product, pack]
    price = shelves.pack_prices[period, product, pack]
    key = items[KEY].iloc[_stocked(world, store, len(items), year - first_year)[product, pack]].reset_index(drop=True)
    return key.assign(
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
    bought = pack_lines(world, trips[trips["store"] == store.key], store.shelves(world).pack_prices)
    trip, product, pack, units, price = (column.to_numpy() for _, column in bought.items())
    day, dollars = trips["day"].to_numpy()[trip], np.round(units * price, 2)
    split = (pack == TWELVE_CANS) & (rng.random(len(pack)) < 0.02)
    stocked = np.array([_stocked(world, store, len(items), k) for k in range(world.design.periods // 13)])
    code = items["COLUPC"].to_numpy()[stocked[day // 364, product, np.where(split, TWENTY_FOUR_CANS, pack)]]
    moments = visits.iloc[trip].reset_index(drop=True)
    return moments[["PANID", "WEEK", "MINUTE"]].assign(
        UNITS=np.where(split, units / 2, units),
        DOLLARS=dollars,
        IRI_KEY=moments["purchase_key"],
        COLUPC=np.where(rng.random(len(code)) < 0.0005, UNKNOWN_BARCODE, code),
    )
