"""The totals that predicted counts must meet, and the steps by which fixed effects make them do so."""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, sums
from bundledemand.ponl.model.model import PonlModel

# Predicted totals must be this close to the observed ones, in Poisson standard deviations.
TOLERANCE = 1e-3
# What a resample that lost every purchase of a bundle, store or period is taken to hold.
FEWEST_PURCHASES = 0.1


class Counts(NamedTuple):
    """What was bought of a model's bundles. A *kind* is a bundle's label and a group, which share a fixed effect.

    Attributes:
        purchases: each bundle's.
        predicted: whether it is predicted.
        kind: its kind.
        first_of_kind: for each kind, the first bundle that has it.
    """

    purchases: Floats
    predicted: Flags
    kind: Ints
    first_of_kind: Ints


class Targets:
    """The weighted totals that predictions must meet, by kind, store and period, and the steps towards them.

    Attributes:
        counted: whether each bundle enters the totals.
    """

    def __init__(
        self, model: PonlModel, bought: Counts, nesting: Floats, market_weights: Floats | Ints | Flags
    ) -> None:
        choices = model.choices
        tables = model.tables
        self._kind = bought.kind
        self._kinds = len(bought.first_of_kind)
        self._cell = choices.bundle_cell
        self._cell_group = model.cell_group
        effects = model.specification.fixed_effects
        self._places = [tables.markets[name].factorize()[0] for name in ("store", "period") if name in effects]

        # Shares and weighted totals are scaled to look like counts, for which the floor and tolerance are meant.
        unit = 1 if tables.counted else 100 * choices.cells / bought.purchases.sum()
        self._weight = market_weights[tables.cell_market].astype(float) * unit
        trips = tables.markets["trips"].to_numpy()
        self._trips = trips * self._weight
        self._chances = self._by_kind(unit * trips[self._cell])
        observed = bought.purchases * bought.predicted * self._weight[self._cell]
        self._of_kinds = self._by_kind(observed).clip(FEWEST_PURCHASES)
        self._of_cells = sums(self._cell, observed, choices.cells)
        self.counted = bought.predicted & (self._weight[self._cell] > 0)
        self._active = self._by_kind(self.counted) > 0

        # The edges of each kind, in nests that pool a group's markets.
        self._edge_kind, edge = expand(choices.graph.bundle_edges, bought.first_of_kind)
        nest = choices.graph.edge_nest[edge]
        group = model.cell_group[self._cell[bought.first_of_kind]]
        self._kind_group = group
        self._edge_nest = choices.nest_product[nest] * len(model.groups) + group[self._edge_kind]
        self._allocation = np.exp(choices.graph.log_weight[edge])
        self._nesting = sums(self._edge_kind, self._allocation * nesting[nest], self._kinds)

    def start(self, utilities: Floats) -> Floats:
        """The utilities, shifted so that each kind's mean is the log of its purchases per trip."""
        mean = self._by_kind(utilities) / np.bincount(self._kind)
        return utilities + (np.log(self._of_kinds / self._chances) - mean)[self._kind]

    def totals(self, expected: Floats) -> tuple[Floats, Floats]:
        """The weighted totals of expected counts, by kind and by cell. A kind without weight is at its target."""
        of_kinds = self._by_kind(expected * self._weight[self._cell]).clip(1e-300)
        of_cells = sums(self._cell, expected, len(self._weight)) * self._weight
        return np.where(self._active, of_kinds, self._of_kinds), of_cells

    def given_cell_totals(self, expected: Floats) -> Floats:
        """The weighted totals by kind, once each cell's expected counts are scaled to its observed purchases."""
        _, of_cells = self.totals(expected)
        of_kinds, _ = self.totals(expected * (self._of_cells / of_cells.clip(1e-300))[self._cell])
        # The floor on a kind's purchases may have raised its group's total.
        return of_kinds * np.exp(_log_gap(self._kind_group, self._of_kinds, of_kinds))

    def kinds_are_met(self, of_kinds: Floats) -> bool:
        return bool(np.abs((self._of_kinds - of_kinds) / np.sqrt(self._of_kinds)).max() < TOLERANCE)

    def are_met(self, of_kinds: Floats, of_cells: Floats) -> bool:
        gaps = []
        for place in self._places:
            wanted = _floored_totals(place, self._of_cells)
            gaps.append((wanted - _floored_totals(place, of_cells)) / np.sqrt(wanted + 1))
        return self.kinds_are_met(of_kinds) and all(np.abs(gap).max() < TOLERANCE for gap in gaps)

    def kind_move(self, of_kinds: Floats) -> Floats:
        """By bundle, the change in its kind's effect.

        With `cell_move`, it would be exact in one market with disjoint nests.
        """
        wanted = self._allocation * self._of_kinds[self._edge_kind]
        found = self._allocation * of_kinds[self._edge_kind]
        nest_gap = sums(self._edge_kind, self._allocation * _log_gap(self._edge_nest, wanted, found), self._kinds)
        by_kind = self._nesting * np.log(self._of_kinds / of_kinds) + (1 - self._nesting) * nest_gap
        return by_kind[self._kind]

    def group_move(self, of_cells: Floats) -> Floats:
        """By cell, the change in all utilities that gives its group the observed odds of buying."""
        group = self._cell_group + 1
        of_outside = _log_gap(group, self._trips - self._of_cells, self._trips - of_cells)
        return _log_gap(group, self._of_cells, of_cells) - of_outside

    def cell_move(self, of_cells: Floats) -> Floats:
        """By cell, the change in the effects of its group, store and period."""
        wanted_outside = self._trips - self._of_cells
        found_outside = self._trips - of_cells
        by_cell = -_log_gap(self._cell_group + 1, wanted_outside, found_outside)
        for place in self._places:
            own = _log_gap(place, self._of_cells, of_cells) - _log_gap(place, wanted_outside, found_outside)
            has_weight = np.bincount(place, self._trips)[place] > 0
            by_cell += (own - np.average(own, weights=self._trips)) * has_weight
        return by_cell

    def _by_kind(self, per_bundle: Floats | Flags) -> Floats:
        return sums(self._kind, per_bundle, self._kinds)


def _floored_totals(level: Ints, values: Floats) -> Floats:
    return np.bincount(level, values).clip(FEWEST_PURCHASES)


def _log_gap(level: Ints, wanted: Floats, found: Floats) -> Floats:
    """For each element, the log of its level's wanted total over the total that was found."""
    return np.log(_floored_totals(level, wanted) / _floored_totals(level, found))[level]
