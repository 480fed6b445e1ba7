"""Every priced offer in every cell: how often it was bought on its own, and whether it can serve as an observation."""

from functools import cached_property
from typing import NamedTuple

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
# An offer with a posted price in this share of its product's markets is taken to be off the shelf in the rest.
NEARLY_EVERYWHERE = 0.9
REVEALING = "priced only where it sold"


class _MissingZeros(NamedTuple):
    """Two signs that an offer or a product is not listed where it went unsold. The second is the stronger."""

    rare_but_never_unsold: Flags
    too_few_zeros: Flags


class OfferCounts:
    """The priced offers of every visited cell, each an *element*. No selection here depends on a cell's own sales.

    Attributes:
        cell, product, units, group: Those of each element.
        row: Its row of the table `prices`.
        kind: A number for its offer and group.
        count: The trips that bought it and nothing else.
        revealing: For each row of `prices`, whether the offer has a price only where it sold, so that the price
            reveals the sale.
    """

    def __init__(self, tables: MarketTables, cell_group: Ints) -> None:
        self._tables = tables
        self._cell_group = cell_group
        self._groups = cell_group.max() + 1
        self._trips = tables.markets["trips"].to_numpy()
        # An edge is one product in one row of the table `purchases`.
        self._edge_cell = tables.purchase_cell[tables.contents.purchase]
        self._edge_trips = tables.purchases["trips"].to_numpy()[tables.contents.purchase]

        market, product, units = tables.priced_offers
        visited = np.flatnonzero((self._trips > 0) & (cell_group >= 0))
        market_starts = offsets(market, len(tables.market_names))
        owner, self.row = expand(market_starts, tables.cell_market[visited])
        self.cell = visited[owner]
        self.product = product[self.row]
        self.units = units[self.row]
        self.group = cell_group[self.cell]

        offer = pd.factorize(product * (units.max() + 1) + units)[0]
        self.kind = offer[self.row] * self._groups + self.group
        self.count = self._bought_on_its_own()
        not_posted = tables.prices.get(POSTED, tables.prices["price"]).isna().to_numpy()
        self.revealing: Flags = self._lacks_unsold_rows(offer)[offer] | not_posted

    def _bought_on_its_own(self) -> Floats:
        tables = self._tables
        purchase = tables.contents.purchase
        alone = np.bincount(purchase)[purchase] == 1
        keys = self.cell * len(tables.prices) + self.row
        element = find(keys, self._edge_cell * len(tables.prices) + tables.content_prices)
        return sums(element, self._edge_trips * alone, len(keys))

    def _lacks_unsold_rows(self, offer: Ints) -> Flags:
        """For each offer: whether some markets that stock its product do not list it, as it went unsold there."""
        tables = self._tables
        sold = sums(tables.content_prices, self._edge_trips, len(tables.prices))
        listed = np.bincount(offer)
        offer_product = np.zeros(len(listed), dtype=np.int64)
        offer_product[offer] = tables.priced_offers.product
        stocking = self._stocking_markets(sold)[offer_product]

        signs = self._signs_of_missing_zeros(offer, sold)
        posted = np.zeros_like(listed)
        if POSTED in tables.prices:
            posted = np.bincount(offer, tables.prices[POSTED].notna().to_numpy())
        could_be_unsold = signs.rare_but_never_unsold & (posted < NEARLY_EVERYWHERE * stocking)
        return (listed < stocking) & (could_be_unsold | signs.too_few_zeros)

    def _stocking_markets(self, sold: Floats) -> Ints:
        """For each product, the number of markets that may stock it, from the purchases of each row of `prices`.

        A product that sells too well to go unsold by chance is off the shelf wherever none of its offers has a price.
        """
        market, product, _ = self._tables.priced_offers
        products = len(self._tables.products)
        first_of_product = np.flatnonzero(np.diff(market * products + product, prepend=-1))
        present, number = np.unique(product[first_of_product], return_inverse=True)
        signs = self._signs_of_missing_zeros(number, np.add.reduceat(sold, first_of_product))

        priced_markets = np.count_nonzero(np.bincount(market))
        stocking = np.zeros(products, dtype=np.int64)
        may_go_unsold = signs.rare_but_never_unsold | signs.too_few_zeros
        stocking[present] = np.where(may_go_unsold, priced_markets, np.bincount(number))
        return stocking

    def _signs_of_missing_zeros(self, item: Ints, sold: Floats) -> _MissingZeros:
        """From what each item, which is an offer or a product, sold in each market that lists it."""
        tables = self._tables
        listed = np.bincount(item)
        fewest_sold = np.full(len(listed), np.inf)
        np.minimum.at(fewest_sold, item, sold)
        one_trip = 1 if tables.counted else self._edge_trips.min()
        rare_but_never_unsold = (fewest_sold > 0) & (fewest_sold <= RARE_COUNT * one_trip)

        # Counts that vary in mean have more zeros than a Poisson's, so far fewer show that unsold rows are missing.
        poisson_zeros = listed * np.exp(-np.bincount(item, sold) / listed)
        fewest_zeros = np.minimum(poisson_zeros / 2, poisson_zeros - 3 * np.sqrt(poisson_zeros))
        too_few_zeros = (np.bincount(item, sold == 0) < fewest_zeros) & tables.counted
        return _MissingZeros(rare_but_never_unsold, too_few_zeros)

    @cached_property
    def mean_nest_count(self) -> Floats:
        """For each element, what the product's rate of purchase in the group gives in a cell with this many trips."""
        tables = self._tables
        products = len(tables.products)
        # Rates are by product and group, which make one number.
        pairs = products * self._groups
        pair = self.product * self._groups + self.group

        purchase, edge_product, edge_units = tables.contents
        share_of_bundle = edge_units / sums(purchase, edge_units, len(tables.purchases))[purchase]
        edge_pair = edge_product * self._groups + self._cell_group[self._edge_cell]
        bought = sums(edge_pair, self._edge_trips * share_of_bundle, pairs)

        first_of_nest = np.diff(self.cell * products + self.product, prepend=-1) > 0
        trips = sums(pair[first_of_nest], self._trips[self.cell[first_of_nest]], pairs)
        rate = bought / trips.clip(1e-300)
        return rate[pair] * self._trips[self.cell]

    @cached_property
    def exclusions(self) -> dict[str, Flags]:
        """Why an element is no observation for the all-offer estimator, in the order in which the reasons apply."""
        revealing = self.revealing[self.row]
        small = self._below(self.mean_nest_count * ~revealing, FEWEST_IN_NEST) & self._tables.counted
        selling_cells = np.bincount(self.kind, (self.count > 0) & ~revealing & ~small)[self.kind]
        return {
            REVEALING: revealing,
            "the product is bought too rarely for a cell of this size": small,
            "sold on its own in too few cells": self._below(selling_cells, FEWEST_CELLS) | (selling_cells == 0),
        }

    @cached_property
    def observed_nests(self) -> Flags:
        """Cells by products: whether an offer that is an observation sold there."""
        excluded = np.any(list(self.exclusions.values()), axis=0)
        sells = (self.count > 0) & ~excluded
        found = np.zeros((len(self._trips), len(self._tables.products)), dtype=bool)
        found[self.cell[sells], self.product[sells]] = True
        return found

    def _below(self, values: Floats, limit: float) -> Flags:
        """Whether each element's value is below the limit, and well below the mean of its group's largest offer."""
        offers = self.kind.max() // self._groups + 1
        kinds = offers * self._groups
        typical = sums(self.kind, values, kinds) / np.bincount(self.kind, minlength=kinds).clip(1)
        largest = typical.reshape(offers, self._groups).max(axis=0)
        return values < np.minimum(limit, OF_LARGEST * largest)[self.group]
