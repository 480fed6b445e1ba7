"""The moment that identifies μ: a Poisson regression of a cell's purchases on ln G, with an instrument.

With n the trips that buy and n_0 the others, n / (n_0 + 1) has the mean e^τ G^μ. So

    u = n / (n_0 + 1) × exp(-μ ln G - fixed effects)        E[z (u - 1)] = 0

The error multiplies the mean, as Mullahy's does, so that the moment holds where prices respond to it.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import NotApplicable
from bundledemand.econometrics.linear import Clusters, InstrumentSet
from bundledemand.econometrics.moments import ResidualMoments
from bundledemand.econometrics.multiplicative import Dummies, Exponential, without_empty_levels
from bundledemand.ponl.estimators.category_index import Index
from bundledemand.ponl.model.model import PonlModel
from bundledemand.reading.periods import period_order

# By default a season is this part of all periods, and no longer than a quarter's weeks.
SEASONS = 4
LONGEST_SEASON = 13
WITHOUT_ESTIMATE = "Set category_nest to none, or to a number in (0, 1]."


class _Point(NamedTuple):
    """u at some parameters, and its derivative once the fixed effects have adjusted, for every row."""

    parameters: Floats
    u: Floats
    changes: Floats


def seasons(model: PonlModel) -> Ints:
    """Each cell's season. Seasons are runs of periods, as equal in length as they can be."""
    period = period_order(model.tables.markets["period"]).numbers
    periods = period.max() + 1
    length = model.specification.season_periods or np.clip(ceil(periods / SEASONS), 2, LONGEST_SEASON)
    return period * max(round(periods / length), 1) // periods


class CategoryMoments(ResidualMoments):
    """The moment as a function of all parameters, in which ln G is linear around those of the `index`.

    Its rows are cells, weighted by their trips times their group's rate of purchase.

    Args:
        model: The model with μ.
        index: ln G and its instrument.
        level: The column of `markets` whose values are the clusters.
        cell_counts: For a resample, how often each cell was drawn.
    """

    def __init__(self, model: PonlModel, index: Index, level: str, cell_counts: Ints | None = None) -> None:
        tables = model.tables
        self._model = model
        self._index = index
        trips = tables.markets["trips"].to_numpy()
        weight = trips if cell_counts is None else trips * cell_counts
        codes = self._effect_codes()
        cells = np.flatnonzero(model.visited & (weight > 0) & np.isfinite(index.value + index.instrument))
        if len(cells):
            cells = cells[without_empty_levels([code[cells] for code in codes], tables.buying_trips[cells] > 0)]
        if not len(cells):
            raise NotApplicable(
                f"μ cannot be estimated, since no offer has a price where it did not sell. {WITHOUT_ESTIMATE}"
            )

        buying = tables.buying_trips[cells]
        exposure = trips[cells] - buying + (1 if tables.counted else 0)
        self._sold = buying > 0
        self._sold_cells = cells[self._sold]
        self._log_odds = np.log((buying / exposure)[self._sold])

        group = model.cell_group[cells]
        rate = sums(group, buying, len(model.groups)) / sums(group, trips[cells], len(model.groups)).clip(1e-300)
        expected = weight[cells] * rate[group]
        self._root = np.sqrt(expected / expected.mean())
        dummies = Dummies([code[cells] for code in codes])
        self._effects = Exponential(dummies, self._root**2, self._sold)
        raw = index.instrument[cells, None]
        root = self._root[:, None]
        self.instruments = InstrumentSet(root * (raw - raw.mean()), root * dummies.absorber(self._root**2)(raw))
        if not self.instruments.count or np.ptp(raw) == 0:
            raise NotApplicable(
                "μ cannot be estimated, since the prices that the instruments predict do not move the category as a "
                f"whole within a store and season. Bring more periods. {WITHOUT_ESTIMATE}"
            )
        self.clusters = Clusters(len(cells), tables.markets[level].factorize()[0][cells])
        self.cells = cells
        self._last: _Point | None = None

    def residuals(self, parameters: Floats) -> Floats:
        return self._root * (self._at(parameters).u - 1)

    def regressors(self, parameters: Floats) -> Floats:
        return self._root[:, None] * self._at(parameters).changes

    def _effect_codes(self) -> list[Ints]:
        """Each cell's group, and its store and season where the specification has effects for stores and periods."""
        model = self._model
        codes = [model.cell_group + 1]
        if "store" in model.specification.fixed_effects:
            codes.append(model.tables.markets["store"].factorize()[0])
        if "period" in model.specification.fixed_effects:
            codes.append(seasons(model))
        return codes

    def _at(self, parameters: Floats) -> _Point:
        if self._last is not None and np.array_equal(self._last.parameters, parameters):
            return self._last
        index = self._index
        mu = self._model.mu(parameters)
        slopes = index.slopes[self._sold_cells]
        log_size = index.value[self._sold_cells] + slopes @ (self._model.without_mu(parameters) - index.parameters)
        offset = self._log_odds - mu * log_size
        ones = np.ones(len(offset))
        effects = self._effects.solve(offset, scale=ones, factor=ones)

        u = np.zeros(len(self._sold))
        changes = np.zeros((len(self._sold), len(parameters)))
        if effects is None:
            return _Point(parameters, u + np.nan, changes + np.nan)
        u[self._sold] = np.exp(offset - effects)
        at_fixed_effects = -u[self._sold, None] * np.column_stack([mu * slopes, log_size])
        changes[self._sold] = self._effects.absorb(at_fixed_effects, u[self._sold])
        self._last = _Point(parameters.copy(), u, changes)
        return self._last
