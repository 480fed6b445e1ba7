"""Write a made-up chain's receipts in four categories, for docs/commissions.md: simulate_store.py FOLDER."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.sources.simulator.calendar import DAYS_PER_PERIOD
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.receipts import FIRST_DAY, PACK_LITRES, THIN, MultiBuyWorld
from bundledemand.sources.simulator.shopping import NO_BUNDLE, pack_lines
from bundledemand.sources.simulator.world import Group


class Category(NamedTuple):
    """Its `unit` in kilograms or litres, what its multi-buy deals take off, and α at low and at high incomes."""

    unit: float
    discount: float
    alpha_low: float
    alpha_high: float


CATEGORIES = {
    "cereal": Category(unit=0.25, discount=0.15, alpha_low=1.0, alpha_high=1.0),
    "crisps": Category(unit=0.1, discount=0.25, alpha_low=0.8, alpha_high=0.8),
    "yogurt": Category(unit=0.2, discount=0.08, alpha_low=1.2, alpha_high=1.2),
    "cider": Category(unit=1, discount=0.1, alpha_low=1.2, alpha_high=0.8),
}
DESIGN = replace(THIN, products=4, stores=3, periods=39, trips=1000, mixed_share=0.03, category_nesting=0.6)
STORES = [Store(key + 1, city="", region=0, chains=[0] * DESIGN.periods, panel=True) for key in range(DESIGN.stores)]
HOUSEHOLDS = 4000
INCOMES = {"low": 20_000, "high": 60_000}
# Larger households tilt toward larger purchases.
SIZE_TASTES = {"small": -0.4, "large": 0.2}


def draw_trips() -> pd.DataFrame:
    """Every trip, with its household's traits and group."""
    rng = stream(1, "trips")
    income = rng.choice(list(INCOMES), HOUSEHOLDS)
    size = rng.choice([1, 2, 3, 4], HOUSEHOLDS)
    households = pd.DataFrame({"income": pd.Series(income).map(INCOMES), "household_size": size})
    households["group"] = pd.Series(np.where(size > 2, "large/", "small/")) + income
    store, period, _ = np.indices((DESIGN.stores, DESIGN.periods, int(DESIGN.trips))).reshape(3, -1)
    day = period * DAYS_PER_PERIOD + rng.integers(DAYS_PER_PERIOD, size=len(period))
    household = rng.integers(HOUSEHOLDS, size=len(day))
    trips = pd.DataFrame({"store": store + 1, "period": period, "day": day, "household": household})
    return trips.join(households, on="household")


def world_of(category: Category, seed: int) -> MultiBuyWorld:
    groups = {
        f"{size}/{income}": Group(trip_share=0.25, price_coefficient=alpha, purchase_rate=0.22, size_taste=taste)
        for size, taste in SIZE_TASTES.items()
        for income, alpha in (("low", category.alpha_low), ("high", category.alpha_high))
    }
    return MultiBuyWorld(replace(DESIGN, groups=groups), seed, category.discount)


def bought_in(world: MultiBuyWorld, store: Store, trips: pd.DataFrame) -> pd.DataFrame:
    """The packs that the trips to one store buy, each at its price after any deal."""
    rng = stream(world.seed, "choices", store.key)
    visits = trips[trips["store"] == store.key].assign(bundle=NO_BUNDLE)
    for group, of_group in visits.groupby("group"):
        probabilities = world.nested_probabilities(world.utilities(store.key, store.shelves(world), group), group)
        cumulative = probabilities.cumsum(axis=1)[of_group["period"]]
        chosen = (cumulative < rng.random((len(of_group), 1))).sum(axis=1)
        visits.loc[of_group.index, "bundle"] = np.where(chosen < cumulative.shape[1], chosen, NO_BUNDLE)
    bought = pack_lines(world, store, visits)
    discount = world.discounts[trips.loc[bought["trip"], "period"], bought["product"]] * (bought["packs"] > 1)
    return bought.assign(spend=(bought["packs"] * bought["price"] * (1 - discount)).round(2))


def shelf_of(world: MultiBuyWorld, store: Store) -> pd.DataFrame:
    """The price of one of each pack, from the first day of each period. It does not show the deals."""
    shelves = store.shelves(world)
    period, product, pack = np.indices(shelves.pack_prices.shape).reshape(3, -1)
    listed = pd.DataFrame({"store": store.key, "date": dates(period * DAYS_PER_PERIOD), "product": product})
    return listed.assign(pack=pack, price=shelves.pack_prices.ravel(), display=shelves.display[period, product])


def dates(days: np.ndarray) -> pd.DatetimeIndex:
    return FIRST_DAY + pd.to_timedelta(days, "D")


def tables_of(name: str, seed: int, trips: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One category's part of each table."""
    category = CATEGORIES[name]
    world = world_of(category, seed)
    producers = world.products["producer"]
    products = (producers + f" {name}").to_numpy()

    def with_names(parts: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(parts, ignore_index=True)
        sizes = (category.unit * PACK_LITRES).round(4)
        return table.assign(product=products[table["product"]], size=sizes[table["pack"]]).drop(columns="pack")

    return {
        "products": pd.DataFrame({"product": products, "producer": producers, "category": name}),
        "lines": with_names([bought_in(world, store, trips) for store in STORES]).drop(columns="price"),
        "shelf": with_names([shelf_of(world, store) for store in STORES]),
    }


folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
trips = draw_trips()
parts = [tables_of(name, seed, trips) for seed, name in enumerate(CATEGORIES, start=1)]
for table in ("products", "lines", "shelf"):
    pd.concat(part[table] for part in parts).to_csv(folder / f"{table}.csv", index=False, mode="x")
trips = trips.assign(date=dates(trips["day"].to_numpy()))
trips[["store", "date", "household", "income", "household_size"]].to_csv(
    folder / "trips.csv", index_label="trip", mode="x"
)
