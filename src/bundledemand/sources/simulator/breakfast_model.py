"""A known version of Wang's model of cereal and milk: its parameters, prices, tastes and shares.

Shares follow equation 15, computed here and not by the estimator's code.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.seeds import stream
from bundledemand.sources.iri.households import INCOMES
from bundledemand.sources.simulator.geography import Store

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
INCOME_CUTS = (35, 75)
INTEGRATION_POINTS = 4096
# IRI's names of the two categories.
CEREAL = "coldcer"
MILK = "milk"


class BreakfastCategory(NamedTuple):
    """A simulated category.

    Attributes:
        workbook: The name in its product workbook's file.
        producers: Its producers, who take two products each in turn.
        attributes: The values of each column of the workbook. Product k takes entry k of each list, going round.
        instrument_city: The city whose prices are its instruments.
        price: The average price of a pound.
        appeal: The sum of exp δ over its products, at average prices.
        volume: A pack's size in IRI's units.
        pounds: The pounds in one of those units.
        per_capita: The pounds that a buyer takes in a week.
    """

    workbook: str
    producers: tuple[str, ...]
    attributes: Mapping[str, Sequence[str]]
    instrument_city: str
    price: float
    appeal: float
    volume: float
    pounds: float
    per_capita: float


# A pound of milk costs as much as one of cereal, so that one α leaves both with positive costs.
CATEGORIES = {
    CEREAL: BreakfastCategory(
        workbook="cereal",
        producers=("SUNRISE MILLS", "MEADOW FOODS", "PRIVATE LABEL"),
        attributes={
            "FLAVOR/SCENT": ["REGULAR", "HONEY"],
            "FORTIFICATION": ["MISSING", "MISSING", "VITAMIN D", "VITAMIN D", "MISSING"],
            "TYPE OF GRAIN": ["CORN", "MULTI GRAIN", "OAT", "RICE", "GRANOLA", "CORN", "MULTI GRAIN"],
        },
        instrument_city="BOSTON",
        price=3.5,
        appeal=0.12,
        volume=0.75,
        pounds=1.0,
        per_capita=0.19,
    ),
    MILK: BreakfastCategory(
        workbook="milk",
        producers=("HILLSIDE DAIRY", "BROOK FARM", "PRIVATE LABEL"),
        attributes={
            "FLAVOR/SCENT": ["WHITE"] * 5 + ["CHOCOLATE"] + ["WHITE"] * 4,
            "FORTIFICATION": ["VITAMIN A & D", "MISSING", "VITAMIN D", "VITAMIN A & D", "MISSING"],
            "FAT CONTENT": ["SKIM", "LOW FAT", "WHOLE", "LOW FAT", "SKIM", "LOW FAT", "WHOLE"],
            "TYPE OF MILK": ["DAIRY"],
        },
        instrument_city="HARTFORD",
        price=3.5,
        appeal=0.6,
        volume=4.0,
        pounds=1.075,
        per_capita=3.4,
    ),
}


class BreakfastShelves(NamedTuple):
    """A category in a store, weeks × products: the price per pound, the demand shock, and whether it is there."""

    price: Floats
    shock: Floats
    available: Flags


class BreakfastTastes(NamedTuple):
    """Simulated households: each one's α, and by category its tastes for the products, households × products."""

    alpha: Floats
    products: dict[str, Floats]


def draw_shelves(name: str, products: int, store: Store, weeks: int, seed: int) -> BreakfastShelves:
    """A store's shelves. A chain's costs move its prices in every city; a store's demand shocks move its own."""
    shape = (weeks, products)
    chain = stream(seed, "breakfast costs", name, store.chains[0])
    costs = 0.15 * chain.standard_normal(shape) + 0.1 * chain.standard_normal((weeks, 1))
    rng = stream(seed, "breakfast shelves", name, store.key)
    shock = 0.1 * rng.standard_normal(shape)
    price = CATEGORIES[name].price * np.exp(costs + 0.3 * shock + 0.02 * rng.standard_normal(shape))
    available = rng.random(shape) < (0.9 if store.panel else 1)
    return BreakfastShelves(price, shock, available)


def draw_tastes(items: Mapping[str, pd.DataFrame], households: pd.DataFrame, seed: int) -> BreakfastTastes:
    """The points over which shares are integrated, with the incomes of the people in `households`."""
    brands = pd.get_dummies(items[CEREAL]["L5"]).to_numpy(dtype=float)
    # A point's coordinates are for income, price, flavour, and each brand of cereal.
    points = qmc.Sobol(3 + brands.shape[1], seed=stream(seed, "breakfast tastes")).random(INTEGRATION_POINTS)
    price_taste = ndtri(points[:, 1])
    flavour_taste = ndtri(points[:, 2])
    brand_tastes = ndtri(points[:, 3:])

    bands = np.searchsorted(INCOME_CUTS, households["income_code"].map(INCOMES), side="right")
    cumulative_shares = np.bincount(bands, households["size"]).cumsum() / households["size"].sum()
    band = np.searchsorted(cumulative_shares, points[:, 0])
    by_income = np.array([0, TRUTH["pi[price, medium income]"], TRUTH["pi[price, high income]"]])
    alpha = TRUTH["alpha"] - by_income[band] - TRUTH["sigma[price]"] * price_taste

    products = {}
    for name, table in items.items():
        flavoured = table["FLAVOR/SCENT"].isin(["HONEY", "CHOCOLATE"])
        products[name] = TRUTH["sigma[flavoured]"] * np.outer(flavour_taste, flavoured)
    products[CEREAL] += TRUTH["sigma[cereal brand]"] * brand_tastes @ brands.T
    return BreakfastTastes(alpha, products)


def product_shares(
    items: Mapping[str, pd.DataFrame], shelves: Mapping[str, BreakfastShelves], tastes: BreakfastTastes
) -> dict[str, Floats]:
    """By category, the share of people who buy each product, alone or with one of the other: weeks × products."""
    pairs = np.exp(_synergies(items[CEREAL], items[MILK]))
    shares = {name: np.empty_like(shelf.price) for name, shelf in shelves.items()}
    for week in range(len(shares[MILK])):
        cereal = _appeal(CEREAL, items[CEREAL], shelves[CEREAL], tastes, week)
        milk = _appeal(MILK, items[MILK], shelves[MILK], tastes, week)
        holding_cereal = cereal * (1 + milk @ pairs.T)
        holding_milk = milk * (1 + cereal @ pairs)
        total = (1 + holding_cereal.sum(axis=1) + milk.sum(axis=1))[:, None]
        shares[CEREAL][week] = (holding_cereal / total).mean(axis=0)
        shares[MILK][week] = (holding_milk / total).mean(axis=0)
    return shares


def _appeal(name: str, items: pd.DataFrame, shelves: BreakfastShelves, tastes: BreakfastTastes, week: int) -> Floats:
    """The exponential of each product's utility, households × products. It is zero for those not on offer."""
    category = CATEGORIES[name]
    major = ~items["minor"].to_numpy()
    level = np.log(category.appeal / major.sum()) + 0.8 * category.price + 0.3 * np.cos(np.arange(len(major)))
    utility = level + shelves.shock[week] + tastes.products[name] - np.outer(tastes.alpha, shelves.price[week])
    return np.exp(utility) * (shelves.available[week] & major)


def _synergies(cereal: pd.DataFrame, milk: pd.DataFrame) -> Floats:
    """The synergy of each pair by equation 14, cereals × milks."""
    any_cereal = np.ones(len(cereal))
    any_milk = np.ones(len(milk))
    flavoured = cereal["FLAVOR/SCENT"] == "HONEY"
    fortified = cereal["FORTIFICATION"] != "MISSING"
    chocolate = milk["FLAVOR/SCENT"] == "CHOCOLATE"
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
    synergies = np.zeros((len(cereal), len(milk)))
    for name, (cereals, milks) in terms.items():
        synergies += np.where(np.outer(cereals, milks), TRUTH[f"gamma[{name}]"], 0)
    return synergies
