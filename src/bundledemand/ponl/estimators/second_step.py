"""The category nest's μ, given the first step's α, β and λ, with errors that allow for both. It is our extension.

The first step has an effect for each cell, and so learns only from differences within one. The second learns from the
cells' totals. It has no effects for periods, so a shock to one period's demand is in its error. That error is therefore
clustered by period, or as the first step's is if that makes it larger.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.econometrics.bootstrap import multiplicities
from bundledemand.econometrics.diagnostics import CRITICAL, STRENGTH, first_stage_strength
from bundledemand.econometrics.gmm import Search, minimise
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.robust import RobustSet, s_statistic
from bundledemand.ponl.estimators.category_index import CategoryIndex, Index
from bundledemand.ponl.estimators.category_moments import CategoryMoments
from bundledemand.ponl.model.model import PonlModel

SEARCH = Search(most_evaluations=50, step_tolerance=1e-10, objective_tolerance=1e-14, scale=1.0)
STARTING_MU = 0.7
# The step in μ that may be left.
TOLERANCE = 1e-6
# The levels of `cluster` that hold whole markets. For the others, the second step's own clusters are markets.
WHOLE_MARKETS = ("market", "store", "period")


class FirstStep(NamedTuple):
    """An estimate without μ. `shifts` has a row for each cluster, by its identifier: how far it moves the estimate."""

    parameters: Floats
    shifts: pd.DataFrame

    @classmethod
    def of(cls, parameters: Floats, influence: Floats, clusters: Clusters) -> Self:
        """From the `influence` of a `Sandwich`."""
        return cls(parameters, pd.DataFrame(-influence.T, index=clusters.ids))

    @property
    def covariance(self) -> Floats:
        return self.shifts.to_numpy().T @ self.shifts.to_numpy()


class BothSteps(NamedTuple):
    """All parameters and their covariance, and what the second step reports.

    Attributes:
        parameters: With μ last. It is NaN if it was not found.
        covariance: Zero for a μ that is given.
        strength: For an estimated μ, a row of its instrument's strength.
        level: The column of `markets` by which the second step is clustered.
        clusters: The number of those clusters.
        coverage: The share of purchases whose prices ln G follows.
    """

    parameters: Floats
    covariance: Floats
    strength: pd.DataFrame | None = None
    level: str | None = None
    clusters: int = 0
    coverage: float = np.nan

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.parameters).all())


class SecondStep:
    """Adds μ to first-step estimates of a model with the category nest.

    Args:
        model: The model.
        level: The column of `markets` by which an estimated μ is clustered. `after` chooses one if there is none, and
            the other methods need it.
    """

    def __init__(self, model: PonlModel, level: str | None = None) -> None:
        self._model = model
        self._level = level
        self._cluster: str = model.specification.cluster

    @cached_property
    def _index(self) -> CategoryIndex:
        return CategoryIndex(self._model.first_step())

    def after(self, first: FirstStep) -> BothSteps:
        """Stack the two steps' moments. Where their clusters differ, the two are taken to be independent."""
        if not self._model.estimates_mu:
            given = float(self._model.specification.category_nest)
            return BothSteps(np.append(first.parameters, given), np.pad(first.covariance, (0, 1)))
        with np.errstate(all="ignore"):
            index = self._index.at(first.parameters, errors=np.sqrt(np.diag(first.covariance)))
            own_level = self._cluster if self._cluster in WHOLE_MARKETS else "market"
            moments = {level: CategoryMoments(self._model, index, level) for level in (own_level, "period")}
            mu = self._solve(moments[own_level], index)
        parameters = np.append(first.parameters, mu)
        if np.isnan(mu):
            return BothSteps(parameters, np.pad(first.covariance, (0, 1), constant_values=np.nan))

        solution = np.append(index.parameters, mu)
        level = self._level or max(moments, key=lambda name: np.linalg.norm(moments[name].scores(solution)))
        chosen = moments[level]
        return BothSteps(
            parameters,
            self._covariance(first, chosen, solution, shares_clusters=level == self._cluster),
            strength=_strength(chosen, solution),
            level=level,
            clusters=chosen.clusters.count,
            coverage=self._index.coverage,
        )

    def on_resample(self, first: Floats, market_counts: Ints, rng: np.random.Generator) -> float:
        """μ for a resample's first step. Clusters that the first step did not draw are drawn here."""
        tables = self._model.tables
        level = self._level
        if level is None:
            return float(self._model.specification.category_nest)
        if level == self._cluster:
            cell_counts = market_counts[tables.cell_market]
        else:
            cell_counts = multiplicities(tables.markets[level].factorize()[0], rng)
        index = self._index.at(first)
        return self._solve(CategoryMoments(self._model, index, level, cell_counts), index)

    def robust_interval(self, first: RobustSet, parameters: Floats, covariance: Floats) -> tuple[float, float]:
        """The values of μ at which the other parameters can keep the sum of the two steps' S from rejecting."""
        model = self._model
        assert self._level is not None
        errors = np.sqrt(np.diag(covariance))
        index = self._index.at(model.without_mu(parameters), model.without_mu(errors))
        moments = CategoryMoments(model, index, self._level)
        second = s_statistic(moments, moments.instruments.basis)

        def both(point: Floats) -> tuple[float, Floats]:
            first_value, first_gradient = first.statistic(model.without_mu(point))
            second_value, second_gradient = second(point)
            return first_value + second_value, np.append(first_gradient, 0) + second_gradient

        most = first.most + moments.clusters.count if first.most else 0
        found = RobustSet(both, first.moments + 1, parameters, covariance, model.layout.bounds(), most)
        return found.interval(model.layout.place("mu").start)

    def _solve(self, moments: CategoryMoments, index: Index) -> float:
        """The μ at which the moment is zero, or NaN."""
        lower, upper = self._model.layout.bounds()
        start = np.append(index.parameters, STARTING_MU)
        is_mu = self._model.layout.flags("mu")
        bounds = (np.where(is_mu, lower, start), np.where(is_mu, upper, start))
        found = minimise(moments, start, bounds, SEARCH).parameters
        step = moments.values(found) / moments.jacobian(found)[:, is_mu]
        return self._model.mu(found) if index.converged and abs(step.item()) < TOLERANCE else np.nan

    def _covariance(
        self, first: FirstStep, moments: CategoryMoments, parameters: Floats, shares_clusters: bool
    ) -> Floats:
        """A cluster moves μ through its own moment, and through what it does to the first step's estimate."""
        slopes = moments.jacobian(parameters).ravel()
        by_first_step = self._model.without_mu(slopes)
        by_mu = self._model.layout.part(slopes, "mu").item()
        inherited = first.shifts.assign(mu=-(first.shifts @ by_first_step) / by_mu)
        direct = pd.DataFrame({"mu": -moments.scores(parameters).ravel() / by_mu}, index=moments.clusters.ids)
        shifts = pd.concat([inherited, direct.reindex(columns=inherited.columns, fill_value=0.0)])
        if shares_clusters:
            shifts = shifts.groupby(level=0).sum()
        return shifts.to_numpy().T @ shifts.to_numpy()


def _strength(moments: CategoryMoments, parameters: Floats) -> pd.DataFrame:
    by_mu = moments.regressors(parameters)[:, -1:]
    no_controls = by_mu[:, :0]
    strength = first_stage_strength(by_mu, no_controls, moments.instruments.basis, moments.clusters)
    return pd.DataFrame(strength, index=pd.Index(["mu"], name="parameter"), columns=[*STRENGTH, *CRITICAL])
