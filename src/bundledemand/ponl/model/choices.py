"""Choice sets: which bundles each cell buys, how often, and in which nests they lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand, find, offsets, owners_of, sums
from bundledemand.ponl.model.kernels import Graph


class Bundles(NamedTuple):
    """Bundles ordered by cell, and their edges (one per product) ordered by bundle."""

    cell: Ints
    ratio: Floats
    edge_bundle: Ints
    edge_product: Ints
    edge_units: Ints

    def pick(self, chosen: Ints) -> "Bundles":
        owner, edge = expand(offsets(self.edge_bundle, len(self.cell)), chosen)
        return Bundles(self.cell[chosen], self.ratio[chosen], owner, self.edge_product[edge], self.edge_units[edge])


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """The graph that the kernels walk, with the observed ratios r_b = s_b / s_0. Nests are ordered by product."""

    graph: Graph
    ratio: Floats
    edge_units: Ints
    nest_product: Ints
    products: int

    @classmethod
    def build(cls, bundles: Bundles, cells: int, products: int, allocation: str = "units") -> Self:
        """`allocation` is `units` (ω is the product's share of the units) or `equal` (footnote 12)."""
        count = len(bundles.cell)
        key = bundles.cell[bundles.edge_bundle] * products + bundles.edge_product
        present = np.zeros(cells * products, dtype=bool)
        present[key] = True
        nests = np.flatnonzero(present)
        stake = bundles.edge_units if allocation == "units" else np.ones(len(key))
        graph = Graph(
            offsets(bundles.cell, cells),
            offsets(nests // products, cells),
            offsets(bundles.edge_bundle, count),
            (np.cumsum(present) - 1)[key],
            np.log(stake / sums(bundles.edge_bundle, stake, count)[bundles.edge_bundle]),
        )
        return cls(graph, bundles.ratio, bundles.edge_units, nests % products, products)

    @property
    def cells(self) -> int:
        return len(self.graph.cell_bundles) - 1

    @cached_property
    def bundle_cell(self) -> Ints:
        return owners_of(self.graph.cell_bundles)

    @cached_property
    def nest_cell(self) -> Ints:
        return owners_of(self.graph.cell_nests)

    @cached_property
    def edge_bundle(self) -> Ints:
        return owners_of(self.graph.bundle_edges)

    @cached_property
    def log_ratio(self) -> Floats:
        return np.log(self.ratio)

    @cached_property
    def bundle_units(self) -> Ints:
        return self.over_edges(self.edge_units).astype(np.int64)

    @cached_property
    def nest_single(self) -> Ints:
        """For each nest, the bundle that is one unit of its product, or -1."""
        singles = np.flatnonzero(self.bundle_units == 1)
        single = np.full(len(self.nest_product), -1)
        single[self.graph.edge_nest[self.graph.bundle_edges[singles]]] = singles
        return single

    @cached_property
    def starting_log_pi(self) -> Floats:
        """Step 0.1 of Appendix C: each bundle's share is spread over its nests by ω."""
        spread = np.exp(self.graph.log_weight) * self.ratio[self.edge_bundle]
        return np.log(sums(self.graph.edge_nest, spread, len(self.nest_product)))

    def over_edges(self, values: Floats | Ints) -> Floats:
        """Sum a value per edge within each bundle."""
        return sums(self.edge_bundle, values, len(self.ratio))

    def over_units(self, nest_values: Floats) -> Floats:
        """Σ_{j ∈ b} of a value per nest, each product counting once per unit."""
        return self.over_edges(self.edge_units * nest_values[self.graph.edge_nest])

    def pure(self, cell: Ints, product: Ints, units: Ints) -> Ints:
        """The bundle of each cell that is that offer and nothing else, or -1."""
        bundles = np.flatnonzero(np.diff(self.graph.bundle_edges) == 1)
        edges, span = self.graph.bundle_edges[bundles], max(self.edge_units.max(), units.max(initial=0)) + 1
        keys = self.graph.edge_nest[edges] * span + self.edge_units[edges]
        order = np.argsort(keys)
        return np.append(bundles[order], -1)[find(keys[order], self.nests(cell, product) * span + units)]

    def nests(self, cell: Ints, product: Ints) -> Ints:
        """The nest of each cell and product, or -1 where no bundle holds the product."""
        return find(self.nest_cell * self.products + self.nest_product, cell * self.products + product)
