"""A made-up soft-drink market with a known PONL: its catalogue, prices and purchase probabilities.

The probabilities are computed here from equation 7 directly, and not by the estimator's kernels, so that
recovering the truth tests those kernels.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints, offsets
from bundledemand.core.seeds import stream
from bundledemand.markets.labels import format_bundles
from bundledemand.sources.shared import OTHERS

PRODUCERS = ("North", "South", "West")
# A 20 oz bottle, a 2-litre bottle, twelve cans and twenty-four cans.
PACK_OUNCES = np.array([20, 67.63, 144, 288])
PACK_PRICES = np.array([1.6, 2.0, 4.2, 7.6])
PACKS = len(PACK_OUNCES)
# Packs a store sells in a week, of each size, over all products.
WEEKLY_PACKS = np.array([500, 900, 700, 300])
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
# The standard deviation of a cost shock that is common to a market's products, in log price.
COMMON_COST_DEVIATION = 0.06
OFFER_UNITS = np.array(list(OFFERS))
OFFER_PACKS = np.array([packs for packs, _ in OFFERS.values()])
OFFER_POPULARITY = np.array([popularity for _, popularity in OFFERS.values()])


class Group(NamedTuple):
    """A group of households.

    Attributes:
        trip_share: Its share of all trips.
        price_coefficient: Its α.
        purchase_rate: The share of its trips with a purchase, at average prices.
        size_taste: How far its purchases tilt toward many units.
    """

    trip_share: float
    price_coefficient: float
    purchase_rate: float
    size_taste: float


TWO_GROUPS = {
    "single": Group(trip_share=0.24, price_coefficient=0.8, purchase_rate=0.15, size_taste=-0.4),
    "multi": Group(trip_share=0.76, price_coefficient=1.1, purchase_rate=0.22, size_taste=0.1),
}


@dataclass(frozen=True)
class WorldDesign:
    """The sizes and true parameters of a `World`.

    Attributes:
        products: The number of products, of which the last is `Others`.
        stores: The number of stores with a panel of households.
        periods: The number of periods of four weeks.
        trips: The mean number of trips in a market.
        mixed_bundles: The number of bundles of several products.
        single_unit_share: The share of purchases that are of one unit, at average prices.
        mixed_share: The share that are of several products.
        popularity_decay: Product k is bought in proportion to (k + 3) ** -popularity_decay.
        nesting: λ.
        display_effect: The utility of a display.
        shock_deviation: The standard deviation of the demand shock that prices respond to.
        synergy_drift: How much more attractive several units are when the region's bottling cost is high.
        category_nesting: μ of the category nest, which the paper's model has at 1.
        common_costs: Whether each `market`, or each `period` in all stores, has a cost shock that moves all its prices.
        groups: The groups of households, by name.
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
    category_nesting: float = 1.0
    common_costs: Literal["none", "market", "period"] = "none"
    groups: Mapping[str, Group] = field(default_factory=lambda: TWO_GROUPS)


class Shelves(NamedTuple):
    """What one store offers, and the shocks behind its prices.

    Attributes:
        pack_prices: Periods × products × packs.
        display: Whether a product is on display, periods × products.
        shock: The demand shock, periods × products.
        bottling: The region's cost of bottling, periods × products.
    """

    pack_prices: Floats
    display: Floats
    shock: Floats
    bottling: Floats

    @property
    def offer_prices(self) -> Floats:
        """Periods × products × offers."""
        return self.pack_prices @ OFFER_PACKS.T


class World:
    """A catalogue of products and bundles, with the prices and tastes of any store.

    An offer is a product in one of the sizes of `OFFERS`, and they are numbered product by product. The first bundles
    are the offers alone, and the mixed ones follow. An edge is an offer in a bundle.

    Attributes:
        design: The sizes and true parameters.
        seed: The seed of every draw.
        products: The table of product, producer and sugar_oz.
        producer: Each product's producer, as a position in `PRODUCERS`; that of `Others` is one past the last.
        popularity: Each product's share of purchases.
        base_prices: The average prices, products × packs.
        edge_bundle: Each edge's bundle.
        edge_offer: Each edge's offer.
        edge_product: Each edge's product.
        weight: Each edge's share of its bundle's units, ω.
        starts: Each bundle's first edge, and lastly the number of edges.
        units: Each bundle's units.
        labels: Each bundle's name.
        holds_offer: Whether a bundle holds an offer, bundles × offers.
        holds_units: The units that a bundle holds of a product, bundles × products.
    """

    def __init__(self, design: WorldDesign, seed: int) -> None:
        self.design = design
        self.seed = seed
        rng = stream(seed, "catalogue")
        self._draw_products(rng)
        mixed, self._mixed_popularity = self._draw_mixed(rng)
        alone = [(offer,) for offer in range(design.products * len(OFFERS))]
        self._index_bundles([*alone, *mixed])
        self._baseline = {name: self._baseline_utility(group) for name, group in design.groups.items()}

    def truth(self) -> dict[str, float]:
        """The true parameters, under the names that a fit gives them."""
        alphas = {f"alpha[{name}]": group.price_coefficient for name, group in self.design.groups.items()}
        truth = {**alphas, "beta[display]": self.design.display_effect, "lambda": self.design.nesting}
        if self.design.category_nesting != 1:
            truth["mu"] = self.design.category_nesting
        return truth

    def common_costs(self, store: object) -> Floats:
        """By period, the standard normal cost shock of all of a store's products, or zeros if the design has none."""
        if self.design.common_costs == "none":
            return np.zeros(self.design.periods)
        sharing = store if self.design.common_costs == "market" else "all stores"
        return stream(self.seed, "common costs", sharing).standard_normal(self.design.periods)

    def shelves(self, store: object, region: int, chain: list[object]) -> Shelves:
        """Prices in a store whose chain in each period is `chain`.

        Costs move by producer and by product within a region, and by chain across regions, so prices in a
        region's other city are instruments. Prices also rise with the store's own demand shock.
        """
        periods = self.design.periods
        shape = (periods, self.design.products)
        regional = stream(self.seed, "region", region)
        ingredients = regional.standard_normal((periods, len(PRODUCERS) + 1))[:, self.producer]
        bottling = regional.standard_normal(shape)
        chain_costs = self._chain_costs(chain)
        chain_level = chain_costs[:, :1]
        chain_by_product = chain_costs[:, 1:]
        rng = stream(self.seed, "shelves", store)
        shock = self.design.shock_deviation * rng.standard_normal(shape)

        of_all_packs = 0.04 * ingredients + 0.04 * chain_level + 0.05 * shock
        of_all_packs += COMMON_COST_DEVIATION * self.common_costs(store)[:, None]
        log_change = of_all_packs[..., None] + 0.02 * rng.standard_normal((*shape, PACKS))
        # The single bottle's price moves more than the others.
        log_change[..., 0] += 0.08 * bottling + 0.07 * chain_by_product + 0.15 * shock
        prices = np.round(self.base_prices * np.exp(log_change), 2)
        display = (rng.random(shape) < 0.15).astype(float)
        return Shelves(pack_prices=prices, display=display, shock=shock, bottling=bottling)

    def utilities(self, store: object, shelves: Shelves, group: str) -> Floats:
        """δ, periods × bundles. For single units this is equation 23, with display as a characteristic."""
        design = self.design
        rng = stream(self.seed, "tastes", store, group)
        by_period = 0.1 * stream(self.seed, "seasons").standard_normal((design.periods, 1))
        by_store = 0.15 * stream(self.seed, "store", store).standard_normal()
        own_shock = design.shock_deviation / 3 * rng.standard_normal(shelves.shock.shape)
        appeal = by_period + by_store + design.display_effect * shelves.display + shelves.shock + own_shock

        several_units = self.units > 1
        synergy_shock = 0.2 * rng.standard_normal((design.periods, len(self.units))) * several_units
        if design.synergy_drift:
            synergy_shock += design.synergy_drift * (shelves.bottling @ self._in_nest.T) * several_units

        average_prices = self.base_prices @ OFFER_PACKS.T
        dearer = (shelves.offer_prices - average_prices).reshape(design.periods, -1)
        alpha = design.groups[group].price_coefficient
        return self._baseline[group] + appeal @ self._in_nest.T - alpha * dearer @ self.holds_offer.T + synergy_shock

    def probabilities(self, delta: Floats) -> Floats:
        """The probability of each bundle by equation 7, periods × bundles."""
        nesting = self.design.nesting
        powered = np.exp(delta / nesting)
        weights = self._in_nest.power(1 / nesting)
        inclusive = powered @ weights
        total = 1 + (inclusive**nesting).sum(axis=1, keepdims=True)
        return powered * (inclusive ** (nesting - 1) @ weights.T) / total

    def nested_probabilities(self, delta: Floats, group: str) -> Floats:
        """The same with the design's category nest. Its τ leaves the group's usual odds of buying as they are."""
        plain = self.probabilities(delta)
        mu = self.design.category_nesting
        if mu == 1:
            return plain
        usual_rate = self.design.groups[group].purchase_rate
        buying = plain.sum(axis=1, keepdims=True)
        odds = (usual_rate / (1 - usual_rate)) ** (1 - mu) * (buying / (1 - buying)) ** mu
        return plain / buying * odds / (1 + odds)

    def net_synergies(self, delta: Floats, shelves: Shelves, group: str) -> Floats:
        """γ of equation 24, periods × bundles."""
        prices = shelves.offer_prices.reshape(self.design.periods, -1)
        gross = delta + self.design.groups[group].price_coefficient * prices @ self.holds_offer.T
        single_units = slice(0, prices.shape[1], len(OFFERS))
        return gross - gross[:, single_units] @ self.holds_units.T

    def _draw_products(self, rng: np.random.Generator) -> None:
        """The named products are dealt to the producers in turn, and each one's are sugary and diet by turns."""
        count = self.design.products
        named = np.arange(count - 1)
        ranks, makers = np.divmod(named, len(PRODUCERS))
        diet = (ranks + makers) % 2 == 1
        names = [
            f"{PRODUCERS[maker]} {'diet' if is_diet else 'soda'} {rank + 1}".upper()
            for maker, is_diet, rank in zip(makers, diet, ranks, strict=True)
        ]
        self.producer = np.append(makers, len(PRODUCERS))
        sugar = np.round(rng.uniform(3.2, 4.2, count), 2)
        sugar[named[diet]] = 0
        self.products = pd.DataFrame(
            {"product": [*names, OTHERS], "producer": np.array([*PRODUCERS, OTHERS])[self.producer], "sugar_oz": sugar}
        )
        # "Others" stands for many brands, so it is as popular as the leading one.
        popularity = (np.append(named, 0) + 3.0) ** -self.design.popularity_decay
        self.popularity = popularity / popularity.sum()
        self.base_prices = np.outer(rng.uniform(0.9, 1.1, count), PACK_PRICES)

    def _draw_mixed(self, rng: np.random.Generator) -> tuple[list[tuple[int, ...]], Floats]:
        """Distinct bundles of two to four products, as their offers, and how often each came up."""
        wanted = self.design.mixed_bundles
        size_popularity = OFFER_POPULARITY + 0.05 * (OFFER_UNITS == 1)
        popularity = np.outer(self.popularity, size_popularity).ravel()
        drawn: dict[tuple[int, ...], int] = {}
        for _ in range(1000):
            picks: Ints = rng.choice(len(popularity), (wanted, 4), p=popularity / popularity.sum())
            lengths = rng.choice([2, 3, 4], wanted, p=[0.8, 0.15, 0.05])
            for offers, length in zip(picks.tolist(), lengths, strict=True):
                bundle = tuple(sorted(offers[:length]))
                products = {offer // len(OFFERS) for offer in bundle}
                if len(products) == length and (bundle in drawn or len(drawn) < wanted):
                    drawn[bundle] = drawn.get(bundle, 0) + 1
            if len(drawn) == wanted:
                break
        return list(drawn), np.array(list(drawn.values()), dtype=float)

    def _index_bundles(self, bundles: list[tuple[int, ...]]) -> None:
        """The edges and matrices of `bundles`, each of which is its offers."""
        self.edge_bundle = np.repeat(np.arange(len(bundles)), [len(bundle) for bundle in bundles])
        self.edge_offer = np.concatenate(bundles)
        self.edge_product, size = np.divmod(self.edge_offer, len(OFFERS))
        edge_units = OFFER_UNITS[size]
        self.starts = offsets(self.edge_bundle, len(bundles))
        self.units = np.bincount(self.edge_bundle, edge_units)
        self.weight = edge_units / self.units[self.edge_bundle]
        self.labels = format_bundles(self.edge_bundle, self.products["product"].take(self.edge_product), edge_units)
        self.holds_offer = sparse.csr_array((np.ones(len(size)), (self.edge_bundle, self.edge_offer)))
        self.holds_units = sparse.csr_array((edge_units.astype(float), (self.edge_bundle, self.edge_product)))
        self._in_nest = sparse.csr_array((self.weight, (self.edge_bundle, self.edge_product)))

    def _chain_costs(self, chain: list[object]) -> Floats:
        """The cost shocks of each period's chain: one for all products, and then one for each."""
        shape = (self.design.periods, 1 + self.design.products)
        draws = {name: stream(self.seed, "chain", name).standard_normal(shape) for name in set(chain)}
        return np.array([draws[name][period] for period, name in enumerate(chain)])

    def _baseline_utility(self, group: Group) -> Floats:
        """Utilities at which, with average prices and no shocks, shares are close to the design's."""
        design = self.design
        multiple = OFFER_POPULARITY * OFFER_UNITS**group.size_taste
        size_shares = multiple / multiple.sum() * (1 - design.single_unit_share - design.mixed_share)
        size_shares[0] = design.single_unit_share
        mixed_shares = design.mixed_share * self._mixed_popularity / max(self._mixed_popularity.sum(), 1)
        shares = np.append(np.outer(self.popularity, size_shares), mixed_shares)
        odds = shares * group.purchase_rate / (1 - group.purchase_rate)
        nest_sizes = odds @ self._in_nest
        crowding = self._in_nest.power(1 / design.nesting) @ nest_sizes ** (1 - 1 / design.nesting)
        return design.nesting * np.log(odds / crowding)
