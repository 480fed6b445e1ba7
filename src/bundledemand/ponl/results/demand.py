"""PONL demand as a function of the prices of offers, at given parameters."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, owners_of, sums
from bundledemand.core.notices import Notice
from bundledemand.core.threads import in_pieces
from bundledemand.ponl.model.choices import ChoiceSets
from bundledemand.ponl.model.heterogeneity import quadrature
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results import pricing
from bundledemand.ponl.results.offers import Offers
from bundledemand.reading.text import column_name


class Types(NamedTuple):
    """How a group's households differ: the weight of each type, and, types by groups, its α and taste for size."""

    weight: Floats
    alpha: Floats
    size_taste: Floats


def _types(model: PonlModel, parameters: Floats) -> Types:
    """One type, or with a random coefficient one for each node."""
    alpha = model.layout.part(parameters, "alpha")
    if not model.has_random_coefficient:
        return Types(np.ones(1), alpha[None], size_taste=np.zeros((1, len(alpha))))
    points, weights = quadrature(model.specification.quadrature_nodes)
    taste = np.outer(points, np.sqrt(model.layout.part(parameters, "variance")))
    if model.specification.random_coefficient == "price":
        return Types(weights, alpha + taste, size_taste=np.zeros_like(taste))
    return Types(weights, np.tile(alpha, (len(points), 1)), size_taste=taste)


class TypeChoices(NamedTuple):
    """What the types choose: c by edge, P by nest, and the log-sum by cell."""

    within: Floats
    nest_share: Floats
    log_sum: Floats


class TypeCopies:
    """The choice sets, with each cell copied once for each type. Every array has an element for each copy.

    Attributes:
        cell: the cell that each copied cell is a copy of. `nest`, `bundle` and `edge` are the same for those.
        kind: each copied cell's type.
        bundle_cell: each copied bundle's copied cell. `edge_cell` is the same for the edges.
        edge_bundle: each copied edge's copied bundle.
        edge_nest: its copied nest.
        nest_in_cell: the same, counted within the cell.
        cell_nests: where each copied cell's nests start.
    """

    def __init__(self, choices: ChoiceSets, types: int) -> None:
        graph = choices.graph
        self.cell, self.kind = np.divmod(np.arange(choices.cells * types), types)
        nest_cell, self.nest = expand(graph.cell_nests, self.cell)
        self.bundle_cell, self.bundle = expand(graph.cell_bundles, self.cell)
        self.edge_bundle, self.edge = expand(graph.bundle_edges, self.bundle)
        self.edge_cell = self.bundle_cell[self.edge_bundle]
        self.cell_nests = offsets(nest_cell, len(self.cell))
        self.nest_in_cell = graph.edge_nest[self.edge] - graph.cell_nests[self.cell][self.edge_cell]
        self.edge_nest = self.nest_in_cell + self.cell_nests[self.edge_cell]


class PonlDemand:
    """The PONL as the supply side sees it: a `BundleDemand`, which describes the other attributes.

    Args:
        offers: the choice sets, and the offers that they hold.
        delta: each bundle's mean utility at the observed prices.
        nesting: each nest's λ.
        types: how households differ.
        mu: the category nest's μ, which is 1 in the paper's model.
        beta: the coefficient of each of the specification's characteristics.

    Attributes:
        source: the argument `offers`.
        copies: the choice sets of all types.
        type_weight: the share of each of their cells in the cell that it is a copy of.
        consumers: the same, as the kernels read them.
        warnings: the smoother's notices, and any that the fit adds.
    """

    def __init__(self, offers: Offers, delta: Floats, nesting: Floats, types: Types, mu: float, beta: Floats) -> None:
        model = offers.model
        self._beta = dict(zip(map(column_name, model.specification.characteristics), beta, strict=True))
        tables = model.tables
        self.source = offers
        self.delta = delta
        self.warnings: list[Notice] = list(offers.warnings)
        self.offers = offers.frame
        self.starts = offers.starts
        self.prices: Floats = offers.frame["price"].to_numpy(copy=True)
        self.market_counts: Ints = np.ones(len(tables.market_names), dtype=np.int64)
        self.cell_market = tables.cell_market
        self.bundle_cell = model.choices.bundle_cell
        self.bundle_units = model.choices.bundle_units
        mean_alpha = (types.weight @ types.alpha)[model.cell_group]
        self.cells = tables.markets[["market", "group"]].assign(weight=offers.cell_weight, price_coefficient=mean_alpha)

        self.copies = TypeCopies(model.choices, len(types.weight))
        self.type_weight = types.weight[self.copies.kind]
        at_zero_prices = delta + mean_alpha[self.bundle_cell] * self.bundle_totals(self.prices)
        self.consumers = self._consumers(at_zero_prices, nesting, types)
        self._edge_alpha = self.consumers.alpha[self.copies.edge_cell]
        self._edge_weight = self.type_weight[self.copies.edge_cell]
        self._edge_original_bundle = self.copies.bundle[self.copies.edge_bundle]
        if mu != 1:
            self.consumers = self._with_category_nest(mu)

    def _with_category_nest(self, mu: float) -> pricing.Consumers:
        """Each type's τ keeps its odds of buying at G, at the observed prices: e^τ G^μ = G."""
        plain = self.choices()
        buying = self._buying(plain)
        log_size = np.log(np.where(buying > 0, buying, 1)) + plain.log_sum
        return self.consumers._replace(tau=(1 - mu) * log_size, mu=float(mu))

    def _buying(self, choices: TypeChoices) -> Floats:
        """Each type's probability of a purchase."""
        return sums(owners_of(self.copies.cell_nests), choices.nest_share, len(choices.log_sum))

    def _consumers(self, at_zero_prices: Floats, nesting: Floats, types: Types) -> pricing.Consumers:
        """The kernels' arrays, from each bundle's mean utility at prices of zero."""
        copies = self.copies
        model = self.source.model
        cells = len(copies.cell)
        market = self.cell_market[copies.cell]
        group = model.cell_group[copies.cell]

        cell_edges = offsets(copies.edge_cell, cells)
        offer_in_market = self.source.of_edge[copies.edge] - self.starts[market][copies.edge_cell]
        link_edge, link_other = expand(offsets(copies.edge_bundle, len(copies.bundle)), copies.edge_bundle)
        link_cell = copies.edge_cell[link_edge]
        first_edge = cell_edges[link_cell]

        size_taste = types.size_taste[copies.kind, group][copies.bundle_cell] * model.bundle_sizes[copies.bundle]
        utility = at_zero_prices[copies.bundle] + size_taste
        return pricing.Consumers(
            market_offers=self.starts,
            market_cells=offsets(market, len(self.starts) - 1),
            cell_nests=copies.cell_nests,
            cell_edges=cell_edges,
            cell_links=offsets(link_cell, cells),
            edge_nest=copies.nest_in_cell.astype(np.uint32),
            edge_offer=offer_in_market.astype(np.uint32),
            link_edge=(link_edge - first_edge).astype(np.uint32),
            link_other=(link_other - first_edge).astype(np.uint32),
            nesting=nesting[copies.nest],
            intercept=utility[copies.edge_bundle] + model.choices.graph.log_weight[copies.edge],
            weight=self.source.cell_weight[copies.cell] * self.type_weight,
            alpha=types.alpha[copies.kind, group],
            tau=np.zeros(cells),
            mu=1.0,
        )

    @classmethod
    def at(cls, offers: Offers, parameters: Floats) -> Self:
        """Demand with the shares inverted at `parameters`."""
        model = offers.model
        nesting = model.layout.part(parameters, "lambda")[model.nest_parameter]
        beta = model.layout.part(parameters, "beta")
        return cls(offers, model.utilities(parameters), nesting, _types(model, parameters), model.mu(parameters), beta)

    def changed(self, utility: Floats, characteristics: Mapping[str, Floats]) -> Self:
        """A bundle's x is its offers', weighted by ω, as in the estimation. τ stays as it is."""
        choices = self.source.model.choices
        by_edge = utility[self.source.of_edge]
        for name, rise in characteristics.items():
            by_edge = by_edge + np.exp(choices.graph.log_weight) * self._beta[name] * rise[self.source.of_edge]
        shift = choices.over_edges(by_edge)

        other = copy(self)
        vars(other).pop("observed_choices", None)
        other.delta = self.delta + shift
        other.consumers = self.consumers._replace(
            intercept=self.consumers.intercept + shift[self._edge_original_bundle]
        )
        return other

    @property
    def market_sizes(self) -> Floats:
        """Each market's trips, times how often it counts."""
        trips = self.source.model.tables.population_trips
        return sums(self.cell_market, trips, len(self.market_counts)) * self.market_counts

    def surplus(self, markets: Ints, prices: Floats) -> Floats:
        data = self.consumers
        found = TypeChoices(np.empty(len(data.intercept)), np.empty(len(data.nesting)), np.zeros(len(data.alpha)))
        for market in markets.tolist():
            pricing.choices(data, prices, *found, market, market + 1)
        in_money = data.weight * found.log_sum / data.alpha
        return sums(owners_of(data.market_cells), in_money, len(self.market_counts))[markets]

    @cached_property
    def contents(self) -> tuple[Ints, Ints]:
        return owners_of(self.source.model.choices.graph.bundle_edges), self.source.of_edge

    @property
    def distinct_bundles(self) -> Ints:
        return self.source.distinct_bundles

    def observed_sizes(self) -> tuple[Flags, Flags]:
        units: Ints
        if self.source.bought is None:
            tables = self.source.model.tables
            cell = tables.purchase_cell
            units = np.bincount(tables.contents.purchase, tables.contents.units, len(cell))
        else:
            cell = self.bundle_cell
            units = self.bundle_units
        return sums(cell, units == 1, len(self.cells)) > 0, sums(cell, units > 1, len(self.cells)) > 0

    def bundle_totals(self, per_offer: Floats) -> Floats:
        return self.source.holds @ per_offer

    def choices(self, price_change: Floats | None = None) -> TypeChoices:
        """What the types choose, once the bundles' prices have changed."""
        data = self.consumers
        if price_change is not None:
            data = data._replace(intercept=data.intercept - self._edge_alpha * price_change[self._edge_original_bundle])
        found = TypeChoices(np.empty(len(data.intercept)), np.empty(len(data.nesting)), np.empty(len(data.alpha)))
        in_pieces(partial(pricing.choices, data, self.prices, *found), len(self.starts) - 1, len(data.intercept))
        return found

    @cached_property
    def observed_choices(self) -> TypeChoices:
        return self.choices()

    @property
    def kappa(self) -> Floats:
        """For each type, at the observed prices: ∂ln s_b/∂δ_c has the term -κ s_c. In the paper's model κ is 1."""
        mu = self.consumers.mu
        buying = self._buying(self.observed_choices)
        return mu + (1 - mu) / np.where(buying > 0, buying, 1)

    def choose(self, price_change: Floats) -> tuple[Floats, Floats]:
        """Each bundle's probability, and each cell's consumer surplus in money per trip (equations 54 and 55)."""
        within, nest_share, log_sum = self.choices(price_change) if price_change.any() else self.observed_choices
        flow = within * nest_share[self.copies.edge_nest] * self._edge_weight
        surplus = sums(self.copies.cell, self.type_weight * log_sum / self.consumers.alpha, len(self.cells))
        return sums(self._edge_original_bundle, flow, len(self.delta)), surplus

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        def work(first: int, last: int) -> None:
            pricing.conditions(self.consumers, markets[first:last], prices, margins, firm, out)

        in_pieces(work, len(markets), len(self.copies.edge) * len(markets) // len(self.starts))

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        return pricing.curvature(self.consumers, markets, prices, margins, firm, starts)
