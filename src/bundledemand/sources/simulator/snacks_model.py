"""A known version of Sun's model of drinks and snacks: its parameters, utilities and responses to prices."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.sources.iri.households import INCOMES


class SnackGood(NamedTuple):
    """A simulated good.

    Attributes:
        folder: IRI's category.
        subcategory: Its L2 in the workbook.
        volume: A pack's size in IRI's units, which comes to one serving.
        price: The average price of a pack.
        utility: The coefficients of `VARIABLES`.
        taste: Its loading on the first factor.
    """

    folder: str
    subcategory: str
    volume: float
    price: float
    utility: tuple[float, ...]
    taste: float


VARIABLES = ("price", "constant", "trips", "log_income", "household_size")
GOODS = {
    "sugary": SnackGood("carbbev", "REGULAR SOFT DRINKS", 0.375, 2.0, (-0.8, 0.0, 0.15, -0.1, 0.12), 0.6),
    "diet": SnackGood("carbbev", "LOW CALORIE SOFT DRINKS", 0.375, 2.0, (-0.9, -0.5, 0.15, 0.12, 0.08), -0.5),
    "water": SnackGood("carbbev", "SELTZER/TONIC WATER/CLUB SODA", 0.375, 2.4, (-0.5, -1.4, 0.1, 0.2, 0.0), -0.3),
    "milk_drinks": SnackGood("milk", "RFG FLAVORED MILK/EGGNOG/BUTTERMILK", 4.5, 3.2, (-0.6, 0.0, 0.1, 0.0, 0.1), 0.4),
    "salty_snacks": SnackGood("saltsnck", "POTATO CHIPS", 0.375, 1.8, (-1.1, 0.6, 0.2, 0.05, 0.1), 0.3),
}
BUNDLE_EFFECTS = {("sugary", "diet"): -0.4, ("sugary", "salty_snacks"): 0.6, ("diet", "salty_snacks"): 0.3}
BUNDLES = [bundle for size in range(len(GOODS) + 1) for bundle in combinations(GOODS, size)]
# Bundles × goods.
HOLDS = np.array([[good in bundle for good in GOODS] for bundle in BUNDLES])
# Goods × variables.
COEFFICIENTS = np.array([good.utility for good in GOODS.values()])
TAX = {"sugary": 0.72}
# The true elasticities come from so many choices, with a price moved each way by this share.
CHOICES_FOR_TRUTH = 400_000
PRICE_STEP = 0.05


def true_coefficients() -> dict[str, float]:
    """Coefficients of utilities and bundle effects. Those not listed are zero."""
    values = {}
    for name, good in GOODS.items():
        for variable, value in zip(VARIABLES, good.utility, strict=True):
            values[f"utility[{name}, {variable}]"] = value
    for (first, second), value in BUNDLE_EFFECTS.items():
        values[f"bundle[{first}+{second}, constant]"] = value
    return values


def bundle_values(households: pd.DataFrame, trips: Ints, prices: Floats, errors: Floats) -> Floats:
    """Equation 9 without the bundle's own error, household-weeks × bundles. Each argument has a row for each week."""
    log_income = np.log(households["income_code"].map(INCOMES).clip(lower=5))
    covariates = np.column_stack([np.ones(len(trips)), trips, log_income, households["size"]])
    utility = COEFFICIENTS[:, 0] * prices + covariates @ COEFFICIENTS[:, 1:].T + errors
    return utility @ HOLDS.T + [_bundle_effect(bundle) for bundle in BUNDLES]


def _bundle_effect(bundle: tuple[str, ...]) -> float:
    return sum(BUNDLE_EFFECTS.get(pair, 0) for pair in combinations(bundle, 2))


def true_responses(values: Floats, prices: Floats, rng: np.random.Generator) -> dict[str, float]:
    """The elasticities, and the tax's effects in percent, by counting choices with the same errors at each price."""
    # The buyers under each of four rises × the good whose price rises × the good bought.
    buyers = np.zeros((4, len(GOODS), len(GOODS)))
    for _ in range(math.ceil(CHOICES_FOR_TRUTH / len(values))):
        utility = values + rng.standard_normal(values.shape, dtype=np.float32)
        for good, name in enumerate(GOODS):
            step = PRICE_STEP * prices[:, good]
            buyers[:, good] += _buyers(utility, good, rises=[0, step, -step, TAX.get(name, 0)])
    base, dearer, cheaper, taxed = buyers
    elasticities = (dearer - cheaper) / (2 * PRICE_STEP) / base
    tax_effects = 100 * (taxed / base - 1)

    responses = {}
    for priced, row in zip(GOODS, elasticities, strict=True):
        for bought, elasticity in zip(GOODS, row, strict=True):
            responses[f"elasticity[{priced}, {bought}]"] = elasticity
    for bought, effects in zip(GOODS, tax_effects.T, strict=True):
        responses[f"tax[{bought}]"] = effects.sum()
    return responses


def _buyers(utility: Floats, good: int, rises: list[Floats | float]) -> Ints:
    """How many buy each good under each rise in the price of one, rises × goods.

    A price moves all the bundles with its good alike, so the choice is between the best with it and the best without.
    """
    best_with = _best(utility, np.flatnonzero(HOLDS[:, good]))
    best_without = _best(utility, np.flatnonzero(~HOLDS[:, good]))
    rows = np.arange(len(utility))
    lead = utility[rows, best_with] - utility[rows, best_without]
    counts = []
    for rise in rises:
        chosen = np.where(lead + COEFFICIENTS[good, 0] * rise > 0, best_with, best_without)
        counts.append(np.bincount(chosen, minlength=len(BUNDLES)) @ HOLDS)
    return np.array(counts)


def _best(utility: Floats, bundles: Ints) -> Ints:
    return bundles[utility[:, bundles].argmax(axis=1)]
