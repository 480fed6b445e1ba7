"""PONL demand as a function of the prices of offers, at given parameters."""

from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, sums
from bundledemand.core.notices import Notice
from bundledemand.core.threads import in_pieces
from bundledemand.ponl.model.heterogeneity import quadrature
from bundledemand.ponl.results import pricing
from bundledemand.ponl.results.offers import Offers


class Types(NamedTuple):
    """How a group's households differ: the weight of each type, and, types by groups, its α and taste for size."""

    weight: Floats
    alpha: Floats
    size_taste: Floats


class PonlDemand:
    """What `bundledemand.supply` needs of a model. `delta` is at observed prices, and `nesting` is per nest.

    Each cell is repeated once per type. Arrays named `type_*` give the original cell, bundle or edge of a copy.
    """

    def __init__(self, offers: Offers, delta: Floats, nesting: Floats, types: Types) -> None:
        model, self.source, self.delta = offers.model, offers, delta
        choices, graph, tables = model.choices, model.choices.graph, model.tables
        self.warnings: list[Notice] = list(offers.warnings)
        self.offers, self.starts = offers.frame, offers.starts
        self.market_counts: Ints = np.ones(len(tables.market_names), dtype=np.int64)
        self.prices: Floats = offers.frame["price"].to_numpy(copy=True)
        self.cells = tables.markets[["market", "group"]].assign(weight=offers.cell_weight)
        self.cell_market, self.bundle_cell, self.bundle_units = (
            tables.cell_market,
            choices.bundle_cell,
            choices.bundle_units,
        )

        self.type_cell, kind = np.divmod(np.arange(choices.cells * len(types.weight)), len(types.weight))
        self.bundle_type, self.type_bundle = expand(graph.cell_bundles, self.type_cell)
        nest_type, type_nest = expand(graph.cell_nests, self.type_cell)
        self.edge_bundle, type_edge = expand(graph.bundle_edges, self.type_bundle)
        cell_nests, edge_type = offsets(nest_type, len(kind)), self.bundle_type[self.edge_bundle]
        place = graph.edge_nest[type_edge] - graph.cell_nests[self.type_cell][edge_type]
        self.edge_nest, self.type_edge_bundle = place + cell_nests[edge_type], self.type_bundle[self.edge_bundle]
        edge, other = expand(offsets(self.edge_bundle, len(self.type_bundle)), self.edge_bundle)
        cell_edges, link_type = offsets(edge_type, len(kind)), edge_type[edge]
        first_offer, first_edge = self.starts[tables.cell_market[self.type_cell]], cell_edges[link_type]
        counted = place, offers.of_edge[type_edge] - first_offer[edge_type], edge - first_edge, other - first_edge
        nests, offer, link_edge, link_other = (values.astype(np.uint32) for values in counted)

        group = model.cell_group[self.type_cell]
        self.type_weight = types.weight[kind]
        mean_alpha = (types.weight @ types.alpha)[model.cell_group]
        self.cells["price_coefficient"] = mean_alpha
        at_zero_prices = delta + mean_alpha[choices.bundle_cell] * self.bundle_totals(self.prices)
        size_taste = types.size_taste[kind, group][self.bundle_type] * choices.bundle_units[self.type_bundle]
        self.consumers = pricing.Consumers(
            self.starts,
            offsets(tables.cell_market[self.type_cell], len(tables.market_names)),
            cell_nests,
            cell_edges,
            offsets(link_type, len(kind)),
            nests,
            offer,
            link_edge,
            link_other,
            nesting[type_nest],
            (at_zero_prices[self.type_bundle] + size_taste)[self.edge_bundle] + graph.log_weight[type_edge],
            offers.cell_weight[self.type_cell] * self.type_weight,
            types.alpha[kind, group],
        )
        self._edge_alpha, self._edge_weight = self.consumers.alpha[edge_type], self.type_weight[edge_type]

    @classmethod
    def at(cls, offers: Offers, parameters: Floats) -> Self:
        """With the observed shares inverted at `parameters`. A random coefficient gives one type per node."""
        model = offers.model
        alpha, nesting = model.split(parameters)
        types = Types(np.ones(1), alpha[None], np.zeros((1, len(alpha))))
        if model.variance_names:
            points, weights = quadrature(model.specification.quadrature_nodes)
            taste = np.outer(points, np.sqrt(parameters[len(model.mean_names) :]))
            on_price = model.specification.random_coefficient == "price"
            types = Types(weights, alpha + taste * on_price, taste * (not on_price))
        return cls(offers, model.utilities(parameters), nesting[model.nest_parameter], types)

    @property
    def distinct_bundles(self) -> Ints:
        return self.source.distinct_bundles

    def observed_sizes(self) -> tuple[Flags, Flags]:
        tables, cell, units = self.source.model.tables, self.bundle_cell, self.bundle_units
        if self.source.bought is None:
            cell = tables.purchase_cell
            units = np.bincount(tables.contents.purchase, tables.contents.units, len(cell))
        single, several = (sums(cell, kind, len(self.cells)) > 0 for kind in (units == 1, units > 1))
        return single, several

    def bundle_totals(self, per_offer: Floats) -> Floats:
        return self.source.holds @ per_offer

    def choices(self, price_change: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """For the types: c by edge, P by nest, and the log-sum, once the bundles' prices have changed."""
        data = self.consumers
        if price_change is not None:
            data = data._replace(intercept=data.intercept - self._edge_alpha * price_change[self.type_edge_bundle])
        found = np.empty(len(data.intercept)), np.empty(len(data.nesting)), np.empty(len(data.alpha))
        in_pieces(partial(pricing.choices, data, self.prices, *found), len(self.starts) - 1, len(data.intercept))
        return found

    @cached_property
    def observed_choices(self) -> tuple[Floats, Floats, Floats]:
        return self.choices()

    def choose(self, price_change: Floats) -> tuple[Floats, Floats]:
        """Each bundle's probability, and each cell's consumer surplus in money per trip (equations 54 and 55)."""
        within, nest, log_sum = self.choices(price_change) if price_change.any() else self.observed_choices
        surplus = sums(self.type_cell, self.type_weight * log_sum / self.consumers.alpha, len(self.cells))
        return sums(self.type_edge_bundle, within * nest[self.edge_nest] * self._edge_weight, len(self.delta)), surplus

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        def work(first: int, last: int) -> None:
            pricing.conditions(self.consumers, markets[first:last], prices, margins, firm, out)

        in_pieces(work, len(markets), len(self.edge_nest) * len(markets) // len(self.starts))

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        return pricing.curvature(self.consumers, markets, prices, margins, firm, starts)
