"""An estimator's moments, used again: within bounds on λ, on resampled clusters, and for robust sets."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError, NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.linear import Clusters, require_identification
from bundledemand.econometrics.moments import Linearised, Moments, minimise, sandwich
from bundledemand.econometrics.robust import RobustSet, s_statistic
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.linear_moments import LinearMoments
from bundledemand.ponl.estimators.observations import Observations, observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.solvers import newton
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

# The step that may be left, in standard errors, squared. Rounding in the objective can hide a smaller one.
TOLERANCE = 1e-8
# A λ that ends this close to its upper bound is put on it.
SNAP = 1e-4
MOST_RESAMPLES = 50
ROBUST_TESTS = ("S", "S, just identified")

PonlMoments = LevelMoments | LinearMoments


class Refit(NamedTuple):
    parameters: Floats
    covariance: Floats
    gap: float

    @property
    def converged(self) -> bool:
        return self.gap <= TOLERANCE


def moments_of(model: PonlModel, rows: Observations | None = None) -> PonlMoments:
    rows = observations(model, Flow("refit")) if rows is None else rows
    return LinearMoments(model, rows) if model.estimator == "c2sls" else LevelMoments(model, rows)


def restrict(moments: PonlMoments, start: Floats, logit: bool = False) -> Refit:
    """The minimum of the weighted moments with every λ at most 1, or equal to 1. A λ at 1 counts as known."""
    lower, upper = moments.model.bounds(NESTING_FLOOR, 1)
    held = moments.model.is_nesting
    if not logit:
        start = minimise(moments, start, lower, upper).parameters
        held = start > upper - SNAP
    found = minimise(moments, start, np.where(held, upper, lower), upper).parameters
    try:
        return Refit(found, *sandwich(moments, found, ~held))
    except NotApplicable:
        return Refit(found, np.full((len(found), len(found)), np.nan), np.inf)


class Projection:
    """What `restrict` would make of other estimates near these, to first order."""

    def __init__(self, moments: PonlMoments, estimate: Floats, restricted: Floats) -> None:
        self._metric = moments.instruments.root_weight @ moments.jacobian(restricted)
        self._upper = moments.model.bounds(NESTING_FLOOR, 1)[1]
        self._offset = np.zeros(len(estimate))
        self._offset = restricted - self(estimate)

    def __call__(self, parameters: Floats) -> Floats:
        nearest = lsq_linear(self._metric, self._metric @ parameters, (-np.inf, self._upper), method="bvls").x
        return np.where(nearest < self._upper, np.minimum(nearest + self._offset, self._upper), self._upper)


class Resample(NamedTuple):
    """`rejected` counts the resamples before this one that gave no usable estimate."""

    parameters: Floats
    market_counts: Ints
    rejected: int


def draw_resample(model: PonlModel, start: Floats, rng: np.random.Generator) -> Resample:
    """The first resample whose estimates converge and lie in the model's range."""
    for rejected in range(MOST_RESAMPLES):
        with suppress(InputError):
            parameters, counts = _resample(model, start, rng)
            if parameters is not None and not model.range_problems(parameters, NESTING_FLOOR):
                return Resample(parameters, counts, rejected)
    raise InputError(
        f"{MOST_RESAMPLES} resamples in a row gave no estimates in the model's range. The clusters are too few or "
        "too unlike for bootstrap_method=resample; choose a specification with fewer parameters."
    )


def _resample(model: PonlModel, start: Floats, rng: np.random.Generator) -> tuple[Floats | None, Ints]:
    """Estimates within λ ≤ 1 from clusters drawn with replacement, or None, and how often each market was drawn.

    Where clusters cut across markets, every market counts once.
    """
    tables, rows = model.tables, observations(model, Flow("resample"))
    level, weights = model.specification.cluster, np.ones(len(tables.market_names), dtype=np.int64)
    if level in ("market", "store", "period"):
        cluster = tables.markets[level].factorize()[0]
        drawn = _multiplicities(cluster, rng)
        weights[tables.cell_market], repeats = drawn, drawn[rows.cell]
    else:
        repeats = _multiplicities(Clusters(len(rows.cell), rows.cluster_codes(model)).codes, rng)
    rows = rows.pick(np.repeat(np.arange(len(repeats)), repeats))
    moments = moments_of(model, rows if model.estimator == "c2sls" else rows.pick(rows.estimable(model)))
    if isinstance(moments, LinearMoments):
        specification = model.specification
        solution = newton(
            moments.regression, model.nest_parameter, specification.tolerance, specification.max_iterations
        )
        solution = solve_mixed(model, moments.regression, solution)[0] if model.variance_names else solution
        if (model.split(solution.parameters)[1] <= 1).all():
            return solution.parameters if solution.converged else None, weights
    if not np.isfinite(moments.residuals(start)).all():
        return None, weights
    require_identification(moments.regressors(start), moments.instruments, model.parameter_names)
    found = restrict(moments, start)
    return found.parameters if found.converged else None, weights


def _multiplicities(cluster: Ints, rng: np.random.Generator) -> Ints:
    count = cluster.max() + 1
    return np.bincount(rng.integers(count, size=count), minlength=count)[cluster]


def robust_set(model: PonlModel, estimate: Floats, covariance: Floats, tested: int = 1) -> tuple[RobustSet, str]:
    """The set for `tested` parameters at a time, and which of `ROBUST_TESTS` it inverts.

    Where S rejects every value, it is taken on just the combinations of moments that the estimator sets to zero.
    Filling an empty set cannot lower its coverage. With a random coefficient the moments are linearised.
    """
    moments: Moments = Linearised(moments_of(model), estimate) if model.variance_names else moments_of(model)
    # C2SLS's moments exist at any λ; those in levels only within the search's bounds.
    bounds = model.layout.bounds()

    def with_instruments(basis: Floats) -> RobustSet:
        count, clusters = basis.shape[1], moments.clusters.count
        return RobustSet(
            s_statistic(moments, basis), count, estimate, covariance, bounds, clusters * (clusters > count)
        )

    found = with_instruments(moments.instruments.basis)
    if moments.clusters.count <= moments.instruments.count or not found.is_empty(tested):
        return found, ROBUST_TESTS[0]
    combinations = np.linalg.qr(moments.instruments.solver(moments.jacobian(estimate)).T)[0]
    return with_instruments(moments.instruments.basis @ combinations), ROBUST_TESTS[1]
