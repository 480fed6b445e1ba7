"""The simulated stores' sales as the Kilts Center's Retail Scanner files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import WEEKS_PER_YEAR
from bundledemand.sources.simulator.calendar import DAYS_PER_YEAR, PERIODS_PER_YEAR, WEEKS_PER_PERIOD
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.nielsen_files import (
    FIRST_NEW_YEAR,
    county_of,
    first_day,
    media_markets,
    retailer_codes,
    write_query,
)
from bundledemand.sources.simulator.world import PACKS, WEEKLY_PACKS, World

_MOVEMENT = "SELECT * EXCLUDE (module) FROM sales"


def write_scanner(
    world: World, stores: Sequence[Store], items: pd.DataFrame, years: Sequence[int], year: int, root: Path
) -> None:
    """Write the files of one of `years`. Every other store records its promotions.

    The rest have empty cells to 2020, and from 2021 zeros that look like records.
    """
    parts = []
    for number, store in enumerate(stores):
        rows = _sales(world, store, items, years, year)
        if number % 2 == 0:
            rows[["feature", "display"]] = np.nan if year < FIRST_NEW_YEAR else 0.0
        parts.append(rows)
    sales = pd.concat(parts)
    listed = _store_list(stores, last_period=PERIODS_PER_YEAR * (years.index(year) + 1) - 1)

    annual = root / str(year) / "Annual_Files"
    if year < FIRST_NEW_YEAR:
        sales["week_end"] = sales["week_end"].dt.strftime("%Y%m%d")
        write_query(annual / f"stores_{year}.tsv", "FROM listed", listed=listed)
        write_query(annual / f"rms_versions_{year}.tsv", "SELECT upc, upc_ver_uc FROM items", items=items)
        for module, rows in sales.groupby("module"):
            path = root / str(year) / "Movement_Files" / f"1503_{year}" / f"{module}_{year}.tsv"
            write_query(path, _MOVEMENT, sales=rows)
    else:
        sales["week_end"] = sales["week_end"].dt.strftime("%Y-%m-%d")
        write_query(annual / f"stores_{year}.tsv", "FROM listed", listed=listed.drop(columns="dma_code"))
        write_query(root / f"{year}_File_Select_Supercategory_MovementData" / "SOFT DRINKS.tsv", _MOVEMENT, sales=sales)


def _sales(world: World, store: Store, items: pd.DataFrame, years: Sequence[int], year: int) -> pd.DataFrame:
    """A store's sales in a year, which follow the model's demand. A few prices are for two packs, or are giveaways."""
    rng = stream(world.seed, "movement", store.key, year)
    shelves = store.shelves(world)
    units_per_trip = np.zeros((world.design.periods, world.design.products))
    for name, group in world.design.groups.items():
        probabilities = world.nested_probabilities(world.utilities(store.key, shelves, name), name)
        units_per_trip += group.trip_share * probabilities @ world.holds_units

    earlier_years = years.index(year)
    period_of_week = PERIODS_PER_YEAR * earlier_years + np.arange(WEEKS_PER_YEAR) // WEEKS_PER_PERIOD
    sold = rng.poisson(units_per_trip[period_of_week, :, None] * WEEKLY_PACKS)
    week, product, pack = np.nonzero(sold)
    period = period_of_week[week]
    packs_priced = np.where(rng.random(len(week)) < 0.1, 2, 1)
    free = rng.random(len(week)) < 0.002
    price = (packs_priced * shelves.pack_prices[period, product, pack]).round(2)
    rows = items[["upc", "module"]].iloc[PACKS * product + pack].reset_index(drop=True)
    return rows.assign(
        store_code_uc=store.key,
        week_end=first_day(years[0]) + pd.to_timedelta(DAYS_PER_YEAR * earlier_years + 7 * week + 6, "D"),
        units=sold[week, product, pack],
        prmult=packs_priced,
        price=np.where(free, 0.01, price),
        feature=0.0,
        display=shelves.display[period, product],
    )


def _store_list(stores: Sequence[Store], last_period: int) -> pd.DataFrame:
    """Each store's county and media market, and its retailer at the end of the year. The first store's is not given."""
    dmas = media_markets(stores)
    rows = [(store.key, retailer_codes(store)[last_period], dmas[store.city]) for store in stores]
    listed = pd.DataFrame(rows, columns=["store_code_uc", "retailer_code", "dma_code"])
    state, county = county_of(listed["dma_code"].to_numpy(), np.arange(len(listed)))
    listed = listed.assign(fips_state_code=state, fips_county_code=county).astype("Int64")
    listed.loc[0, "retailer_code"] = pd.NA
    return listed
