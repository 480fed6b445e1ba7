"""Choice sets: which bundles each cell buys, how often, and in which nests they lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, offsets, owners_of, sums
from bundledemand.ponl.model.kernels import Graph


class Bundles(NamedTuple):
    """Bundles ordered by cell, and their edges ordered by bundle. A bundle has an edge for each of its products.

    Attributes:
        cell: each bundle's cell, which is a group in a market.
        ratio: its share over the outside option's.
        edge_bundle: each edge's bundle.
        edge_product: its product.
        edge_units: the units of that product in the bundle.
    """

    cell: Ints
    ratio: Floats
    edge_bundle: Ints
    edge_product: Ints
    edge_units: Ints

    def pick(self, chosen: Ints) -> "Bundles":
        """The bundles at the positions `chosen`."""
        edge_bundle, edge = expand(offsets(self.edge_bundle, len(self.cell)), chosen)
        return Bundles(
            self.cell[chosen], self.ratio[chosen], edge_bundle, self.edge_product[edge], self.edge_units[edge]
        )


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """Every cell's bundles and nests. A cell has a nest for each product in its bundles, in the order of products.

    Attributes:
        graph: the bundles, nests and edges, as the kernels walk them.
        ratio: each bundle's observed r_b = s_b / s_0.
        edge_units: for each edge, the units of its product in its bundle.
        nest_product: each nest's product.
        products: how many products there are.
    """

    graph: Graph
    ratio: Floats
    edge_units: Ints
    nest_product: Ints
    products: int

    @classmethod
    def build(cls, bundles: Bundles, cells: int, products: int, allocation: str = "units") -> Self:
        """`allocation` is `units` (ω is the product's share of the units) or `equal` (footnote 12)."""
        count = len(bundles.cell)
        edge_key = bundles.cell[bundles.edge_bundle] * products + bundles.edge_product
        present = np.zeros(cells * products, dtype=bool)
        present[edge_key] = True
        nest_cell, nest_product = np.divmod(np.flatnonzero(present), products)
        stake = bundles.edge_units if allocation == "units" else np.ones(len(edge_key))
        whole = sums(bundles.edge_bundle, stake, count)
        graph = Graph(
            cell_bundles=offsets(bundles.cell, cells),
            cell_nests=offsets(nest_cell, cells),
            bundle_edges=offsets(bundles.edge_bundle, count),
            edge_nest=(np.cumsum(present) - 1)[edge_key],
            log_weight=np.log(stake / whole[bundles.edge_bundle]),
        )
        return cls(graph, bundles.ratio, bundles.edge_units, nest_product, products)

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

    def over_edges(self, values: Floats | Ints | Flags) -> Floats:
        """Sum a value per edge within each bundle."""
        return sums(self.edge_bundle, values, len(self.ratio))

    def over_units(self, nest_values: Floats) -> Floats:
        """Σ_{j ∈ b} of a value per nest, each product counting once per unit."""
        return self.over_edges(self.edge_units * nest_values[self.graph.edge_nest])

    def pure(self, cell: Ints, product: Ints, units: Ints) -> Ints:
        """The bundle of each cell that is that offer and nothing else, or -1."""
        bundles = np.flatnonzero(np.diff(self.graph.bundle_edges) == 1)
        edges = self.graph.bundle_edges[bundles]
        span = max(self.edge_units.max(), units.max(initial=0)) + 1
        keys = self.graph.edge_nest[edges] * span + self.edge_units[edges]
        order = np.argsort(keys)
        found = find(keys[order], self.nests(cell, product) * span + units)
        return np.append(bundles[order], -1)[found]

    def nests(self, cell: Ints, product: Ints) -> Ints:
        """The nest of each cell and product, or -1 where no bundle holds the product."""
        return find(self.nest_cell * self.products + self.nest_product, cell * self.products + product)
