"""Simulated drinks and snacks in IRI's layout, from a known version of Sun's model.

Each household is loyal to one brand of each good, and those with a taste for a good choose dearer brands. That
makes its price endogenous.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, WEEKS_PER_YEAR
from bundledemand.sources.iri.panel import MOMENT
from bundledemand.sources.iri.products import KEY, barcode
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.calendar import PERIODS_PER_YEAR
from bundledemand.sources.simulator.geography import CHAINS, Store
from bundledemand.sources.simulator.shopping import draw_households
from bundledemand.sources.simulator.snacks_model import GOODS, HOLDS, bundle_values, true_coefficients, true_responses

# Each city with a panel, and those whose prices are its instruments.
CITIES = {
    "PITTSFIELD": ["BOSTON", "HARTFORD", "NEW YORK"],
    "EAU CLAIRE": ["CHICAGO", "GREEN BAY", "INDIANAPOLIS", "MILWAUKEE", "MINNEAPOLIS/ST. PAUL", "OMAHA"],
}
YEAR = 11
BRANDS = 12
STORES_PER_CITY = 3
FIRST_STORE = 400_000
SHOPPING_RATE = 0.76
WEEKLY_PACKS = 10


class _Occasions(NamedTuple):
    """The weeks in which a household shops, and its trips in them. Households and stores are given by position.

    Attributes:
        household: Each occasion's household.
        week: Each occasion's week, from 0.
        trips: Each occasion's number of trips.
        first_trip: Each occasion's first trip.
        of_trip: Each trip's occasion.
        store_of_trip: Each trip's store.
    """

    household: Ints
    week: Ints
    trips: Ints
    first_trip: Ints
    of_trip: Ints
    store_of_trip: Ints


def write_snack_folder(households: int, seed: int, root: Path) -> dict[str, float]:
    """Write the raw files, and return the truth. Its responses to prices are among the households that buy anything."""
    rng = stream(seed, "snacks")
    panelists = draw_households(seed, households, single_share=0.25)
    stores = _stores()
    prices = _prices([store.region for store in stores], rng)
    occasions = _draw_occasions(panelists, rng)
    visits = panel_files.as_visits(_trips(panelists, occasions), YEAR, rng)

    # A household sees its own brand's price on each trip, and buys on the cheapest of the week.
    factors = rng.standard_normal((2, len(panelists)))
    brands = _draw_brands(factors[0], rng)[occasions.household[occasions.of_trip]]
    week_of_trip = occasions.week[occasions.of_trip]
    seen = prices[occasions.store_of_trip[:, None], week_of_trip[:, None], np.arange(len(GOODS)), brands]
    lowest = np.minimum.reduceat(seen, occasions.first_trip)
    errors = _draw_errors(factors, occasions, rng)
    shoppers = panelists.iloc[occasions.household]
    buys = _choose(shoppers, occasions.trips, lowest, errors, rng)

    trip, good = np.nonzero(buys[occasions.of_trip] & (seen == lowest[occasions.of_trip]))
    lines = visits.iloc[trip][MOMENT].assign(
        UNITS=1.0,
        DOLLARS=seen[trip, good],
        IRI_KEY=visits["purchase_key"].to_numpy()[trip],
        item=good * BRANDS + brands[trip, good],
    )
    general = store_files.start_folder(root)
    panel_files.write_trips(visits, YEAR, general, rng)
    panel_files.write_static_list(visits, panelists, YEAR, general)
    panel_files.write_demographics(panelists, [general / f"ads demos{YEAR}.csv"])
    _write_categories(stores, prices, lines, root)

    buyers = occasions.household[buys.any(axis=1)]
    sampled = np.isin(occasions.household, buyers) & shoppers["size_known"].to_numpy()
    values = bundle_values(shoppers[sampled], occasions.trips[sampled], lowest[sampled], errors[sampled])
    return true_coefficients() | true_responses(values, lowest[sampled], stream(seed, "true responses"))


def _stores() -> list[Store]:
    """The stores of the panel's cities, and then one in each other city."""
    places = []
    for region, city in enumerate(CITIES):
        places += [(region, city)] * STORES_PER_CITY
    for region, other_cities in enumerate(CITIES.values()):
        places += [(region, city) for city in other_cities]
    return [
        Store(FIRST_STORE + number, city, region, [number % CHAINS] * PERIODS_PER_YEAR, panel=city in CITIES)
        for number, (region, city) in enumerate(places)
    ]


def _prices(regions: list[int], rng: np.random.Generator) -> Floats:
    """Prices, stores × weeks × goods × brands. A region's weekly costs reach all its cities."""
    shape = (len(regions), WEEKS_PER_YEAR, len(GOODS))
    regional_costs = 0.12 * rng.standard_normal((len(CITIES), WEEKS_PER_YEAR, len(GOODS)))
    costs = regional_costs[regions] + 0.04 * rng.standard_normal(shape)
    brand_levels = 0.12 * ndtri((np.arange(BRANDS) + 0.5) / BRANDS)
    levels = brand_levels + 0.04 * rng.standard_normal((*shape, BRANDS))
    relative = (1 + costs[..., None] + levels).clip(0.2)
    average = np.array([good.price for good in GOODS.values()])
    return np.round(average[:, None] * relative, 2)


def _draw_occasions(panelists: pd.DataFrame, rng: np.random.Generator) -> _Occasions:
    """In a week in which it shops, a household makes one to four trips, each to any store of its city."""
    household, week = np.nonzero(rng.random((len(panelists), WEEKS_PER_YEAR)) < SHOPPING_RATE)
    trips = 1 + rng.binomial(3, 0.3, len(household))
    of_trip = np.repeat(np.arange(len(household)), trips)
    region = panelists["region"].to_numpy()[household[of_trip]]
    store = STORES_PER_CITY * region + rng.integers(STORES_PER_CITY, size=len(of_trip))
    return _Occasions(household, week, trips, first_trip=np.cumsum(trips) - trips, of_trip=of_trip, store_of_trip=store)


def _trips(panelists: pd.DataFrame, occasions: _Occasions) -> pd.DataFrame:
    """Each trip's household, store and day. A week's trips are on its first days."""
    occasion = occasions.of_trip
    weekday = np.arange(len(occasion)) - occasions.first_trip[occasion]
    return pd.DataFrame(
        {
            "household": panelists.index[occasions.household[occasion]],
            "store": FIRST_STORE + occasions.store_of_trip,
            "day": 7 * occasions.week[occasion] + weekday,
        }
    )


def _draw_brands(first_factor: Floats, rng: np.random.Generator) -> Ints:
    """Each household's brand of each good, households × goods. Higher numbers are dearer."""
    likes = np.outer(first_factor, [np.sign(good.taste) for good in GOODS.values()])
    # The weights leave a variance of 1, so that the brands are equally common.
    premium = 0.7 * likes + 0.51**0.5 * rng.standard_normal(likes.shape)
    return (BRANDS * ndtr(premium)).astype(int)


def _draw_errors(factors: Floats, occasions: _Occasions, rng: np.random.Generator) -> Floats:
    """The factors' part in utility, occasions × goods. The second factor's loadings vary by week."""
    first, second = factors[:, occasions.household]
    fixed_loadings = [good.taste for good in GOODS.values()]
    weekly_loadings = rng.normal(0.3, 0.25, (WEEKS_PER_YEAR, len(GOODS)))
    return np.outer(first, fixed_loadings) + second[:, None] * weekly_loadings[occasions.week]


def _choose(households: pd.DataFrame, trips: Ints, prices: Floats, errors: Floats, rng: np.random.Generator) -> Flags:
    """Whether each household-week's best bundle holds each good."""
    values = bundle_values(households, trips, prices, errors)
    best = (values + rng.standard_normal(values.shape)).argmax(axis=1)
    return HOLDS[best] & ~households["abstains"].to_numpy()[:, None]


def _write_categories(stores: list[Store], prices: Floats, lines: pd.DataFrame, root: Path) -> None:
    """Each category's workbook, sales and purchases."""
    for category, items in _items().groupby("folder"):
        folder = store_files.start_category(root, category, stores, YEAR, first_year=YEAR)
        store_files.write_workbook(items, [], category, root)
        store_files.write_sales(_sales(items, prices), category, YEAR, folder)
        bought = lines.join(items["COLUPC"], on="item", how="inner").reset_index(drop=True)
        panel_files.write_purchases(bought, category, YEAR, folder)


def _items() -> pd.DataFrame:
    """A barcode for each brand, good by good."""
    rows = [
        (good.folder, good.subcategory, f"{name.upper()} BRAND {brand + 1}", good.volume)
        for name, good in GOODS.items()
        for brand in range(BRANDS)
    ]
    items = pd.DataFrame(rows, columns=["folder", "L2", "L5", "VOL_EQ"])
    items = items.assign(
        L1=items["folder"].str.upper(),
        L3="SIMULATED CO",
        L4="SIMULATED CO",
        L9=items["L5"],
        SY=0,
        GE=1,
        VEND=50_000,
        ITEM=items.index + 1,
    )
    return items.assign(COLUPC=barcode(items))


def _sales(items: pd.DataFrame, prices: Floats) -> pd.DataFrame:
    """The rows of sales of `items`, of which every store sells as many packs in every week."""
    by_item = prices.reshape(len(prices), WEEKS_PER_YEAR, -1)[..., items.index]
    store, week, item = np.indices(by_item.shape).reshape(3, -1)
    cents = np.rint(100 * WEEKLY_PACKS * by_item.ravel()).astype(int)
    rows = items[KEY].iloc[item].assign(IRI_KEY=FIRST_STORE + store, WEEK=FIRST_WEEK[YEAR] + week)
    return rows.assign(UNITS=WEEKLY_PACKS, DOLLARS=cents, F=False, D=0, PR=0)
