"""The counts that the model expects at a market's prices, without that market's own demand shocks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, offsets, sums
from bundledemand.ponl.model.calibration import Counts, Targets
from bundledemand.ponl.model.choices import Bundles
from bundledemand.ponl.model.heterogeneity import quadrature
from bundledemand.ponl.model.kernels import probabilities
from bundledemand.ponl.model.model import PonlModel

# The most popular bundles are predicted in every cell, up to this many in all. The supply side then needs about 1 GB.
MOST_BUNDLES = 1_000_000
# A bundle of several products is predicted only if the group bought it this often.
FEWEST_MIXED = 3
MOST_ROUNDS = 60
# The floor on purchases in a resample makes the bundles' totals exceed the stores', so that not all can be met. The
# search then ends once no utility moves by more than this.
AT_REST = 1e-8
# The utility of a bundle that is not predicted.
NEVER = -100.0
# Below this share of purchases, users are told that the rest is not predicted.
LEAST_COVERAGE = 0.5


class _Candidates(NamedTuple):
    """Bundles that cells might be given: each one's cell, and its place among the labels."""

    cell: Ints
    code: Ints


class _Probabilities(NamedTuple):
    """Those of each bundle, and of each cell's outside option."""

    inside: Floats
    outside: Floats


class _Popularity:
    """How often each group buys each bundle, in the markets `known`. A *kind* is a bundle and a group.

    Attributes:
        code: each purchase's place in `labels`.
        rate: each kind's purchases per trip; zero for a mixed bundle that is too rare.
        popular: the kinds that are predicted in all cells of their group, the most bought first.
        is_popular: whether each kind is among those.
    """

    def __init__(self, model: PonlModel, known: Flags | None) -> None:
        tables = model.tables
        self._model = model
        self._groups = len(model.groups)
        self.code, self.labels = tables.purchases["bundle"].factorize(sort=True)
        self._purchase_edges = offsets(tables.contents.purchase, len(self.code))
        _, self._first_purchase = np.unique(self.code, return_index=True)
        self._mixed = np.repeat(np.diff(self._purchase_edges)[self._first_purchase] > 1, self._groups)

        visited = np.flatnonzero((tables.markets["trips"].to_numpy() > 0) & (model.cell_group >= 0))
        self._cells = visited[np.argsort(model.cell_group[visited], kind="stable")]
        self._group_cells = offsets(model.cell_group[self._cells], self._groups)

        self.rate = self._rates(np.ones(len(tables.markets)) if known is None else known[tables.cell_market])
        ranked = np.argsort(-self.rate, kind="stable")[: np.count_nonzero(self.rate)]
        bundles_so_far = np.cumsum(np.diff(self._group_cells)[ranked % self._groups])
        self.popular = ranked[bundles_so_far <= max(MOST_BUNDLES, len(self.code))]
        self.is_popular = np.zeros(len(self.rate), dtype=bool)
        self.is_popular[self.popular] = True

    def _rates(self, cell_used: Floats | Flags) -> Floats:
        tables = self._model.tables
        kind = self.kind(tables.purchase_cell, self.code)
        purchases = tables.purchases["trips"].to_numpy() * cell_used[tables.purchase_cell]
        total = sums(kind, purchases, len(self._mixed))
        trips = tables.markets["trips"].to_numpy() * cell_used
        group_trips = sums(self._model.cell_group[self._cells], trips[self._cells], self._groups)
        rate = total / np.tile(group_trips.clip(1e-300), len(self.labels))
        if tables.counted:
            rate[self._mixed & (total < FEWEST_MIXED)] = 0
        return rate

    def kind(self, cell: Ints, code: Ints) -> Ints:
        return code * self._groups + self._model.cell_group[cell]

    def in_every_cell(self) -> _Candidates:
        """Each popular bundle, in every cell of its group."""
        code, group = np.divmod(self.popular, self._groups)
        rank, position = expand(self._group_cells, group)
        return _Candidates(self._cells[position], code[rank])

    def other_offers(self) -> _Candidates:
        """The less popular offers of each product that a cell buys, which complete its price schedule."""
        tables = self._model.tables
        choices = self._model.choices
        code, group = np.divmod(np.flatnonzero((self.rate > 0) & ~self.is_popular & ~self._mixed), self._groups)
        product = tables.contents.product[self._purchase_edges[self._first_purchase[code]]]
        offer_key = product * self._groups + group
        nest_key = choices.nest_product * self._groups + self._model.cell_group[choices.nest_cell]
        nest, position = expand(offsets(offer_key, len(tables.products) * self._groups), nest_key)
        return _Candidates(choices.nest_cell[nest], code[np.argsort(offer_key, kind="stable")][position])

    def bundles(self, cell: Ints, code: Ints) -> Bundles:
        """Those bundles with their contents, and ratios of one."""
        contents = self._model.tables.contents
        edge_bundle, edge = expand(self._purchase_edges, self._first_purchase[code])
        return Bundles(cell, np.ones(len(cell)), edge_bundle, contents.product[edge], contents.units[edge])

    def priced_keys(self, candidates: _Candidates) -> Ints:
        """The `keys` of the candidates whose offers all have a price that does not reveal a sale."""
        tables = self._model.tables
        bundles = self.bundles(*candidates)
        market = tables.cell_market[bundles.cell[bundles.edge_bundle]]
        row = tables.price_rows(market, bundles.edge_product, bundles.edge_units)
        unpriced = (row < 0) | self._model.offer_counts.revealing[row]
        return self.keys(*candidates)[sums(bundles.edge_bundle, unpriced, len(bundles.cell)) == 0]

    def keys(self, cell: Ints, code: Ints) -> Ints:
        """A number for each bundle of each cell, which sorts them by cell."""
        return cell * len(self.labels) + code


class Predictor:
    """Choice sets that hold each group's popular bundles wherever they are priced, and all that were bought.

    Args:
        model: the model of the observed choice sets.
        known: the markets that count for popularity; by default all.

    Attributes:
        model: the same model on the wider choice sets. The arrays below have an element for each of its `bundles`.
        code: the bundle's place in `labels`.
        count: its purchases.
        predicted: False if it is too rare, or holds an offer whose price would reveal the sale.
        everywhere: whether it is predicted in all cells of its group that have its prices.
        kind: a number for each pair of a label and a group, which share a fixed effect.
        first_of_kind: for each of those numbers, the first bundle that has it.
    """

    def __init__(self, model: PonlModel, known: Flags | None = None) -> None:
        tables = model.tables
        popularity = _Popularity(model, known)
        self.labels: list[str] = popularity.labels.tolist()

        candidates = [popularity.in_every_cell()]
        if known is None:
            candidates.append(popularity.other_offers())
        predicted_keys = np.sort(np.concatenate([popularity.priced_keys(some) for some in candidates]))
        bought_keys = popularity.keys(tables.purchase_cell, popularity.code)
        only_bought = bought_keys[find(predicted_keys, bought_keys) < 0]
        keys = np.sort(np.append(predicted_keys, only_bought))

        cell, self.code = np.divmod(keys, len(self.labels))
        self.bundles = popularity.bundles(cell, self.code)
        self.model = model.with_bundles(self.bundles)
        self.predicted: Flags = find(predicted_keys, keys) >= 0
        self.count = sums(find(keys, bought_keys), tables.purchases["trips"].to_numpy(), len(keys))
        kind = popularity.kind(cell, self.code)
        self.everywhere: Flags = popularity.is_popular[kind] & self.predicted
        _, self.first_of_kind, self.kind = np.unique(kind, return_index=True, return_inverse=True)

    @property
    def coverage(self) -> float:
        """The share of all purchases that are of predicted bundles."""
        return float(self.count @ self.predicted / self.count.sum())

    def expected(self, parameters: Floats, market_weights: Floats | Ints | Flags) -> tuple[Floats, bool]:
        """Each predicted bundle's count, and whether the fixed effects converged.

        There is one for each bundle and group, and for stores and periods as in the specification. They make the
        weighted totals equal the observed ones. A store or period without weight gets the mean effect.
        """
        targets = self._targets(parameters, market_weights)
        delta = targets.start(self.utilities(parameters))
        cell_effects = np.zeros(self.model.choices.cells)
        for _ in range(MOST_ROUNDS):
            expected = self._nested_probabilities(parameters, delta, cell_effects) * self._trips
            of_kinds, of_cells = targets.totals(expected)
            if targets.are_met(of_kinds, of_cells):
                return expected, True
            by_cell = targets.cell_move(of_cells)
            move = targets.kind_move(of_kinds) + by_cell[self.model.choices.bundle_cell]
            if np.abs(move[targets.counted]).max(initial=0) < AT_REST:
                return expected, True
            delta += move
            cell_effects += by_cell
        return expected, False

    def mean_utilities(self, parameters: Floats, start: Floats | None = None) -> tuple[Floats, bool]:
        """The part of each bundle's δ that is the same in all its group's cells, and whether it converged.

        It gives each bundle its observed total, given how many trips buy in each cell. So it does not depend on μ.
        """
        targets = self._targets(parameters, np.ones(len(self.model.tables.market_names)))
        varying = self.utilities(parameters)
        delta = targets.start(varying) if start is None else start + varying
        for _ in range(MOST_ROUNDS):
            expected = self._probabilities(parameters, delta).inside * self._trips
            of_kinds = targets.given_cell_totals(expected)
            if targets.kinds_are_met(of_kinds):
                return delta - varying, True
            _, of_cells = targets.totals(expected)
            delta += targets.kind_move(of_kinds) + targets.group_move(of_cells)[self.model.choices.bundle_cell]
        return delta - varying, False

    def log_size(self, parameters: Floats, delta: Floats) -> Floats:
        """ln G by cell: the log odds of buying a predicted bundle, if μ were 1. It is NaN where none is predicted."""
        return self._log_odds(self._probabilities(parameters, delta))

    def utilities(self, parameters: Floats, prices: Floats | None = None) -> Floats:
        """xβ - αp, where a bundle's x is its offers', weighted by ω. `prices` replace the model's own."""
        model = self.model
        choices = model.choices
        appeal = (model.known_characteristics @ model.layout.part(parameters, "beta"))[model.edge_price_rows]
        alpha = model.layout.part(parameters, "alpha")[model.cell_group[choices.bundle_cell]]
        paid = model.bundle_prices if prices is None else choices.over_edges(prices[model.edge_price_rows])
        return choices.over_edges(np.exp(choices.graph.log_weight) * appeal) - alpha * paid

    @cached_property
    def _trips(self) -> Floats:
        """Those of each bundle's cell."""
        return self.model.tables.markets["trips"].to_numpy()[self.model.choices.bundle_cell]

    def _nesting(self, parameters: Floats) -> Floats:
        return self.model.layout.part(parameters, "lambda")[self.model.nest_parameter]

    def _targets(self, parameters: Floats, market_weights: Floats | Ints | Flags) -> Targets:
        bought = Counts(self.count, self.predicted, self.kind, self.first_of_kind)
        return Targets(self.model, bought, self._nesting(parameters), market_weights)

    def _probabilities(self, parameters: Floats, delta: Floats) -> _Probabilities:
        """Those of the paper's model."""
        model = self.model
        utility = np.where(self.predicted, delta, NEVER)
        if model.has_random_coefficient:
            deviation = np.sqrt(model.layout.part(parameters, "variance").clip(0))
            taste = deviation[model.cell_group[model.choices.bundle_cell]] * model.attribute * self.predicted
            nodes = model.specification.quadrature_nodes
        else:
            taste = np.zeros(len(utility))
            nodes = 1
        nesting = self._nesting(parameters)
        inside, outside = probabilities(model.choices.graph, nesting, utility, taste, *quadrature(nodes))
        return _Probabilities(inside * self.predicted, outside)

    def _log_odds(self, found: _Probabilities) -> Floats:
        buying = sums(self.model.choices.bundle_cell, found.inside, len(found.outside))
        with np.errstate(divide="ignore"):
            return np.log(np.where(buying > 0, buying, np.nan) / found.outside)

    def _nested_probabilities(self, parameters: Floats, delta: Floats, cell_effects: Floats) -> Floats:
        """With the category nest, the odds of buying follow only μ times the differences in G between a group's cells.

        The `cell_effects`, which `delta` holds too, are part of τ, and so count in full.
        """
        plain = self._probabilities(parameters, delta)
        mu = self.model.mu(parameters)
        if mu == 1:
            return plain.inside
        log_odds = self._log_odds(plain)
        log_size = pd.Series(log_odds - cell_effects)
        above_mean = log_size - log_size.groupby(self.model.cell_group).transform("mean")
        scale = expit(log_odds - (1 - mu) * above_mean.to_numpy()) / expit(log_odds)
        return plain.inside * np.nan_to_num(scale)[self.model.choices.bundle_cell]
