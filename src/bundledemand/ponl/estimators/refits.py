"""An estimator's moments, used again: within bounds on λ and μ, and for robust sets."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.gmm import Sandwich, Search, minimise
from bundledemand.econometrics.moments import Linearised, ResidualMoments
from bundledemand.econometrics.robust import RobustSet, s_statistic
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.linear_moments import LinearMoments
from bundledemand.ponl.estimators.observations import Observations, observations
from bundledemand.ponl.estimators.second_step import FirstStep, SecondStep
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

SEARCH = Search(most_evaluations=200, step_tolerance=1e-9, objective_tolerance=1e-14, scale="jac")
# The step that may be left, in standard errors, squared. Rounding in the objective can hide a smaller one.
TOLERANCE = 1e-8
# A λ that ends this close to its upper bound is put on it.
SNAP = 1e-4
# The tests that a robust set may invert: on all moments, or on the combinations that the estimator sets to zero.
FULL_TEST = "S"
JUST_IDENTIFIED_TEST = "S, just identified"

PonlMoments = LevelMoments | LinearMoments


class Refit(NamedTuple):
    """An estimate within bounds.

    `gap` is its distance from the minimum, as `Sandwich.gap` measures it, and `influence` is that of the sandwich.
    """

    parameters: Floats
    covariance: Floats
    gap: float
    influence: Floats | None = None

    @property
    def converged(self) -> bool:
        return self.gap <= TOLERANCE


def moments_of(model: PonlModel, rows: Observations | None = None) -> PonlMoments:
    """The moments of the model's estimator, on its own rows or on those given. They do not depend on μ."""
    model = model.first_step()
    if rows is None:
        rows = observations(model, Flow("refit"))
    return LevelMoments(model, rows) if model.traits.in_levels else LinearMoments(model, rows)


def restrict(moments: PonlMoments, start: Floats, logit: bool = False) -> Refit:
    """The minimum of the weighted moments with every λ at most 1, or equal to 1. A λ at 1 counts as known."""
    lower, upper = moments.model.bounds(NESTING_FLOOR, 1)
    if logit:
        held = moments.model.is_nesting
    else:
        start = minimise(moments, start, (lower, upper), SEARCH).parameters
        held = start > upper - SNAP
    found = minimise(moments, start, (np.where(held, upper, lower), upper), SEARCH)
    return _refit_at(moments, found.parameters, free=~held)


def _refit_at(moments: PonlMoments, parameters: Floats, free: Flags) -> Refit:
    """The covariance is zero for the parameters that are not free."""
    covariance = np.zeros((len(parameters), len(parameters)))
    try:
        solver = moments.instruments.solver(moments.jacobian(parameters)[:, free])
    except NotApplicable:
        return Refit(parameters, np.full_like(covariance, np.nan), gap=np.inf)
    sandwich = Sandwich(solver, moments.scores(parameters))
    covariance[np.ix_(free, free)] = sandwich.covariance
    influence = np.zeros((len(parameters), moments.clusters.count))
    influence[free] = sandwich.influence
    return Refit(parameters, covariance, sandwich.gap(moments.values(parameters)), influence)


def within_one(model: PonlModel, estimate: Refit, second_step: SecondStep | None) -> Refit:
    """The estimate with every λ at most 1, and then μ estimated again, and held at 1 if it is above."""
    if (model.layout.part(estimate.parameters, "lambda") > 1).any():
        moments = moments_of(model)
        estimate = restrict(moments, model.without_mu(estimate.parameters))
        if second_step is not None:
            influence = estimate.influence
            if influence is None:
                influence = np.full((len(estimate.parameters), moments.clusters.count), np.nan)
            both = second_step.after(FirstStep.of(estimate.parameters, influence, moments.clusters))
            estimate = Refit(both.parameters, both.covariance, estimate.gap if both.converged else np.inf)
    if not model.mu(estimate.parameters) > 1:
        return estimate
    free = ~model.layout.flags("mu")
    covariance = np.where(np.outer(free, free), estimate.covariance, 0)
    return Refit(np.where(free, estimate.parameters, 1), covariance, estimate.gap)


class Projection:
    """What `within_one` would make of other estimates near these, to first order.

    Args:
        model: The model.
        estimate: The unrestricted estimate.
        covariance: Its covariance, which says how μ moves with the other parameters.
        usable: The restricted estimate, or the same one if it needs no restriction.
    """

    def __init__(self, model: PonlModel, estimate: Floats, covariance: Floats, usable: Floats) -> None:
        self._model = model
        self._of_first_step: Callable[[Floats], Floats] = np.copy
        self._mu_slopes: Floats = np.zeros(len(model.without_mu(estimate)))
        self._mu_offset = 0.0
        if not (model.layout.part(estimate, "lambda") > 1).any():
            return
        self._of_first_step = _NestingProjection(moments_of(model), *map(model.without_mu, (estimate, usable)))
        if model.estimates_mu:
            first = ~model.layout.flags("mu")
            self._mu_slopes = np.linalg.lstsq(covariance[np.ix_(first, first)], covariance[first, ~first])[0]
            # What the first order misses at the estimate itself.
            self._mu_offset = model.mu(usable) - model.mu(self(estimate))

    def __call__(self, parameters: Floats) -> Floats:
        model = self._model
        first = model.without_mu(parameters)
        projected = self._of_first_step(first)
        if not model.has_category_nest:
            return projected
        mu = model.mu(parameters) + self._mu_slopes @ (projected - first) + self._mu_offset
        return np.append(projected, np.minimum(mu, 1))


class _NestingProjection:
    """What `restrict` would make of other estimates near these, to first order."""

    def __init__(self, moments: PonlMoments, estimate: Floats, restricted: Floats) -> None:
        self._metric = moments.root_weight @ moments.jacobian(restricted)
        _, self._upper = moments.model.bounds(NESTING_FLOOR, 1)
        # What the first order misses at the estimate itself.
        self._offset = restricted - self._nearest(estimate).clip(max=self._upper)

    def __call__(self, parameters: Floats) -> Floats:
        nearest = self._nearest(parameters)
        return np.where(nearest < self._upper, np.minimum(nearest + self._offset, self._upper), self._upper)

    def _nearest(self, parameters: Floats) -> Floats:
        return lsq_linear(self._metric, self._metric @ parameters, (-np.inf, self._upper), method="bvls").x


def robust_set(model: PonlModel, estimate: Floats, covariance: Floats, tested: int = 1) -> tuple[RobustSet, str]:
    """The set for `tested` parameters at a time, and the test that it inverts.

    Where S rejects every value, it is taken on just the combinations of moments that the estimator sets to zero.
    Filling an empty set cannot lower its coverage. With a random coefficient the moments are linearised. The set is
    that of the first step, which has no μ.
    """
    kept = ~model.layout.flags("mu")
    estimate = estimate[kept]
    covariance = covariance[np.ix_(kept, kept)]
    model = model.first_step()
    moments: ResidualMoments = moments_of(model)
    if model.has_random_coefficient:
        moments = Linearised(moments, estimate)
    instruments = moments.instruments
    clusters = moments.clusters.count

    def with_instruments(basis: Floats) -> RobustSet:
        count = basis.shape[1]
        # S is at most the number of clusters, and says nothing unless they outnumber the moments.
        most = clusters if clusters > count else 0
        return RobustSet(s_statistic(moments, basis), count, estimate, covariance, model.layout.bounds(), most)

    found = with_instruments(instruments.basis)
    if clusters <= instruments.count or not found.is_empty(tested):
        return found, FULL_TEST
    combinations, _ = np.linalg.qr(instruments.solver(moments.jacobian(estimate)).T)
    return with_instruments(instruments.basis @ combinations), JUST_IDENTIFIED_TEST
