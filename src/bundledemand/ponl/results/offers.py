"""The offers that each market's choice sets hold: what firms set prices for."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from bundledemand.core.arrays import Flags, Floats, Ints, offsets, sums
from bundledemand.core.characteristics import characteristic_column
from bundledemand.core.notices import Notice
from bundledemand.markets.offer_packs import DEAL_SAVING, OFFER_PACKS
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.synergies import bundle_frame
from bundledemand.reading.text import column_name


class Offers:
    """The offers that a model's bundles hold, in the order of markets.

    Args:
        model: the model whose choice sets hold the offers.
        labels: for smoothed choice sets, their `bundle_labels`.
        bought: for smoothed choice sets, which of their bundles were bought.
        warnings: for smoothed choice sets, the smoother's notices.

    Attributes:
        frame: market, product, producer, units, price, offer_size (the true size, in units) and, if known, sugar_oz
            (of an offer of that size), offer_packs, deal_saving, and the specification's characteristics.
        starts: where each market's offers start in `frame`.
        product: each offer's place among the products.
        of_edge: the offer that each edge of the choice sets stands for.
        cell_weight: each cell's share of its market's trips.
    """

    def __init__(
        self,
        model: PonlModel,
        labels: tuple[Ints, list[str]] | None = None,
        bought: Flags | None = None,
        warnings: Iterable[Notice] = (),
    ) -> None:
        self.model = model
        self._labels = labels
        self.bought = bought
        self.warnings = list(warnings)
        tables = model.tables
        markets = len(tables.market_names)

        held = np.bincount(model.edge_price_rows) > 0
        rows = np.flatnonzero(held)
        self.of_edge = (np.cumsum(held) - 1)[model.edge_price_rows]

        frame = tables.prices.loc[rows, ["market", "product", "units"]].reset_index(drop=True)
        frame["price"] = model.prices[rows]
        frame["offer_size"] = model.sizes[rows]
        self.product = tables.product_names.get_indexer(frame["product"])
        frame.insert(2, "producer", tables.products["producer"].array[self.product])
        if "sugar_oz" in tables.products:
            frame["sugar_oz"] = tables.products["sugar_oz"].to_numpy()[self.product] * frame["offer_size"]
        for column in tables.prices.columns.intersection([OFFER_PACKS, DEAL_SAVING]):
            frame[column] = tables.prices[column].array.take(rows)
        for name, values in zip(model.specification.characteristics, model.known_characteristics.T, strict=True):
            frame[characteristic_column(column_name(name))] = values[rows]
        self.frame = frame
        self.starts = offsets(tables.market_names.get_indexer(frame["market"]), markets)

        trips = tables.population_trips
        in_market = sums(tables.cell_market, trips, markets)[tables.cell_market]
        self.cell_weight: Floats = trips / np.where(in_market > 0, in_market, 1)

    @cached_property
    def holds(self) -> sparse.csr_array:
        """Bundles by offers: 1 where the bundle holds the offer."""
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
