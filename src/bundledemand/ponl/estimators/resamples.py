"""Estimates from clusters that are drawn with replacement."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.econometrics.bootstrap import multiplicities
from bundledemand.econometrics.linear import Clusters, require_identification
from bundledemand.ponl.estimators.linear_moments import LinearMoments
from bundledemand.ponl.estimators.observations import Observations, observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.refits import PonlMoments, moments_of, restrict
from bundledemand.ponl.estimators.second_step import WHOLE_MARKETS, SecondStep
from bundledemand.ponl.estimators.solvers import Solution, newton
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

MOST_RESAMPLES = 50


class Resample(NamedTuple):
    """An estimate from clusters drawn with replacement.

    Attributes:
        parameters: The estimate, with every λ, and μ, at most 1.
        market_counts: How often each market was drawn. Where clusters cut across markets, every market counts once.
        rejected: The resamples before this one that gave no usable estimate.
    """

    parameters: Floats
    market_counts: Ints
    rejected: int


def draw_resample(
    model: PonlModel, start: Floats, rng: np.random.Generator, second_step: SecondStep | None = None
) -> Resample:
    """The first resample whose estimates converge and lie in the model's range.

    A model with the category nest needs its fit's `second_step`.
    """
    for rejected in range(MOST_RESAMPLES):
        with suppress(InputError):
            rows, market_counts = _resampled_rows(model, rng)
            parameters = _estimate_within_one(moments_of(model, rows), model.without_mu(start))
            if parameters is None:
                continue
            if second_step is not None:
                mu = second_step.on_resample(parameters, market_counts, rng)
                parameters = np.append(parameters, np.minimum(mu, 1))
            if not model.range_problems(parameters, NESTING_FLOOR):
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
    if level in WHOLE_MARKETS:
        cell_counts = multiplicities(tables.markets[level].factorize()[0], rng)
        market_counts[tables.cell_market] = cell_counts
        repeats = cell_counts[rows.cell]
    else:
        repeats = multiplicities(Clusters(len(rows.cell), rows.cluster_codes(model)).codes, rng)
    drawn = rows.pick(np.repeat(np.arange(len(repeats)), repeats))
    if model.traits.in_levels:
        drawn = drawn.pick(drawn.estimable(model))
    return drawn, market_counts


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
