"""The counts that the model expects at a market's prices, without that market's own demand shocks."""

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
NEVER = -100.0
# Below this share of purchases, users are told that the rest is not predicted.
LEAST_COVERAGE = 0.5


class Predictor:
    """Choice sets that hold each group's popular bundles wherever they are priced, and all that were bought.

    Arrays have an element per bundle of `model`. Those that are not `predicted` are too rare, or hold an offer whose
    price would reveal the sale. `code` is a bundle's place in `labels`. Only the markets `known` count for popularity.
    """

    def __init__(self, model: PonlModel, known: Flags | None = None) -> None:
        tables, groups = model.tables, len(model.groups)
        code, labels = tables.purchases["bundle"].factorize(sort=True)
        self.labels: list[str] = labels.tolist()
        self._trips, bought = tables.markets["trips"].to_numpy(), tables.purchases["trips"].to_numpy()
        starts, example = offsets(tables.contents.purchase, len(code)), np.unique(code, return_index=True)[1]
        used = np.ones(len(self._trips)) if known is None else known[tables.cell_market]

        cells = np.flatnonzero((self._trips > 0) & (model.cell_group >= 0))
        cells = cells[np.argsort(model.cell_group[cells], kind="stable")]
        of_group = offsets(model.cell_group[cells], groups)
        kind = code * groups + model.cell_group[tables.purchase_cell]
        total = sums(kind, bought * used[tables.purchase_cell], len(labels) * groups).reshape(-1, groups)
        rate = (total / sums(model.cell_group[cells], (self._trips * used)[cells], groups).clip(1e-300)).ravel()
        mixed = np.repeat(np.diff(starts)[example] > 1, groups)
        rate[mixed & (total.ravel() < FEWEST_MIXED) & tables.counted] = 0
        popular = np.argsort(-rate, kind="stable")[: np.count_nonzero(rate)]
        popular = popular[np.cumsum(np.diff(of_group)[popular % groups]) <= max(MOST_BUNDLES, len(code))]

        owner, place = expand(of_group, popular % groups)
        cell, content = cells[place], popular[owner] // groups
        everywhere = np.zeros(len(rate), dtype=bool)
        everywhere[popular] = True
        if known is None:
            # Elsewhere a product that the cell buys gets all its offers, which a price schedule is made of.
            pure = np.flatnonzero((rate > 0) & ~everywhere & ~mixed)
            nest = tables.contents.product[starts[example[pure // groups]]] * groups + pure % groups
            present = model.choices.nest_product * groups + model.cell_group[model.choices.nest_cell]
            owner, place = expand(offsets(nest, len(tables.products) * groups), present)
            cell = np.append(cell, model.choices.nest_cell[owner])
            content = np.append(content, pure[np.argsort(nest, kind="stable")][place] // groups)
        bundle, edge = expand(starts, example[content])
        row = tables.price_rows(tables.cell_market[cell[bundle]], *(part[edge] for part in tables.contents[1:]))
        usable = sums(bundle, (row < 0) | model.offer_counts.revealing[row], len(cell)) == 0
        wanted, observed = np.sort((cell * len(labels) + content)[usable]), tables.purchase_cell * len(labels) + code
        keys = np.sort(np.append(wanted, observed[find(wanted, observed) < 0]))
        cell, self.code = np.divmod(keys, len(labels))
        self.predicted: Flags = find(wanted, keys) >= 0
        self.count = sums(find(keys, observed), bought, len(keys))
        bundle, edge = expand(starts, example[self.code])
        self.bundles = Bundles(cell, np.ones(len(keys)), bundle, *(part[edge] for part in tables.contents[1:]))
        self.model = model.with_bundles(self.bundles)
        kinds = self.code * groups + model.cell_group[cell]
        self.everywhere: Flags = everywhere[kinds] & self.predicted
        _, self._example, self._kind = np.unique(kinds, return_index=True, return_inverse=True)

    @property
    def coverage(self) -> float:
        """The share of all purchases that are of predicted bundles."""
        return float(self.count @ self.predicted / self.count.sum())

    def expected(self, parameters: Floats, market_weights: Floats | Ints | Flags) -> tuple[Floats, bool]:
        """Each predicted bundle's count, and whether the fixed effects converged.

        There is one for each bundle and group, and for stores and periods as in the specification. They make the
        weighted totals equal the observed ones. A store or period without weight gets the mean effect.
        """
        model, choices, kind, kinds = self.model, self.model.choices, self._kind, len(self._example)
        cell, weight = choices.bundle_cell, market_weights[model.tables.cell_market].astype(float)
        # Shares and weighted totals are scaled to look like counts, for which the floor and tolerance are meant.
        unit = 1 if model.tables.counted else 100 * choices.cells / self.count.sum()
        scaled = weight * unit
        nesting = model.split(parameters)[1][model.nest_parameter]
        observed = self.count * self.predicted * scaled[cell]
        target = sums(kind, observed, kinds).clip(FEWEST_PURCHASES)
        buying, trips = sums(cell, observed, choices.cells), self._trips * scaled

        owner, edge = expand(choices.graph.bundle_edges, self._example)
        group, share = model.cell_group[cell[self._example]], np.exp(choices.graph.log_weight[edge])
        nest = choices.nest_product[choices.graph.edge_nest[edge]] * len(model.groups) + group[owner]
        scale = sums(owner, share * nesting[choices.graph.edge_nest[edge]], kinds)
        counted = self.predicted & (scaled[cell] > 0)
        active = sums(kind, counted, kinds) > 0
        places = [
            model.tables.markets[name].factorize()[0]
            for name in ("store", "period")
            if name in model.specification.fixed_effects
        ]

        def log_gap(level: Ints, wanted: Floats, found: Floats) -> Floats:
            totals = (np.bincount(level, values).clip(FEWEST_PURCHASES) for values in (wanted, found))
            return np.log(np.divide(*totals))[level]

        delta = self._utilities(parameters)
        start = np.log(target / sums(kind, unit * self._trips[cell], kinds)) - sums(kind, delta, kinds) / np.bincount(
            kind
        )
        delta += start[kind]
        for _ in range(MOST_ROUNDS):
            expected = self._probabilities(parameters, nesting, delta) * self._trips[cell]
            total = np.where(active, sums(kind, expected * scaled[cell], kinds).clip(1e-300), target)
            inside = sums(cell, expected, choices.cells) * scaled
            gaps = [(target - total) / np.sqrt(target)]
            for place in places:
                wanted, found = (np.bincount(place, values).clip(FEWEST_PURCHASES) for values in (buying, inside))
                gaps.append((wanted - found) / np.sqrt(wanted + 1))
            if converged := max(np.abs(gap).max() for gap in gaps) < TOLERANCE:
                break
            # The step that would be exact in one market with disjoint nests.
            of_nest = sums(owner, share * log_gap(nest, share * target[owner], share * total[owner]), kinds)
            step = (scale * np.log(target / total) + (1 - scale) * of_nest)[kind]
            shift = -log_gap(model.cell_group + 1, trips - buying, trips - inside)
            for place in places:
                own = log_gap(place, buying, inside) - log_gap(place, trips - buying, trips - inside)
                shift += (own - np.average(own, weights=trips)) * (np.bincount(place, trips)[place] > 0)
            move = step + shift[cell]
            if converged := np.abs(move[counted]).max(initial=0) < AT_REST:
                break
            delta += move
        return expected, bool(converged)

    def _utilities(self, parameters: Floats) -> Floats:
        """xβ - αp, where a bundle's x is its offers', weighted by ω. A missing x is taken at its mean."""
        model, choices = self.model, self.model.choices
        alpha, x = model.split(parameters)[0], model.characteristics
        x = np.where(np.isnan(x), np.nanmean(x, axis=0), x)
        appeal = (x @ parameters[len(alpha) : len(alpha) + x.shape[1]])[model.edge_price_rows]
        price = alpha[model.cell_group[choices.bundle_cell]] * model.bundle_prices
        return choices.over_edges(np.exp(choices.graph.log_weight) * appeal) - price

    def _probabilities(self, parameters: Floats, nesting: Floats, delta: Floats) -> Floats:
        model, delta = self.model, np.where(self.predicted, delta, NEVER)
        taste, nodes = delta, 1
        if model.variance_names:
            variance = parameters[len(model.mean_names) :].clip(0)[model.cell_group[model.choices.bundle_cell]]
            taste, nodes = np.sqrt(variance) * model.attribute * self.predicted, model.specification.quadrature_nodes
        return probabilities(model.choices.graph, nesting, delta, taste, *quadrature(nodes))[0] * self.predicted
