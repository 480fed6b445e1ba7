"""The design of Iaria and Wang's Appendix F.1: a monopolist with ten products and linear prices."""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.ponl.model.choices import Bundles, ChoiceSets
from bundledemand.supply.bertrand import make_game, solve
from bundledemand.supply.differences import numerical_curvature

PRODUCTS = 10
INTERCEPT = 1.0
NESTING = 0.4
BETA = 2.0
ALPHA = 2.0
# The second arguments of N(·, ·): for Γ, for ξ, and for ln x and ln z.
SYNERGY_SPREAD = 0.1
SHOCK_SPREAD = 0.2
LOG_SPREAD = 0.1


class AllBundles:
    """All bundles of up to `dimension` units, in `markets` markets. Single units come first."""

    def __init__(self, dimension: int, markets: int) -> None:
        self.markets = markets
        sizes = range(1, dimension + 1)
        combinations = (units for size in sizes for units in combinations_with_replacement(range(PRODUCTS), size))
        self.contents = np.array([np.bincount(units, minlength=PRODUCTS) for units in combinations], dtype=float)
        self.weight = self.contents / self.contents.sum(axis=1, keepdims=True)
        self.powered_weight = self.weight ** (1 / NESTING)

    @cached_property
    def choices(self) -> ChoiceSets:
        """The choice sets, with ratios of one that each replication replaces."""
        count = len(self.contents)
        bundle, product = np.nonzero(self.contents)
        cell = np.repeat(np.arange(self.markets), count)
        edge_bundle = (np.arange(self.markets)[:, None] * count + bundle).ravel()
        edge_product = np.tile(product, self.markets)
        edge_units = np.tile(self.contents[bundle, product].astype(np.int8), self.markets)
        bundles = Bundles(cell, np.ones(len(cell)), edge_bundle, edge_product, edge_units)
        return ChoiceSets.build(bundles, self.markets, PRODUCTS)


class MonopolyMarkets(NamedTuple):
    """One replication's data. Arrays are markets × products, or markets × bundles for `synergy` and `ratio`."""

    characteristic: Floats
    cost: Floats
    price: Floats
    synergy: Floats
    ratio: Floats
    log_pi: Floats
    unsolved: int


class MonopolyDemand:
    """The PONL with one λ and one price per product, in dense matrices, as the supply code needs it."""

    def __init__(self, catalogue: AllBundles, gross_utility: Floats, prices: Floats) -> None:
        self._catalogue = catalogue
        self._gross = gross_utility / NESTING
        self.offers = pd.DataFrame()
        self.prices = prices.ravel()
        self.starts: Ints = np.arange(len(prices) + 1) * PRODUCTS

    def ratios(self, markets: Ints, prices: Floats) -> tuple[Floats, Floats]:
        """e^(δ/λ) by bundle, and each nest's sum of (ω e^δ)^(1/λ)."""
        single = prices.reshape(-1, PRODUCTS)[markets]
        powered = np.exp(self._gross[markets] - ALPHA / NESTING * single @ self._catalogue.contents.T)
        return powered, powered @ self._catalogue.powered_weight

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        contents = self._catalogue.contents
        weight = self._catalogue.powered_weight
        powered, inclusive = self.ratios(markets, prices)
        nest = inclusive**NESTING / (1 + (inclusive**NESTING).sum(axis=1, keepdims=True))
        margin = margins.reshape(-1, PRODUCTS)[markets] @ contents.T
        mean = (powered * margin) @ weight / inclusive
        level = mean * (1 - 1 / NESTING) - (nest * mean).sum(axis=1, keepdims=True)
        share = powered * (nest / inclusive @ weight.T)
        response = share * margin / NESTING + powered * (nest * level / inclusive @ weight.T)
        quantity = share @ contents
        profit_slope = quantity - ALPHA * response @ contents
        scale = ALPHA / NESTING * share @ contents**2
        out.reshape(3, -1, PRODUCTS)[:, markets] = [quantity, profit_slope, scale]

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        return numerical_curvature(self, markets, prices, margins, firm, starts)


def draw(catalogue: AllBundles, reading: str, rng: np.random.Generator) -> MonopolyMarkets:
    """Markets at the monopolist's prices.

    `reading` says whether the paper's N(0, 0.1) and the like give a `deviation` or a `variance`.
    """
    power = 1 if reading == "deviation" else 0.5
    shape = (catalogue.markets, PRODUCTS)
    characteristic, cost = np.exp(rng.normal(1, LOG_SPREAD**power, (2, *shape)))
    appeal = INTERCEPT + BETA * characteristic + rng.normal(0, SHOCK_SPREAD**power, shape)
    synergy = rng.normal(0, SYNERGY_SPREAD**power, (catalogue.markets, len(catalogue.contents)))
    synergy[:, :PRODUCTS] = 0

    first_prices = np.maximum(cost + 1 / ALPHA, appeal / ALPHA + 0.5)
    demand = MonopolyDemand(catalogue, appeal @ catalogue.contents.T + synergy, first_prices)
    game = make_game(demand, np.zeros(cost.size, dtype=int), cost.ravel())
    solution = solve(demand, game, demand.prices)
    powered, inclusive = demand.ratios(np.arange(catalogue.markets), solution.value)
    return MonopolyMarkets(
        characteristic=characteristic,
        cost=cost,
        price=solution.value.reshape(shape),
        synergy=synergy,
        ratio=powered * (inclusive ** (NESTING - 1) @ catalogue.powered_weight.T),
        log_pi=NESTING * np.log(inclusive),
        unsolved=int((~(solution.converged & solution.concave)).sum()),
    )
