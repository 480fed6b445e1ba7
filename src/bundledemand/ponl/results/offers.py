"""The offers that each market's choice sets hold: what firms set prices for."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bundledemand.core.arrays import Flags, Floats, Ints, offsets, sums
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.synergies import bundle_frame


class Offers:
    """`frame` has market, product, producer, units, price and, if known, sugar_oz (of the whole offer).

    Smoothed choice sets come with their `bundle_labels`, and say which of their bundles were `bought`.
    """

    def __init__(
        self, model: PonlModel, labels: tuple[Ints, list[str]] | None = None, bought: Flags | None = None
    ) -> None:
        tables, self.model, self._labels, self.bought = model.tables, model, labels, bought
        held = np.bincount(model.edge_price_rows) > 0
        rows, self.of_edge = np.flatnonzero(held), (np.cumsum(held) - 1)[model.edge_price_rows]
        frame = tables.prices.loc[rows, ["market", "product", "units"]].reset_index(drop=True)
        frame["price"] = model.prices[rows]
        self.product = tables.product_names.get_indexer(frame["product"])
        frame.insert(2, "producer", tables.products["producer"].array[self.product])
        if "sugar_oz" in tables.products:
            frame["sugar_oz"] = tables.products["sugar_oz"].to_numpy()[self.product] * frame["units"]
        self.frame = frame
        self.starts = offsets(tables.market_names.get_indexer(frame["market"]), len(tables.market_names))
        trips = tables.population_trips
        in_market = sums(tables.cell_market, trips, len(tables.market_names))[tables.cell_market]
        self.cell_weight: Floats = trips / np.where(in_market > 0, in_market, 1)

    @cached_property
    def holds(self) -> sparse.csr_array:
        """Bundles by offers."""
        starts = self.model.choices.graph.bundle_edges
        return sparse.csr_array((np.ones(starts[-1]), self.of_edge, starts), shape=(len(starts) - 1, len(self.frame)))

    @cached_property
    def bundle_labels(self) -> tuple[Ints, list[str]]:
        """Each bundle's place among the distinct labels, and those labels."""
        if self._labels is not None:
            return self._labels
        codes, labels = bundle_frame(self.model)["bundle"].factorize(sort=True)
        return codes, labels.tolist()

    @cached_property
    def distinct_bundles(self) -> Ints:
        """One of each bundle in each market, however many groups buy it."""
        codes, labels = self.bundle_labels
        market = self.model.tables.cell_market[self.model.choices.bundle_cell]
        return np.unique(market * len(labels) + codes, return_index=True)[1]
