"""An estimator's moments, used again: within bounds on λ, on resampled clusters, and for robust sets."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError, NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.gmm import Sandwich, Search, minimise
from bundledemand.econometrics.linear import Clusters, require_identification
from bundledemand.econometrics.moments import Linearised, ResidualMoments
from bundledemand.econometrics.robust import RobustSet, s_statistic
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.linear_moments import LinearMoments
from bundledemand.ponl.estimators.observations import Observations, observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.solvers import Solution, newton
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

SEARCH = Search(most_evaluations=200, step_tolerance=1e-9, objective_tolerance=1e-14, scale="jac")
# The step that may be left, in standard errors, squared. Rounding in the objective can hide a smaller one.
TOLERANCE = 1e-8
# A λ that ends this close to its upper bound is put on it.
SNAP = 1e-4
MOST_RESAMPLES = 50
# The tests that a robust set may invert: on all moments, or on the combinations that the estimator sets to zero.
FULL_TEST = "S"
JUST_IDENTIFIED_TEST = "S, just identified"

PonlMoments = LevelMoments | LinearMoments


class Refit(NamedTuple):
    """An estimate within bounds. `gap` is its distance from the minimum, as `Sandwich.gap` measures it."""

    parameters: Floats
    covariance: Floats
    gap: float

    @property
    def converged(self) -> bool:
        return self.gap <= TOLERANCE


def moments_of(model: PonlModel, rows: Observations | None = None) -> PonlMoments:
    """The moments of the model's estimator, on its own rows or on those given."""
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
    return Refit(parameters, covariance, sandwich.gap(moments.values(parameters)))


class Projection:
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


class Resample(NamedTuple):
    """An estimate from clusters drawn with replacement.

    Attributes:
        parameters: The estimate, with every λ at most 1.
        market_counts: How often each market was drawn. Where clusters cut across markets, every market counts once.
        rejected: The resamples before this one that gave no usable estimate.
    """

    parameters: Floats
    market_counts: Ints
    rejected: int


def draw_resample(model: PonlModel, start: Floats, rng: np.random.Generator) -> Resample:
    """The first resample whose estimates converge and lie in the model's range."""
    for rejected in range(MOST_RESAMPLES):
        with suppress(InputError):
            rows, market_counts = _resampled_rows(model, rng)
            parameters = _estimate_within_one(moments_of(model, rows), start)
            if parameters is not None and not model.range_problems(parameters, NESTING_FLOOR):
                return Resample(parameters, market_counts, rejected)
    raise InputError(
        f"{MOST_RESAMPLES} resamples in a row gave no estimates in the model's range. The clusters are too few or "
        "too unlike for bootstrap_method=resample; choose a specification with fewer parameters."
    )


def _resampled_rows(model: PonlModel, rng: np.random.Generator) -> tuple[Observations, Ints]:
    """The rows of clusters drawn with replacement, and how often each market was drawn."""
    tables = model.tables
    level = model.specification.cluster
    rows = observations(model, Flow("resample"))
    market_counts = np.ones(len(tables.market_names), dtype=np.int64)
    if level in ("market", "store", "period"):
        cell_counts = _multiplicities(tables.markets[level].factorize()[0], rng)
        market_counts[tables.cell_market] = cell_counts
        repeats = cell_counts[rows.cell]
    else:
        repeats = _multiplicities(Clusters(len(rows.cell), rows.cluster_codes(model)).codes, rng)
    drawn = rows.pick(np.repeat(np.arange(len(repeats)), repeats))
    if model.traits.in_levels:
        drawn = drawn.pick(drawn.estimable(model))
    return drawn, market_counts


def _multiplicities(cluster: Ints, rng: np.random.Generator) -> Ints:
    """How often each element's cluster is drawn."""
    count = cluster.max() + 1
    return np.bincount(rng.integers(count, size=count), minlength=count)[cluster]


def _estimate_within_one(moments: PonlMoments, start: Floats) -> Floats | None:
    """The estimate with every λ at most 1, or None if it does not converge."""
    model = moments.model
    if isinstance(moments, LinearMoments):
        solution = _fixed_point(moments)
        if (model.layout.part(solution.parameters, "lambda") <= 1).all():
            return solution.parameters if solution.converged else None
    if not np.isfinite(moments.residuals(start)).all():
        return None
    require_identification(moments.regressors(start), moments.instruments, model.parameter_names)
    found = restrict(moments, start)
    return found.parameters if found.converged else None


def _fixed_point(moments: LinearMoments) -> Solution:
    model = moments.model
    specification = model.specification
    solution = newton(moments.regression, model.nest_parameter, specification.tolerance, specification.max_iterations)
    if model.has_random_coefficient:
        solution, _ = solve_mixed(model, moments.regression, solution)
    return solution


def robust_set(model: PonlModel, estimate: Floats, covariance: Floats, tested: int = 1) -> tuple[RobustSet, str]:
    """The set for `tested` parameters at a time, and the test that it inverts.

    Where S rejects every value, it is taken on just the combinations of moments that the estimator sets to zero.
    Filling an empty set cannot lower its coverage. With a random coefficient the moments are linearised.
    """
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
