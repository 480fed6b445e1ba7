"""The counts that the model expects at a market's prices, without that market's own demand shocks."""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, offsets, sums
from bundledemand.ponl.model.choices import Bundles
from bundledemand.ponl.model.heterogeneity import quadrature
from bundledemand.ponl.model.kernels import probabilities
from bundledemand.ponl.model.model import PonlModel

# The most popular bundles are predicted in every cell, up to this many in all. The supply side then needs about 1 GB.
MOST_BUNDLES = 1_000_000
# A bundle of several products is predicted only if the group bought it this often.
FEWEST_MIXED = 3
MOST_ROUNDS = 60
# Predicted totals must be this close to the observed ones, in Poisson standard deviations.
TOLERANCE = 1e-3
# What a resample that lost every purchase of a bundle, store or period is taken to hold.
FEWEST_PURCHASES = 0.1
# That floor makes the bundles' totals exceed the stores', so that not all can be met. The search then ends once no
# utility moves by more than this.
AT_REST = 1e-8
# The utility of a bundle that is not predicted.
NEVER = -100.0
# Below this share of purchases, users are told that the rest is not predicted.
LEAST_COVERAGE = 0.5


class _Candidates(NamedTuple):
    """Bundles that cells might be given: each one's cell, and its place among the labels."""

    cell: Ints
    code: Ints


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
        nesting = self.model.layout.part(parameters, "lambda")[self.model.nest_parameter]
        trips = self.model.tables.markets["trips"].to_numpy()[self.model.choices.bundle_cell]
        targets = _Targets(self, nesting, market_weights)
        delta = targets.start(self._utilities(parameters))
        for _ in range(MOST_ROUNDS):
            expected = self._probabilities(parameters, nesting, delta) * trips
            of_kinds, of_cells = targets.totals(expected)
            if targets.are_met(of_kinds, of_cells):
                return expected, True
            move = targets.move(of_kinds, of_cells)
            if np.abs(move[targets.counted]).max(initial=0) < AT_REST:
                return expected, True
            delta += move
        return expected, False

    def _utilities(self, parameters: Floats) -> Floats:
        """xβ - αp, where a bundle's x is its offers', weighted by ω. A missing x is taken at its mean."""
        model = self.model
        choices = model.choices
        x = np.where(np.isnan(model.characteristics), np.nanmean(model.characteristics, axis=0), model.characteristics)
        appeal = (x @ model.layout.part(parameters, "beta"))[model.edge_price_rows]
        alpha = model.layout.part(parameters, "alpha")[model.cell_group[choices.bundle_cell]]
        return choices.over_edges(np.exp(choices.graph.log_weight) * appeal) - alpha * model.bundle_prices

    def _probabilities(self, parameters: Floats, nesting: Floats, delta: Floats) -> Floats:
        model = self.model
        utility = np.where(self.predicted, delta, NEVER)
        if model.has_random_coefficient:
            deviation = np.sqrt(model.layout.part(parameters, "variance").clip(0))
            taste = deviation[model.cell_group[model.choices.bundle_cell]] * model.attribute * self.predicted
            nodes = model.specification.quadrature_nodes
        else:
            taste = np.zeros(len(utility))
            nodes = 1
        inside, _ = probabilities(model.choices.graph, nesting, utility, taste, *quadrature(nodes))
        return inside * self.predicted


class _Targets:
    """The weighted totals that predictions must meet, by kind, store and period, and the steps towards them.

    Attributes:
        counted: whether each bundle enters the totals.
    """

    def __init__(self, predictor: Predictor, nesting: Floats, market_weights: Floats | Ints | Flags) -> None:
        model = predictor.model
        choices = model.choices
        tables = model.tables
        self._kind = predictor.kind
        self._kinds = len(predictor.first_of_kind)
        self._cell = choices.bundle_cell
        self._cell_group = model.cell_group
        effects = model.specification.fixed_effects
        self._places = [tables.markets[name].factorize()[0] for name in ("store", "period") if name in effects]

        # Shares and weighted totals are scaled to look like counts, for which the floor and tolerance are meant.
        unit = 1 if tables.counted else 100 * choices.cells / predictor.count.sum()
        self._weight = market_weights[tables.cell_market].astype(float) * unit
        trips = tables.markets["trips"].to_numpy()
        self._trips = trips * self._weight
        self._chances = self._by_kind(unit * trips[self._cell])
        observed = predictor.count * predictor.predicted * self._weight[self._cell]
        self._of_kinds = self._by_kind(observed).clip(FEWEST_PURCHASES)
        self._of_cells = sums(self._cell, observed, choices.cells)
        self.counted = predictor.predicted & (self._weight[self._cell] > 0)
        self._active = self._by_kind(self.counted) > 0

        # The edges of each kind, in nests that pool a group's markets.
        self._edge_kind, edge = expand(choices.graph.bundle_edges, predictor.first_of_kind)
        nest = choices.graph.edge_nest[edge]
        group = model.cell_group[self._cell[predictor.first_of_kind]]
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

    def are_met(self, of_kinds: Floats, of_cells: Floats) -> bool:
        gaps = [(self._of_kinds - of_kinds) / np.sqrt(self._of_kinds)]
        for place in self._places:
            wanted = _floored_totals(place, self._of_cells)
            gaps.append((wanted - _floored_totals(place, of_cells)) / np.sqrt(wanted + 1))
        return bool(max(np.abs(gap).max() for gap in gaps) < TOLERANCE)

    def move(self, of_kinds: Floats, of_cells: Floats) -> Floats:
        """The change in each bundle's utility that would be exact in one market with disjoint nests."""
        wanted = self._allocation * self._of_kinds[self._edge_kind]
        found = self._allocation * of_kinds[self._edge_kind]
        nest_gap = sums(self._edge_kind, self._allocation * _log_gap(self._edge_nest, wanted, found), self._kinds)
        by_kind = self._nesting * np.log(self._of_kinds / of_kinds) + (1 - self._nesting) * nest_gap

        wanted_outside = self._trips - self._of_cells
        found_outside = self._trips - of_cells
        by_cell = -_log_gap(self._cell_group + 1, wanted_outside, found_outside)
        for place in self._places:
            own = _log_gap(place, self._of_cells, of_cells) - _log_gap(place, wanted_outside, found_outside)
            has_weight = np.bincount(place, self._trips)[place] > 0
            by_cell += (own - np.average(own, weights=self._trips)) * has_weight
        return by_kind[self._kind] + by_cell[self._cell]

    def _by_kind(self, per_bundle: Floats | Flags) -> Floats:
        return sums(self._kind, per_bundle, self._kinds)


def _floored_totals(level: Ints, values: Floats) -> Floats:
    return np.bincount(level, values).clip(FEWEST_PURCHASES)


def _log_gap(level: Ints, wanted: Floats, found: Floats) -> Floats:
    """For each element, the log of its level's wanted total over the total that was found."""
    return np.log(_floored_totals(level, wanted) / _floored_totals(level, found))[level]
