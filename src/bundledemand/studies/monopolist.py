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

PRODUCTS, INTERCEPT, NESTING, BETA, ALPHA = 10, 1.0, 0.4, 2.0, 2.0
# The second arguments of N(·, ·) for Γ, ξ, ln x and ln z.
SYNERGY_SPREAD, SHOCK_SPREAD, LOG_SPREAD = 0.1, 0.2, 0.1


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
        """With ratios of one, to be replaced in each replication."""
        count, (bundle, product) = len(self.contents), np.nonzero(self.contents)
        edges = (np.arange(self.markets)[:, None] * count + bundle).ravel()
        units = np.tile(self.contents[bundle, product].astype(np.int8), self.markets)
        cell = np.repeat(np.arange(self.markets), count)
        return ChoiceSets.build(
            Bundles(cell, np.ones(len(cell)), edges, np.tile(product, self.markets), units), self.markets, PRODUCTS
        )


class Draw(NamedTuple):
    """Markets by products, or markets by bundles for `synergy` and `ratio`."""

    characteristic: Floats
    cost: Floats
    price: Floats
    synergy: Floats
    ratio: Floats
    log_pi: Floats
    unsolved: int


class LinearDemand:
    """The PONL with one λ and one price per product, in dense matrices, as the supply code needs it."""

    def __init__(self, catalogue: AllBundles, gross_utility: Floats, prices: Floats) -> None:
        self._catalogue, self._gross = catalogue, gross_utility / NESTING
        self.offers, self.prices = pd.DataFrame(), prices.ravel()
        self.starts: Ints = np.arange(len(prices) + 1) * PRODUCTS

    def ratios(self, markets: Ints, prices: Floats) -> tuple[Floats, Floats]:
        """e^(δ/λ) by bundle, and each nest's sum of (ω e^δ)^(1/λ)."""
        powered = np.exp(
            self._gross[markets] - ALPHA / NESTING * prices.reshape(-1, PRODUCTS)[markets] @ self._catalogue.contents.T
        )
        return powered, powered @ self._catalogue.powered_weight

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        contents, weight = self._catalogue.contents, self._catalogue.powered_weight
        powered, inclusive = self.ratios(markets, prices)
        nest = inclusive**NESTING / (1 + (inclusive**NESTING).sum(axis=1, keepdims=True))
        margin = margins.reshape(-1, PRODUCTS)[markets] @ contents.T
        mean = (powered * margin) @ weight / inclusive
        level = mean * (1 - 1 / NESTING) - (nest * mean).sum(axis=1, keepdims=True)
        share = powered * (nest / inclusive @ weight.T)
        response = share * margin / NESTING + powered * (nest * level / inclusive @ weight.T)
        rows, quantity = out.reshape(3, -1, PRODUCTS), share @ contents
        rows[0, markets], rows[1, markets] = quantity, quantity - ALPHA * response @ contents
        rows[2, markets] = ALPHA / NESTING * share @ contents**2

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        return numerical_curvature(self, markets, prices, margins, firm, starts)


def draw(catalogue: AllBundles, reading: str, rng: np.random.Generator) -> Draw:
    """`reading` says whether the paper's N(0, 0.1) and the like give a `deviation` or a `variance`."""
    power, shape = 1 if reading == "deviation" else 0.5, (catalogue.markets, PRODUCTS)
    characteristic, cost = np.exp(rng.normal(1, LOG_SPREAD**power, (2, *shape)))
    appeal = INTERCEPT + BETA * characteristic + rng.normal(0, SHOCK_SPREAD**power, shape)
    synergy = rng.normal(0, SYNERGY_SPREAD**power, (catalogue.markets, len(catalogue.contents)))
    synergy[:, :PRODUCTS] = 0
    demand = LinearDemand(
        catalogue, appeal @ catalogue.contents.T + synergy, np.maximum(cost + 1 / ALPHA, appeal / ALPHA + 0.5)
    )
    game = make_game(demand, np.zeros(cost.size, dtype=int), cost.ravel())
    solution = solve(demand, game, demand.prices)
    powered, inclusive = demand.ratios(np.arange(catalogue.markets), solution.value)
    ratio = powered * (inclusive ** (NESTING - 1) @ catalogue.powered_weight.T)
    unsolved = int((~(solution.converged & solution.concave)).sum())
    return Draw(
        characteristic, cost, solution.value.reshape(shape), synergy, ratio, NESTING * np.log(inclusive), unsolved
    )
