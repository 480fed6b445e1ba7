"""Simulated cereal and milk sales in IRI's layout, from a known version of Wang's model.

Shares follow equation 15, computed here and not by the estimator's code.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.calendar import FIRST_WEEK, span, weeks_of
from bundledemand.sources.iri.households import INCOMES
from bundledemand.sources.simulator import panel_files, store_files
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import draw_households

TRUTH = {
    "alpha": 1.0,
    "pi[price, medium income]": 0.1,
    "pi[price, high income]": 0.3,
    "sigma[price]": 0.15,
    "sigma[flavoured]": 1.0,
    "sigma[cereal brand]": 0.6,
    "gamma[constant]": 0.5,
    "gamma[multi-grain]": 0.4,
    "gamma[granola]": 1.2,
    "gamma[skimmed]": 1.0,
    "gamma[low fat]": 0.5,
    "gamma[flavoured cereal]": 0.6,
    "gamma[chocolate milk]": 1.0,
    "gamma[flavoured cereal and chocolate milk]": -np.inf,
    "gamma[fortified cereal and chocolate milk]": -np.inf,
    "gamma[fortified cereal and milk]": -0.8,
}
INCOME_CUTS, HOUSEHOLDS, INTEGRATION_POINTS, MINOR_PRODUCTS = (35, 75), 20_000, 4096, 2


class Category(NamedTuple):
    """`appeal` is the sum of exp δ at average prices; a pack holds `volume` of IRI's units of `pounds` each."""

    producers: tuple[str, ...]
    attributes: Mapping[str, Sequence[str]]
    instrument_city: str
    price: float
    appeal: float
    volume: float
    pounds: float
    per_capita: float


# A pound of milk costs as much as one of cereal, so that one α leaves both with positive costs.
# Product k takes entry k of each list, going round.
CATEGORIES = {
    "coldcer": Category(
        ("SUNRISE MILLS", "MEADOW FOODS", "PRIVATE LABEL"),
        {
            "FLAVOR/SCENT": ["REGULAR", "HONEY"],
            "FORTIFICATION": ["MISSING", "MISSING", "VITAMIN D", "VITAMIN D", "MISSING"],
            "TYPE OF GRAIN": ["CORN", "MULTI GRAIN", "OAT", "RICE", "GRANOLA", "CORN", "MULTI GRAIN"],
        },
        "BOSTON",
        3.5,
        0.12,
        0.75,
        1.0,
        0.19,
    ),
    "milk": Category(
        ("HILLSIDE DAIRY", "BROOK FARM", "PRIVATE LABEL"),
        {
            "FLAVOR/SCENT": ["WHITE"] * 5 + ["CHOCOLATE"] + ["WHITE"] * 4,
            "FORTIFICATION": ["VITAMIN A & D", "MISSING", "VITAMIN D", "VITAMIN A & D", "MISSING"],
            "FAT CONTENT": ["SKIM", "LOW FAT", "WHOLE", "LOW FAT", "SKIM", "LOW FAT", "WHOLE"],
            "TYPE OF MILK": ["DAIRY"],
        },
        "HARTFORD",
        3.5,
        0.6,
        4.0,
        1.075,
        3.4,
    ),
}


def write_breakfast_folder(products: Sequence[int], markets: int, years: Sequence[int], seed: int, root: Path) -> None:
    """`products` has the numbers of cereal and milk products. Stores open in turn until there are `markets`."""
    weeks, periods = 52 * len(years), 13 * len(years)
    items = {name: _items(name, count) for name, count in zip(CATEGORIES, products, strict=True)}
    stores = [Store(200_000 + k, "PITTSFIELD", 0, [k % 3] * periods, panel=True) for k in range(-(-markets // weeks))]
    for offset, category in enumerate(CATEGORIES.values(), start=1):
        stores += [Store(300_000 * offset + k, category.instrument_city, 0, [k] * periods) for k in range(3)]
    households = draw_households(seed, HOUSEHOLDS, 0.25)
    local = households[households["region"] == 0]
    visits = _visits(local, [store for store in stores if store.panel], seed)
    people = len(local) * local.loc[local["size_known"], "size"].mean()

    sales: dict[str, list[pd.DataFrame]] = {name: [] for name in CATEGORIES}
    for number, store in enumerate(stores):
        clients = local.loc[visits.loc[visits["store"] == store.key, "household"]].query("size_known")
        open_weeks = min(weeks, markets - number * weeks) if store.panel else weeks
        shelves = {name: _shelves(name, table, store, weeks, seed) for name, table in items.items()}
        shares = (
            _shares(items, shelves, _tastes(items, clients, seed))
            if store.panel
            else dict.fromkeys(items, np.full((weeks, 1), 0.02))
        )
        for name, category in CATEGORIES.items():
            pack = category.volume * category.pounds
            units = np.where(items[name]["minor"], 1, np.rint(shares[name] * people * category.per_capita / pack))
            week, item = np.nonzero((units * shelves[name].available)[:open_weeks])
            cents = np.rint(100 * pack * shelves[name].price * units)
            rows = (
                items[name][store_files.KEY]
                .iloc[item]
                .assign(IRI_KEY=store.key, WEEK=FIRST_WEEK[years[0]] + week, F=False, D=0, PR=0)
            )
            sales[name].append(rows.assign(UNITS=units[week, item].astype(int), DOLLARS=cents[week, item].astype(int)))

    general = store_files.start_folder(root)
    for name, category in CATEGORIES.items():
        stub = root / store_files.STUB_FOLDER / f"prod11_{name.replace('coldcer', 'cereal')}.xlsx"
        store_files.write_workbook(items[name], list(category.attributes), stub)
        rows = pd.concat(sales[name])
        for year in years:
            folder = root / f"Year{year}" / name
            folder.mkdir(parents=True)
            store_files.write_store_list(stores, year, years[0], folder / "Delivery_Stores")
            store_files.write_sales(rows[rows["WEEK"].isin(weeks_of(year))], folder / f"{name}_groc_{span(year)}")
    for year in years:
        rng = stream(seed, "breakfast trips", year)
        panel_files.write_trips(panel_files.as_visits(visits, year, rng), year, general, rng)
    panel_files.write_demographics(households, [general / f"ads demos{year}.csv" for year in years])


def _items(name: str, count: int) -> pd.DataFrame:
    """One barcode per product. The last few sell so little that they are left to the outside option."""
    category, number = CATEGORIES[name], np.arange(count + MINOR_PRODUCTS)
    producer = np.array(category.producers)[number // 2 % len(category.producers)]
    brand = [f"{maker} {name.upper()} {k // 2 + 1}" for k, maker in zip(number, producer, strict=True)]
    attributes = {column: np.resize(values, len(number)) for column, values in category.attributes.items()}
    columns = {"L1": name.upper(), "L2": name.upper(), "L3": producer, "L4": producer, "L5": brand, "L9": brand}
    key = {"SY": np.where(producer == "PRIVATE LABEL", 88, 0), "GE": 1, "VEND": 30_000 + len(name), "ITEM": number + 1}
    return pd.DataFrame(columns | key | attributes).assign(VOL_EQ=category.volume, minor=number >= count)


def _visits(households: pd.DataFrame, stores: Sequence[Store], seed: int) -> pd.DataFrame:
    """One trip a year for each household. Stores differ in the incomes that they draw."""
    rng = stream(seed, "breakfast stores")
    pull = np.outer(households["income_code"] - 6.5, np.linspace(-0.25, 0.25, len(stores)))
    keys = np.array([store.key for store in stores])[(pull + rng.gumbel(size=pull.shape)).argmax(axis=1)]
    return pd.DataFrame({"household": households.index, "store": keys, "day": rng.integers(364, size=len(keys))})


class BreakfastShelves(NamedTuple):
    """Weeks by products: the price per pound, the demand shock, and whether the store has the product."""

    price: Floats
    shock: Floats
    available: np.ndarray


def _shelves(name: str, items: pd.DataFrame, store: Store, weeks: int, seed: int) -> BreakfastShelves:
    """A chain's costs move its prices in every city; a store's demand shocks move its own."""
    shape, rng = (weeks, len(items)), stream(seed, "breakfast shelves", name, store.key)
    chain = stream(seed, "breakfast costs", name, store.chains[0])
    costs = 0.15 * chain.standard_normal(shape) + 0.1 * chain.standard_normal((weeks, 1))
    shock = 0.1 * rng.standard_normal(shape)
    price = CATEGORIES[name].price * np.exp(costs + 0.3 * shock + 0.02 * rng.standard_normal(shape))
    return BreakfastShelves(price, shock, rng.random(shape) < (0.9 if store.panel else 1))


def _tastes(items: Mapping[str, pd.DataFrame], households: pd.DataFrame, seed: int) -> dict[str, Floats]:
    """Each simulated household's α, and its tastes for each category's products."""
    brand = pd.get_dummies(items["coldcer"]["L5"]).to_numpy(dtype=float)
    points = qmc.Sobol(3 + brand.shape[1], seed=stream(seed, "breakfast tastes")).random(INTEGRATION_POINTS)
    income = np.searchsorted(INCOME_CUTS, households["income_code"].map(INCOMES), side="right")
    group = np.searchsorted(np.bincount(income, households["size"]).cumsum() / households["size"].sum(), points[:, 0])
    normals, less = (
        ndtri(points[:, 1:]),
        np.array([0, TRUTH["pi[price, medium income]"], TRUTH["pi[price, high income]"]]),
    )
    tastes = {"alpha": TRUTH["alpha"] - less[group] - TRUTH["sigma[price]"] * normals[:, 0]}
    for name, table in items.items():
        tastes[name] = TRUTH["sigma[flavoured]"] * np.outer(
            normals[:, 1], table["FLAVOR/SCENT"].isin(["HONEY", "CHOCOLATE"])
        )
    tastes["coldcer"] = tastes["coldcer"] + TRUTH["sigma[cereal brand]"] * normals[:, 2:] @ brand.T
    return tastes


def _synergies(cereal: pd.DataFrame, milk: pd.DataFrame) -> Floats:
    """Equation 14, cereals by milks."""
    any_cereal, any_milk, chocolate = np.ones(len(cereal)), np.ones(len(milk)), milk["FLAVOR/SCENT"] == "CHOCOLATE"
    flavoured, fortified = cereal["FLAVOR/SCENT"] == "HONEY", cereal["FORTIFICATION"] != "MISSING"
    terms = {
        "constant": (any_cereal, any_milk),
        "multi-grain": (cereal["TYPE OF GRAIN"] == "MULTI GRAIN", any_milk),
        "granola": (cereal["TYPE OF GRAIN"] == "GRANOLA", any_milk),
        "skimmed": (any_cereal, milk["FAT CONTENT"] == "SKIM"),
        "low fat": (any_cereal, milk["FAT CONTENT"] == "LOW FAT"),
        "flavoured cereal": (flavoured, any_milk),
        "chocolate milk": (any_cereal, chocolate),
        "flavoured cereal and chocolate milk": (flavoured, chocolate),
        "fortified cereal and chocolate milk": (fortified, chocolate),
        "fortified cereal and milk": (fortified, milk["FORTIFICATION"] != "MISSING"),
    }
    return np.sum([np.where(np.outer(*pair), TRUTH[f"gamma[{name}]"], 0) for name, pair in terms.items()], axis=0)


def _shares(
    items: Mapping[str, pd.DataFrame], shelves: Mapping[str, BreakfastShelves], tastes: Mapping[str, Floats]
) -> dict[str, Floats]:
    pairs, shares = np.exp(_synergies(*items.values())), []
    for week in range(len(shelves["milk"].price)):
        appeal = []
        for name, (price, shock, available) in shelves.items():
            category, major = CATEGORIES[name], ~items[name]["minor"].to_numpy()
            level = np.log(category.appeal / major.sum()) + 0.8 * category.price + 0.3 * np.cos(np.arange(len(major)))
            appeal.append(
                np.exp(level + shock[week] + tastes[name] - np.outer(tastes["alpha"], price[week]))
                * (available[week] & major)
            )
        cereal, milk = appeal
        with_milk, with_cereal = cereal * (1 + milk @ pairs.T), milk * (1 + cereal @ pairs)
        total = (1 + with_milk.sum(axis=1) + milk.sum(axis=1))[:, None]
        shares.append(((with_milk / total).mean(axis=0), (with_cereal / total).mean(axis=0)))
    return {name: np.array(values) for name, values in zip(items, zip(*shares, strict=True), strict=True)}
