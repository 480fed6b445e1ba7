"""The simulated soft-drink shoppers as the Kilts Center's files, in both layouts and with their traps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.sources.simulator.calendar import DAYS_PER_PERIOD, DAYS_PER_YEAR
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.nielsen_files import (
    FIRST_NEW_YEAR,
    barcodes,
    county_of,
    first_day,
    media_markets,
    retailer_codes,
    write_query,
)
from bundledemand.sources.simulator.nielsen_scanner import write_scanner
from bundledemand.sources.simulator.shopping import draw_households, pack_lines, shop_everywhere
from bundledemand.sources.simulator.world import PACKS, World

# The code of each of IRI's twelve bands of income.
INCOME_CODES = np.array([4, 8, 10, 11, 13, 15, 17, 19, 21, 23, 26, 27])
# Other purchases: their modules, and the first of their barcodes, which lie beyond the soft drinks'.
OTHER_MODULES = 1000
OTHER_BARCODES = 10**10
_TRIPS = "SELECT * REPLACE (purchase_date::DATE AS purchase_date) FROM trips"
_OTHER_ITEMS = f"""
SELECT lpad(({OTHER_BARCODES} + range)::VARCHAR, 12, '0') AS upc, 1 AS upc_ver_uc,
    2000 + range % {OTHER_MODULES} AS module, 'OTHER BRAND ' || range % 5000 AS brand, 1 AS multi,
    16.0::DOUBLE AS amount, 'OZ' AS measure FROM range($other_items)
"""
_PURCHASES = f"""
FROM lines UNION ALL BY NAME
SELECT 1 + range * $trips // $other_lines AS trip_code_uc, 1 AS quantity, 2.49 AS total_price_paid, 0 AS coupon_value,
    0 AS deal_flag_uc, range * 7919 % $other_items AS number,
    lpad(({OTHER_BARCODES} + number)::VARCHAR, 12, '0') AS upc,
    1 AS upc_ver_uc, 2000 + number % {OTHER_MODULES} AS module, 'OTHER BRAND ' || number % 5000 AS brand, 1 AS multi,
    16.0::DOUBLE AS amount, 'OZ' AS measure
FROM range($other_lines)
"""
_PAID = """quantity, total_price_paid::DECIMAL(9, 2) AS total_price_paid, coupon_value::DECIMAL(9, 2) AS coupon_value,
    deal_flag_uc"""
_OLD_PURCHASES = f"SELECT trip_code_uc, upc, upc_ver_uc, {_PAID} FROM ({_PURCHASES})"
_NEW_PURCHASES = f"""
SELECT trip_code_uc, upc, {_PAID}, module AS product_module_code_hms,
    replace(brand, 'CTL BR R', 'MASKED') AS brand_descr_hms,
    lpad(round(1000 * amount)::BIGINT::VARCHAR, 7, '0') AS size1_amount_hms, measure || '  ' AS size1_unit_hms,
    if(multi = 1, 0, multi) AS multi_hms FROM ({_PURCHASES})
"""
_MASTER = f"""
SELECT upc, upc_ver_uc, brand || ' ' || amount || '"' AS upc_descr, module AS product_module_code,
    'THE DESCRIPTION OF MODULE ' || module AS product_module_descr, 1503 AS product_group_code,
    'THE DESCRIPTION OF ITS GROUP' AS product_group_descr, 1 AS department_code, 'DRY GROCERY' AS department_descr,
    if(brand LIKE 'CTL BR%', 536746, 500000 + module) AS brand_code_uc, brand AS brand_descr, multi,
    amount AS size1_amount, measure || ' ' AS size1_units, 'ALL' AS dataset_found_uc
FROM (FROM items UNION ALL BY NAME {_OTHER_ITEMS})
"""


def write_nielsen_folder(
    world: World,
    stores: Sequence[Store],
    households: int,
    years: Sequence[int],
    root: Path,
    *,
    scanner: bool = False,
    other_lines: float = 1.0,
    other_items: int = 100,
) -> None:
    """Write the files of `years`, for each of which the design has 13 periods.

    Args:
        world: The products, prices and tastes.
        stores: All stores, of which the households visit those of the panel.
        households: The number of panelists.
        years: The panel years, in order.
        root: The folder to make.
        scanner: Whether to write the Retail Scanner's files too.
        other_lines: The purchases in other modules, per trip.
        other_items: The number of barcodes in other modules.
    """
    people = _households(world, stores, households)
    trips = shop_everywhere(world, stores, people).trips
    lines = pd.concat([pack_lines(world, store, trips) for store in stores if store.panel])
    retailers = np.array([retailer_codes(store) for store in stores])
    store_of_trip = pd.Index([store.key for store in stores]).get_indexer(trips["store"])
    trips["retailer"] = retailers[store_of_trip, trips["day"] // DAYS_PER_PERIOD]

    root.mkdir(parents=True)
    (root / "README.txt").write_text("Simulated by bundledemand in the Kilts Center's layout. Not NielsenIQ's data.\n")
    extracts = root / "nielsen_extracts"
    versions = [barcodes(world, version) for version in (1, 2)]
    if min(years) < FIRST_NEW_YEAR:
        master = extracts / "HMS" / "Master_Files" / "Latest" / "products.tsv"
        write_query(master, _MASTER, items=pd.concat(versions), other_items=other_items)
    for number, year in enumerate(years):
        rng = stream(world.seed, "kilts", year)
        items = versions[number % 2]
        made = trips[trips["day"] // DAYS_PER_YEAR == number]
        # Codes start again each year.
        made = made.assign(code=np.arange(1, len(made) + 1))
        write_query(_annual_file(extracts, "panelist", year), "FROM people", people=_panelists(people, year, rng))
        write_query(_annual_file(extracts, "trip", year), _TRIPS, trips=_trips(made, years[0], year, rng))
        write_query(
            _annual_file(extracts, "purchase", year),
            _OLD_PURCHASES if year < FIRST_NEW_YEAR else _NEW_PURCHASES,
            lines=_lines(lines[lines["trip"].isin(made.index)], made["code"], items, rng),
            trips=len(made),
            other_lines=round(other_lines * len(made)),
            other_items=other_items,
        )
        if scanner:
            write_scanner(world, stores, items, years, year, extracts / "RMS")


def _annual_file(extracts: Path, kind: str, year: int) -> Path:
    name = f"{kind}s_{year}.tsv" if year < FIRST_NEW_YEAR else f"{kind}.tsv"
    return extracts / "HMS" / str(year) / "Annual_Files" / name


def _households(world: World, stores: Sequence[Store], count: int) -> pd.DataFrame:
    """The panelists, each with the `dma` of its region's stores."""
    dmas = media_markets(stores)
    dma_of_region = {store.region: dmas[store.city] for store in stores if store.panel}
    people = draw_households(world.seed, count, world.design.groups["single"].trip_share, len(dma_of_region))
    return people.assign(dma=people["region"].map(dma_of_region))


def _panelists(people: pd.DataFrame, year: int, rng: np.random.Generator) -> pd.DataFrame:
    """A year's panelists. From 2021 only their counties are given, and not their media markets."""
    state, county = county_of(people["dma"].to_numpy(), np.arange(len(people)))
    table = pd.DataFrame(
        {
            "Household_Cd": people.index,
            "Panel_Year": year,
            "Projection_Factor": np.ceil(rng.lognormal(7.3, 0.7, len(people))).astype(int),
            "Household_Income": INCOME_CODES[people["income_code"] - 1],
            "Household_Size": people["size"].astype("str").where(people["size_known"], " ").to_numpy(),
            "Age_And_Presence_Of_Children": np.where(people["size"] > 2, 2, 9),
            "Fips_State_Cd": state,
            "Fips_County_Cd": county,
            "DMA_Cd": people["dma"].to_numpy(),
        }
    )
    if year < FIRST_NEW_YEAR:
        return table
    return table.drop(columns="DMA_Cd").rename(columns=lambda name: name.lower().replace("_cd", "_code"))


def _trips(trips: pd.DataFrame, first_year: int, year: int, rng: np.random.Generator) -> pd.DataFrame:
    """A year's trips. The store of one in fifty is unknown."""
    return pd.DataFrame(
        {
            "trip_code_uc": trips["code"],
            "household_code": trips["household"],
            "purchase_date": first_day(first_year) + pd.to_timedelta(trips["day"], "D"),
            "retailer_code": trips["retailer"],
            "store_code_uc": trips["store"].where(rng.random(len(trips)) > 0.02, 0),
            "panel_year": year,
            "store_zip3": 12,
            "total_spent": rng.integers(300, 15_000, len(trips)) / 100,
        }
    )


def _lines(lines: pd.DataFrame, code: pd.Series, items: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A year's purchases. Some of several packs are split into two rows, and some are paid in part by a coupon.

    The price paid is the shelf's, before the coupon, which comes as a surprise and so moves no choice.
    """
    lines = lines.reset_index(drop=True)
    split = (lines["packs"] > 1) & (rng.random(len(lines)) < 0.2)
    first_rows = lines.assign(packs=lines["packs"].mask(split, lines["packs"] - 1))
    rows = pd.concat([first_rows, lines[split].assign(packs=1)], ignore_index=True)
    coupon = np.where(rng.random(len(rows)) < 0.05, 0.5, 0.0)
    described = items.iloc[PACKS * rows["product"] + rows["pack"]].reset_index(drop=True)
    return described.assign(
        trip_code_uc=rows["trip"].map(code),
        quantity=rows["packs"],
        total_price_paid=(rows["packs"] * rows["price"]).round(2),
        coupon_value=coupon,
        deal_flag_uc=(coupon > 0).astype(int),
    )
