"""Every priced offer in every cell: how often it was bought on its own, and whether it can serve as an observation."""

from functools import cached_property

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, offsets, sums
from bundledemand.markets.checks import POSTED
from bundledemand.markets.tables import MarketTables

# The leave-one-out correction leaves a bias that shows in nests whose mean count is below this.
FEWEST_IN_NEST = 3.0
# An offer must sell in this many cells for its fixed effect to be known well.
FEWEST_CELLS = 20
# Both limits give way to this share of a group's largest nest or offer, so that no group is lost.
OF_LARGEST = 0.6
# An offer that is ever bought this rarely would by chance also go unsold.
RARE_COUNT = 2
REVEALING = "priced only where it sold"


class OfferCounts:
    """Arrays have an element per cell and priced offer. No selection here depends on a cell's own sales."""

    def __init__(self, tables: MarketTables, cell_group: Ints) -> None:
        self._tables, self._cell_group = tables, cell_group
        self._trips = tables.markets["trips"].to_numpy()
        market, product, units = tables.priced_offers
        visited, starts = (
            np.flatnonzero((self._trips > 0) & (cell_group >= 0)),
            offsets(market, len(tables.market_names)),
        )
        owner, self.row = expand(starts, tables.cell_market[visited])
        self.cell = visited[owner]
        keys = self.cell * len(market) + self.row
        self.product, self.units, self.group = product[self.row], units[self.row], cell_group[self.cell]

        purchase, edge_row = tables.contents.purchase, tables.content_prices
        self._edge_cell, self._edge_trips = (
            tables.purchase_cell[purchase],
            tables.purchases["trips"].to_numpy()[purchase],
        )
        alone = np.bincount(purchase)[purchase] == 1
        self.count = sums(find(keys, self._edge_cell * len(market) + edge_row), self._edge_trips * alone, len(keys))

        offer = pd.factorize(product * (units.max() + 1) + units)[0]
        self.kind = offer[self.row] * (cell_group.max() + 1) + self.group
        sold = sums(edge_row, self._edge_trips, len(market))
        fewest = np.full(offer.max() + 1, np.inf)
        np.minimum.at(fewest, offer, sold)
        listed = np.bincount(offer)
        gaps, zeros = listed < np.count_nonzero(np.diff(starts)), listed * np.exp(-np.bincount(offer, sold) / listed)
        # Counts that vary in mean have more zeros than a Poisson's, so far fewer show that unsold rows are missing.
        too_few_zeros = (
            np.bincount(offer, sold == 0) < np.minimum(zeros / 2, zeros - 3 * np.sqrt(zeros))
        ) & tables.counted
        one = 1 if tables.counted else self._edge_trips.min()
        # Per row of `prices`: whether the offer has a price only where it sold, so that the price reveals the sale.
        self.revealing: Flags = (gaps & (((fewest > 0) & (fewest <= RARE_COUNT * one)) | too_few_zeros))[offer]
        self.revealing |= tables.prices.get(POSTED, tables.prices["price"]).isna().to_numpy()

    @cached_property
    def mean_nest_count(self) -> Floats:
        """What the product's rate of purchase in the group gives in a cell with this many trips."""
        tables, groups = self._tables, self._cell_group.max() + 1
        purchase, product, units = tables.contents
        products = len(tables.products)
        share = units / sums(purchase, units, len(tables.purchases))[purchase]
        bought = sums(product * groups + self._cell_group[self._edge_cell], self._edge_trips * share, products * groups)
        nest, first = self.product * groups + self.group, np.diff(self.cell * products + self.product, prepend=-1) > 0
        trips = sums(nest[first], self._trips[self.cell[first]], products * groups)
        return (bought / trips.clip(1e-300))[nest] * self._trips[self.cell]

    @cached_property
    def exclusions(self) -> dict[str, Flags]:
        """Why an element is no observation for the all-offer estimator, in the order in which the reasons apply."""
        revealing = self.revealing[self.row]
        small = self._below(self.mean_nest_count * ~revealing, FEWEST_IN_NEST) & self._tables.counted
        selling = np.bincount(self.kind, (self.count > 0) & ~revealing & ~small)[self.kind]
        return {
            REVEALING: revealing,
            "the product is bought too rarely for a cell of this size": small,
            "sold on its own in too few cells": self._below(selling, FEWEST_CELLS) | (selling == 0),
        }

    @cached_property
    def observed_nests(self) -> Flags:
        """Cells by products: whether an offer that is an observation sold there."""
        sells = (self.count > 0) & ~np.any(list(self.exclusions.values()), axis=0)
        found = np.zeros((len(self._trips), len(self._tables.products)), dtype=bool)
        found[self.cell[sells], self.product[sells]] = True
        return found

    def _below(self, values: Floats, limit: float) -> Flags:
        groups = self._cell_group.max() + 1
        kinds = (self.kind.max() // groups + 1) * groups
        typical = sums(self.kind, values, kinds) / np.bincount(self.kind, minlength=kinds).clip(1)
        largest = typical.reshape(-1, groups).max(axis=0)
        return values < np.minimum(limit, OF_LARGEST * largest)[self.group]
