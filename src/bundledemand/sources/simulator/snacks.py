"""Simulated drinks and snacks in IRI's layout, from a known version of Sun's model.

Each household is loyal to one brand of each good, and those with a taste for a good choose dearer brands. That
makes its price endogenous.
"""

from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, WEEKS_PER_YEAR, span
from bundledemand.sources.iri.households import INCOMES
from bundledemand.sources.iri.products import barcode
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import draw_households


class Good(NamedTuple):
    """A pack is six servings. `utility` has the coefficients of `VARIABLES`, and `taste` the first factor's loading."""

    folder: str
    subcategory: str
    volume: float
    price: float
    utility: tuple[float, ...]
    taste: float


VARIABLES = ("price", "constant", "trips", "log_income", "household_size")
GOODS = {
    "sugary": Good("carbbev", "REGULAR SOFT DRINKS", 0.375, 2.0, (-0.8, 0.0, 0.15, -0.1, 0.12), 0.6),
    "diet": Good("carbbev", "LOW CALORIE SOFT DRINKS", 0.375, 2.0, (-0.9, -0.5, 0.15, 0.12, 0.08), -0.5),
    "water": Good("carbbev", "SELTZER/TONIC WATER/CLUB SODA", 0.375, 2.4, (-0.5, -1.4, 0.1, 0.2, 0.0), -0.3),
    "milk_drinks": Good("milk", "RFG FLAVORED MILK/EGGNOG/BUTTERMILK", 4.5, 3.2, (-0.6, 0.0, 0.1, 0.0, 0.1), 0.4),
    "salty_snacks": Good("saltsnck", "POTATO CHIPS", 0.375, 1.8, (-1.1, 0.6, 0.2, 0.05, 0.1), 0.3),
}
BUNDLE_EFFECTS = {("sugary", "diet"): -0.4, ("sugary", "salty_snacks"): 0.6, ("diet", "salty_snacks"): 0.3}
BUNDLES = [part for size in range(len(GOODS) + 1) for part in combinations(GOODS, size)]
HOLDS = np.array([[good in part for good in GOODS] for part in BUNDLES])
TAX, CHOICES_FOR_TRUTH = {"sugary": 0.72}, 400_000
CITIES = {
    "PITTSFIELD": ["BOSTON", "HARTFORD", "NEW YORK"],
    "EAU CLAIRE": ["CHICAGO", "GREEN BAY", "INDIANAPOLIS", "MILWAUKEE", "MINNEAPOLIS/ST. PAUL", "OMAHA"],
}
YEAR, BRANDS, STORES_PER_CITY, SHOPPING_RATE = 11, 12, 3, 0.76


def truth() -> dict[str, float]:
    """Coefficients of utilities and bundle effects. Those not listed are zero."""
    values = {
        f"utility[{name}, {variable}]": value
        for name, good in GOODS.items()
        for variable, value in zip(VARIABLES, good.utility, strict=True)
    }
    return values | {f"bundle[{first}+{second}, constant]": value for (first, second), value in BUNDLE_EFFECTS.items()}


def write_snack_folder(households: int, seed: int, root: Path) -> dict[str, float]:
    """Returns the truth, with the elasticities and the tax's effects among the households that buy anything."""
    rng, panelists = stream(seed, "snacks"), draw_households(seed, households, 0.25)
    places = [(region, city) for region, city in enumerate(CITIES) for _ in range(STORES_PER_CITY)]
    places += [(region, city) for region, around in enumerate(CITIES.values()) for city in around]
    stores = [
        Store(400_000 + k, city, region, [k % 6] * 13, panel=city in CITIES) for k, (region, city) in enumerate(places)
    ]
    prices = _prices([store.region for store in stores], rng)

    who, week = np.nonzero(rng.random((len(panelists), WEEKS_PER_YEAR)) < SHOPPING_RATE)
    count = 1 + rng.binomial(3, 0.3, len(who))
    occasion = np.repeat(np.arange(len(who)), count)
    first = np.cumsum(count) - count
    store = STORES_PER_CITY * panelists["region"].to_numpy()[who[occasion]] + rng.integers(
        STORES_PER_CITY, size=len(occasion)
    )
    day = 7 * week[occasion] + np.arange(len(occasion)) - first[occasion]
    trips = pd.DataFrame({"household": panelists.index[who[occasion]], "store": 400_000 + store, "day": day})
    visits = panel_files.as_visits(trips, YEAR, rng)

    factors, taste = rng.standard_normal((2, len(panelists))), np.array([good.taste for good in GOODS.values()])
    premium = 0.7 * np.outer(factors[0], np.sign(taste)) + 0.51**0.5 * rng.standard_normal((len(panelists), len(GOODS)))
    brand = (BRANDS * ndtr(premium)).astype(int)
    seen = prices[store[:, None], week[occasion, None], np.arange(len(GOODS)), brand[who[occasion]]]
    lowest = np.minimum.reduceat(seen, first)
    errors = (
        np.outer(factors[0, who], taste)
        + factors[1, who, None] * rng.normal(0.3, 0.25, (WEEKS_PER_YEAR, len(GOODS)))[week]
    )
    buys = _choose(panelists.iloc[who], count, lowest, errors, rng)

    general = store_files.start_folder(root)
    panel_files.write_trips(visits, YEAR, general, rng)
    panel_files.write_static_list(visits, panelists, YEAR, general / "static 1_12.csv")
    panel_files.write_demographics(panelists, [general / f"ads demos{YEAR}.csv"])
    trip, good = np.nonzero(buys[occasion] & (seen == lowest[occasion]))
    items = _items()
    lines = visits.iloc[trip][["PANID", "WEEK", "MINUTE"]].assign(
        UNITS=1.0,
        DOLLARS=seen[trip, good],
        IRI_KEY=visits["purchase_key"].to_numpy()[trip],
        item=good * BRANDS + brand[who[occasion[trip]], good],
    )
    for name, rows in items.groupby("folder"):
        folder = root / f"Year{YEAR}" / str(name)
        folder.mkdir(parents=True)
        store_files.write_workbook(rows, [], root / store_files.STUB_FOLDER / f"prod11_{name}.xlsx")
        store_files.write_store_list(stores, YEAR, YEAR, folder / "Delivery_Stores")
        store_files.write_sales(_sales(rows, prices), folder / f"{name}_groc_{span(YEAR)}")
        panel_files.write_purchases(
            lines.join(rows["COLUPC"], on="item", how="inner").reset_index(drop=True), str(name), YEAR, folder
        )
    rows = np.isin(who, who[buys.any(axis=1)]) & panelists["size_known"].to_numpy()[who]
    values = _bundle_values(panelists.iloc[who[rows]], count[rows], lowest[rows], errors[rows])
    return truth() | _responses(values, lowest[rows], stream(seed, "true responses"))


def _prices(regions: list[int], rng: np.random.Generator) -> Floats:
    """Stores × weeks × goods × brands. A region's weekly costs reach all its cities."""
    shape = (len(regions), WEEKS_PER_YEAR, len(GOODS))
    costs = 0.12 * rng.standard_normal((len(CITIES), *shape[1:]))[regions] + 0.04 * rng.standard_normal(shape)
    levels = 0.12 * ndtri((np.arange(BRANDS) + 0.5) / BRANDS) + 0.04 * rng.standard_normal((*shape, BRANDS))
    return np.round(
        np.array([good.price for good in GOODS.values()])[:, None] * (1 + costs[..., None] + levels).clip(0.2), 2
    )


def _bundle_values(households: pd.DataFrame, trips: Ints, prices: Floats, errors: Floats) -> Floats:
    """Equation 9 without its error, for each household-week and bundle."""
    income = np.log(households["income_code"].map(INCOMES).clip(lower=5))
    coefficients = np.array([good.utility for good in GOODS.values()])
    others = np.column_stack([np.ones(len(trips)), trips, income, households["size"]])
    utility = coefficients[:, 0] * prices + others @ coefficients[:, 1:].T + errors
    return utility @ HOLDS.T + [sum(BUNDLE_EFFECTS.get(pair, 0) for pair in combinations(part, 2)) for part in BUNDLES]


def _choose(
    households: pd.DataFrame, trips: Ints, prices: Floats, errors: Floats, rng: np.random.Generator
) -> np.ndarray:
    """Whether each household-week's best bundle holds each good."""
    values = _bundle_values(households, trips, prices, errors)
    return (
        HOLDS[(values + rng.standard_normal(values.shape)).argmax(axis=1)] & ~households["abstains"].to_numpy()[:, None]
    )


def _responses(values: Floats, prices: Floats, rng: np.random.Generator) -> dict[str, float]:
    """By counting choices, with the same errors at each price. A price moves all the bundles with its good alike."""
    bought, slope = np.zeros((len(GOODS), 4, len(GOODS))), [good.utility[0] for good in GOODS.values()]
    for _ in range(-(-CHOICES_FOR_TRUTH // len(values))):
        utility = values + rng.standard_normal(values.shape, dtype=np.float32)
        for j, name in enumerate(GOODS):
            sides = [np.flatnonzero(HOLDS[:, j] == has) for has in (True, False)]
            having, lacking = (side[utility[:, side].argmax(axis=1)] for side in sides)
            lead = np.subtract(*(np.take_along_axis(utility, best[:, None], 1)[:, 0] for best in (having, lacking)))
            for k, rise in enumerate(np.outer([0, 0.05, -0.05, 0], prices[:, j]) + np.c_[[0, 0, 0, TAX.get(name, 0)]]):
                chosen = np.where(lead + slope[j] * rise > 0, having, lacking)
                bought[j, k] += np.bincount(chosen, minlength=len(HOLDS)) @ HOLDS
    elasticities, taxed = (bought[:, 1] - bought[:, 2]) / 0.1 / bought[:, 0], 100 * (bought[:, 3] / bought[:, 0] - 1)
    found = {f"elasticity[{a}, {b}]": elasticities[j, k] for j, a in enumerate(GOODS) for k, b in enumerate(GOODS)}
    return found | {f"tax[{good}]": taxed[:, k].sum() for k, good in enumerate(GOODS)}


def _items() -> pd.DataFrame:
    rows = [
        (good.folder, good.subcategory, f"{name.upper()} BRAND {k + 1}", good.volume)
        for name, good in GOODS.items()
        for k in range(BRANDS)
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
    own = prices.reshape(*prices.shape[:2], -1)[..., items.index]
    store, week, item = np.indices(own.shape).reshape(3, -1)
    rows = (
        items[store_files.KEY]
        .iloc[item]
        .assign(IRI_KEY=400_000 + store, WEEK=FIRST_WEEK[YEAR] + week, F=False, D=0, PR=0)
    )
    return rows.assign(UNITS=10, DOLLARS=np.rint(1000 * own.ravel()).astype(int))
