"""A made-up soft-drink market with a known PONL: its catalogue, prices and purchase probabilities.

The probabilities are computed here from equation 7 directly, and not by the estimator's kernels, so that
recovering the truth tests those kernels.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints, offsets
from bundledemand.core.seeds import stream
from bundledemand.markets.labels import format_bundles

PRODUCERS = ("North", "South", "West")
OTHERS = "Others"
# A 20 oz bottle, a 2-litre bottle, twelve cans and twenty-four cans.
PACK_OUNCES = np.array([20, 67.63, 144, 288])
PACK_PRICES = np.array([1.6, 2.0, 4.2, 7.6])
# Units (litres, rounded up): the packs that make up the offer, and how popular it is among multiple units.
OFFERS = {
    1: ((1, 0, 0, 0), 0.0),
    2: ((0, 1, 0, 0), 0.20),
    4: ((0, 2, 0, 0), 0.12),
    5: ((0, 0, 1, 0), 0.22),
    6: ((0, 3, 0, 0), 0.05),
    7: ((0, 1, 1, 0), 0.02),
    8: ((0, 4, 0, 0), 0.04),
    9: ((0, 0, 0, 1), 0.19),
    12: ((0, 6, 0, 0), 0.02),
    13: ((0, 0, 3, 0), 0.08),
    18: ((0, 0, 0, 2), 0.06),
}
OFFER_UNITS = np.array(list(OFFERS))
OFFER_PACKS = np.array([packs for packs, _ in OFFERS.values()])
OFFER_POPULARITY = np.array([popularity for _, popularity in OFFERS.values()])


class Group(NamedTuple):
    """`purchase_rate` is at average prices; `size_taste` tilts purchases toward many units."""

    trip_share: float
    price_coefficient: float
    purchase_rate: float
    size_taste: float


TWO_GROUPS = {"single": Group(0.24, 0.8, 0.15, -0.4), "multi": Group(0.76, 1.1, 0.22, 0.1)}


@dataclass(frozen=True)
class WorldDesign:
    """Sizes and true parameters. The two shares are of purchases, at average prices.

    Product k is bought in proportion to (k + 3) ** -`popularity_decay`. `trips` is per market.
    `synergy_drift` makes multi-unit bundles more attractive when the region's bottling cost is high.
    """

    products: int
    stores: int
    periods: int
    trips: float
    mixed_bundles: int
    single_unit_share: float
    mixed_share: float
    popularity_decay: float
    nesting: float = 0.7
    display_effect: float = 0.25
    shock_deviation: float = 0.3
    synergy_drift: float = 0.0
    groups: Mapping[str, Group] = field(default_factory=lambda: TWO_GROUPS)


class Shelves(NamedTuple):
    """One store: `pack_prices` is periods × products × packs; the others are periods × products."""

    pack_prices: Floats
    display: Floats
    shock: Floats
    bottling: Floats

    @property
    def offer_prices(self) -> Floats:
        return self.pack_prices @ OFFER_PACKS.T


class World:
    """The first bundles are each product's offers in turn; the mixed ones follow."""

    def __init__(self, design: WorldDesign, seed: int) -> None:
        self.design, self.seed = design, seed
        rng, count = stream(seed, "catalogue"), design.products
        self.producer = np.append(np.arange(count - 1) % len(PRODUCERS), len(PRODUCERS))
        rank = np.arange(count - 1) // len(PRODUCERS)
        diet = (rank + self.producer[:-1]) % 2 == 1
        names = [
            f"{PRODUCERS[maker]} {'diet' if light else 'soda'} {place + 1}".upper()
            for maker, light, place in zip(self.producer[:-1], diet, rank, strict=True)
        ]
        self.products = pd.DataFrame(
            {
                "product": [*names, OTHERS],
                "producer": np.array([*PRODUCERS, OTHERS])[self.producer],
                "sugar_oz": np.round(rng.uniform(3.2, 4.2, count), 2) * np.append(~diet, True),
            }
        )
        # "Others" stands for many brands, so it is as popular as the leading one.
        popularity = (np.append(np.arange(count - 1), 0) + 3.0) ** -design.popularity_decay
        self.popularity = popularity / popularity.sum()
        self.base_prices = np.outer(rng.uniform(0.9, 1.1, count), PACK_PRICES)

        mixed, self._mixed_popularity = self._draw_mixed(rng)
        contents = [(offer,) for offer in range(count * len(OFFERS))] + mixed
        self.edge_bundle = np.repeat(np.arange(len(contents)), [len(bundle) for bundle in contents])
        self.edge_offer = np.concatenate(contents)
        self.edge_product, size = np.divmod(self.edge_offer, len(OFFERS))
        self.starts = offsets(self.edge_bundle, len(contents))
        self.units = np.bincount(self.edge_bundle, OFFER_UNITS[size])
        self.weight = OFFER_UNITS[size] / self.units[self.edge_bundle]
        self.labels = format_bundles(
            self.edge_bundle, self.products["product"].take(self.edge_product), OFFER_UNITS[size]
        )
        self.holds_offer = sparse.csr_array((np.ones(len(size)), (self.edge_bundle, self.edge_offer)))
        self.holds_units = sparse.csr_array((OFFER_UNITS[size].astype(float), (self.edge_bundle, self.edge_product)))
        self._in_nest = sparse.csr_array((self.weight, (self.edge_bundle, self.edge_product)))
        self._baseline = {name: self._baseline_utility(group) for name, group in design.groups.items()}

    def truth(self) -> dict[str, float]:
        alphas = {f"alpha[{name}]": group.price_coefficient for name, group in self.design.groups.items()}
        return {**alphas, "beta[display]": self.design.display_effect, "lambda": self.design.nesting}

    def shelves(self, store: object, region: int, chain: list[object]) -> Shelves:
        """Prices in a store whose chain in each period is `chain`.

        Costs move by producer and by product within a region, and by chain across regions, so prices in a
        region's other city are instruments. Prices also rise with the store's own demand shock.
        """
        shape, rng = (self.design.periods, self.design.products), stream(self.seed, "shelves", store)
        regional = stream(self.seed, "region", region)
        ingredients = regional.standard_normal((shape[0], len(PRODUCERS) + 1))[:, self.producer]
        bottling = regional.standard_normal(shape)
        draws = {
            name: stream(self.seed, "chain", name).standard_normal((shape[0], shape[1] + 1)) for name in set(chain)
        }
        of_chain = np.array([draws[name][period] for period, name in enumerate(chain)])
        shock = self.design.shock_deviation * rng.standard_normal(shape)

        change = 0.04 * ingredients + 0.04 * of_chain[:, :1] + 0.05 * shock
        change = change[..., None] + 0.02 * rng.standard_normal((*shape, len(PACK_PRICES)))
        change[..., 0] += 0.08 * bottling + 0.07 * of_chain[:, 1:] + 0.15 * shock
        prices = np.round(self.base_prices * np.exp(change), 2)
        return Shelves(prices, (rng.random(shape) < 0.15).astype(float), shock, bottling)

    def utilities(self, store: object, shelves: Shelves, group: str) -> Floats:
        """δ, periods × bundles. For single units this is equation 23, with display as a characteristic."""
        design, rng = self.design, stream(self.seed, "tastes", store, group)
        by_period = 0.1 * stream(self.seed, "seasons").standard_normal((design.periods, 1))
        by_store = 0.15 * stream(self.seed, "store", store).standard_normal()
        own_shock = design.shock_deviation / 3 * rng.standard_normal(shelves.shock.shape)
        appeal = by_period + by_store + design.display_effect * shelves.display + shelves.shock + own_shock
        dearer = (shelves.offer_prices - self.base_prices @ OFFER_PACKS.T).reshape(design.periods, -1)
        synergy_shock = 0.2 * rng.standard_normal((design.periods, len(self.units))) * (self.units > 1)
        if design.synergy_drift:
            synergy_shock += design.synergy_drift * (shelves.bottling @ self._in_nest.T) * (self.units > 1)
        alpha = design.groups[group].price_coefficient
        return self._baseline[group] + appeal @ self._in_nest.T - alpha * dearer @ self.holds_offer.T + synergy_shock

    def probabilities(self, delta: Floats) -> Floats:
        """Equation 7, periods × bundles."""
        nesting = self.design.nesting
        powered, weights = np.exp(delta / nesting), self._in_nest.power(1 / nesting)
        inclusive = powered @ weights
        total = 1 + (inclusive**nesting).sum(axis=1, keepdims=True)
        return powered * (inclusive ** (nesting - 1) @ weights.T) / total

    def net_synergies(self, delta: Floats, shelves: Shelves, group: str) -> Floats:
        """γ of equation 24, periods × bundles."""
        offers = shelves.offer_prices.reshape(self.design.periods, -1)
        gross = delta + self.design.groups[group].price_coefficient * offers @ self.holds_offer.T
        return gross - gross[:, : offers.shape[1] : len(OFFERS)] @ self.holds_units.T

    def _draw_mixed(self, rng: np.random.Generator) -> tuple[list[tuple[int, ...]], Floats]:
        """Distinct bundles of two to four products, and how often each came up."""
        offer = np.outer(self.popularity, OFFER_POPULARITY + 0.05 * (OFFER_UNITS == 1)).ravel()
        drawn: dict[tuple[int, ...], int] = {}
        for _ in range(1000):
            picks: Ints = rng.choice(len(offer), (self.design.mixed_bundles, 4), p=offer / offer.sum())
            for row, length in zip(picks.tolist(), rng.choice([2, 3, 4], len(picks), p=[0.8, 0.15, 0.05]), strict=True):
                bundle = tuple(sorted(row[:length]))
                distinct = len({choice // len(OFFERS) for choice in bundle}) == length
                if distinct and (bundle in drawn or len(drawn) < self.design.mixed_bundles):
                    drawn[bundle] = drawn.get(bundle, 0) + 1
            if len(drawn) == self.design.mixed_bundles:
                break
        return list(drawn), np.array(list(drawn.values()), dtype=float)

    def _baseline_utility(self, group: Group) -> Floats:
        """Utilities at which, with average prices and no shocks, shares are close to the design's."""
        design = self.design
        multiple = OFFER_POPULARITY * OFFER_UNITS**group.size_taste
        sizes = multiple / multiple.sum() * (1 - design.single_unit_share - design.mixed_share)
        sizes[0] = design.single_unit_share
        mixed = design.mixed_share * self._mixed_popularity / max(self._mixed_popularity.sum(), 1)
        ratio = np.append(np.outer(self.popularity, sizes), mixed) * group.purchase_rate / (1 - group.purchase_rate)
        nest_sizes = ratio @ self._in_nest
        crowding = self._in_nest.power(1 / design.nesting) @ nest_sizes ** (1 - 1 / design.nesting)
        return design.nesting * np.log(ratio / crowding)
