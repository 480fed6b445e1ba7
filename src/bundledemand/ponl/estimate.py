"""Estimating the PONL: from market tables and a specification to a `Fit`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.gmm import minimise
from bundledemand.econometrics.linear import require_identification
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.inference import Inference
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.linear_moments import LinearMoments
from bundledemand.ponl.estimators.observations import observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.refits import SEARCH, TOLERANCE, moments_of
from bundledemand.ponl.estimators.second_step import FirstStep, SecondStep
from bundledemand.ponl.estimators.solvers import METHODS, Solution
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.diagnostics import Diagnostics
from bundledemand.ponl.results.fit import Fit

# A search starts with every λ here, and the other parameters at zero.
STARTING_NESTING = 0.9


class _Found(NamedTuple):
    """What an estimator makes of its moments. Only a regression has least-squares estimates."""

    solution: Solution
    inference: Inference
    ols: pd.DataFrame | None = None


def c2sls(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL by Iaria and Wang's concentrated 2SLS (equation 22), from the single units that were sold.

    Given λ the shares fix π, and given π 2SLS gives λ; the estimate is the fixed point. It is biased where many single
    units go unsold, and then says so.

    Args:
        markets: The market tables, with their instruments.
        specification: What to estimate. By default there is one λ, and no characteristic.

    Returns:
        The fit. Trouble, such as weak instruments or a failure to converge, shows in its `warnings`.

    Raises:
        InputError: If these tables cannot identify the specification.

    Example:
        >>> fit = c2sls(MarketTables.read("examples/ponl"), Specification("by_group"))
        >>> fit.parameters.round(2).to_dict()
        {'alpha[single]': 0.86, 'alpha[multi]': 1.25, 'lambda[single]': 0.64, 'lambda[multi]': 0.64}
    """
    return estimate("c2sls", markets, specification)


def zero_robust(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL by GMM on equation 10 in levels, from all single units that have a price, sold or not.

    Bundles stay whole whatever `never_alone` says, since a product that is not bought alone is here a sampling zero.

    Args:
        markets: The market tables, whose prices also list single units that were not sold.
        specification: What to estimate. It cannot have a random coefficient.

    Returns:
        The fit. Trouble shows in its `warnings`.

    Raises:
        InputError: If these tables cannot identify the specification, or have no price without a sale.
    """
    return estimate("zero_robust", markets, specification)


def all_offers(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL by GMM on equation 10 in levels, from the offers of every size that have a price, sold or not.

    This assumes that an offer's synergy, less its fixed effect, is unrelated to the instruments. The fit reports a
    test of that. Bundles stay whole whatever `never_alone` says.

    Args:
        markets: The market tables, whose prices also list offers that were not sold.
        specification: What to estimate. It cannot have a random coefficient.

    Returns:
        The fit. Trouble shows in its `warnings`.

    Raises:
        InputError: If these tables cannot identify the specification, or have no price without a sale.

    Example:
        >>> fit = all_offers(MarketTables.read("examples/ponl"))
        >>> fit.parameters.round(2).to_dict()
        {'alpha[single]': 0.82, 'alpha[multi]': 1.15, 'lambda': 0.65}
        >>> round(fit.diagnostics.single_unit_p_value, 2)
        0.26
    """
    return estimate("all_offers", markets, specification)


def estimate(estimator: str, markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Fit with the estimator of that name in `ESTIMATORS`."""
    traits = ESTIMATORS[estimator]
    specification = specification or Specification()
    if traits.keeps_bundles_whole:
        specification = replace(specification, never_alone="exact")
    if specification.random_coefficient != "none" and not traits.allows_random_coefficient:
        raise NotApplicable(
            f"The estimator {estimator} has no random coefficient. Set random_coefficient=none, or estimator=c2sls."
        )

    model = PonlModel(markets, specification, estimator)
    flow = Flow("estimation")
    moments = moments_of(model, observations(model, flow))
    solution, inference, ols = _by_search(moments) if isinstance(moments, LevelMoments) else _by_fixed_point(moments)
    diagnostics = Diagnostics.gather(moments, solution, inference, flow)
    if not model.has_category_nest:
        return Fit(estimator, model, solution.parameters, inference.covariance, diagnostics, ols)
    first = FirstStep.of(solution.parameters, inference.sandwich.influence, moments.clusters)
    both = SecondStep(model).after(first)
    return Fit(estimator, model, both.parameters, both.covariance, diagnostics.with_second_step(both), ols)


def _by_fixed_point(moments: LinearMoments) -> _Found:
    model = moments.model
    specification = model.specification
    regression = moments.regression
    solve = METHODS[specification.method]
    solution = solve(regression, model.nest_parameter, specification.tolerance, specification.max_iterations)
    ols = regression.least_squares(solution.inverse.log_pi)
    if model.has_random_coefficient:
        solution, inference = solve_mixed(model, regression, solution)
    else:
        inference = regression.inference(solution.parameters, solution.inverse.log_pi, solution.inverse)
    return _Found(solution, inference, ols)


def _by_search(moments: LevelMoments) -> _Found:
    model = moments.model
    specification = model.specification
    start = np.where(model.is_nesting, STARTING_NESTING, 0.0)
    if not np.isfinite(moments.residuals(start)).all():
        raise NotApplicable("The fixed effects cannot be estimated from so few sales. Name fewer in fixed_effects.")
    require_identification(moments.regressors(start), moments.instruments, model.parameter_names)

    search = SEARCH._replace(most_evaluations=min(specification.max_iterations, SEARCH.most_evaluations))
    found = minimise(moments, start, model.layout.bounds(), search)
    inference = moments.inference(found.parameters)
    gap = inference.sandwich.gap(moments.values(found.parameters))
    solution = Solution(
        found.parameters,
        moments.at(found.parameters).inverse,
        found.iterations,
        gap,
        within_tolerance=gap <= max(specification.tolerance, TOLERANCE),
    )
    return _Found(solution, inference)
