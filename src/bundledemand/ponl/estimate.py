"""Estimating the PONL: from market tables and a specification to a `Fit`."""

from dataclasses import replace

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.linear import least_squares, require_identification
from bundledemand.econometrics.moments import minimise, values
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.observations import observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.refits import TOLERANCE
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.estimators.solvers import METHODS, Solution
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.diagnostics import Diagnostics
from bundledemand.ponl.results.fit import Fit

MOST_EVALUATIONS = 200


def estimate(estimator: str, markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Fit with the estimator of that name in `ESTIMATORS`."""
    return {"c2sls": c2sls, "zero_robust": zero_robust, "all_offers": all_offers}[estimator](markets, specification)


def c2sls(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL from the single units that were sold. Trouble shows in `fit.warnings`."""
    specification = specification or Specification()
    model, flow = PonlModel(markets, specification), Flow("estimation")
    sample = build_sample(model, observations(model, flow))
    regression = Regression(model.choices, sample, specification.weight_matrix == "identity")
    solution = METHODS[specification.method](
        regression, model.nest_parameter, specification.tolerance, specification.max_iterations
    )
    inference = regression.inference(solution.parameters, solution.inverse.log_pi, solution.inverse)

    regressors = regression.regressors(solution.inverse.log_pi)
    ols = least_squares(regression.outcome, regressors, sample.names, sample.effects, sample.clusters).estimates
    ols["estimate"] = regression.flip(ols["estimate"].to_numpy())
    if model.variance_names:
        solution, inference = solve_mixed(model, regression, solution)
    diagnostics = Diagnostics.gather(model, sample, regression.instruments, solution, inference, flow)
    return Fit("c2sls", model, solution.parameters, inference.covariance, diagnostics, ols)


def zero_robust(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL from all single units that have a price, sold or not.

    Bundles stay whole whatever `never_alone` says, since a product that is not bought alone is here a sampling zero.
    """
    return _estimate("zero_robust", markets, specification)


def all_offers(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL from the offers of every size that have a price, sold or not.

    This assumes that an offer's synergy, less its fixed effect, is unrelated to the instruments. The fit reports a
    test of that. Bundles stay whole whatever `never_alone` says.
    """
    return _estimate("all_offers", markets, specification)


def _estimate(estimator: str, markets: MarketTables, specification: Specification | None) -> Fit:
    specification = replace(specification or Specification(), never_alone="exact")
    if specification.random_coefficient != "none":
        raise NotApplicable(f"The estimator {estimator} has no random coefficient.")
    model, flow = PonlModel(markets, specification, estimator), Flow("estimation")
    moments = LevelMoments(model, observations(model, flow))
    start: Floats = np.where(model.is_nesting, 0.9, 0.0)
    if not np.isfinite(moments.residuals(start)).all():
        raise NotApplicable("The fixed effects cannot be estimated from so few sales. Use fewer of them.")
    require_identification(moments.regressors(start), moments.instruments, model.parameter_names)
    found, iterations = minimise(
        moments, start, *model.layout.bounds(), min(specification.max_iterations, MOST_EVALUATIONS)
    )
    inference = moments.inference(found)
    # The Gauss-Newton step that is left, in standard errors, squared: the scale on which the objective falls.
    step = moments.instruments.solver(moments.jacobian(found)) @ values(moments, found)
    gap = float(np.max(step**2 / np.diag(inference.covariance)))
    solution = Solution(
        found, moments.at(found).inverse, iterations, gap, gap <= max(specification.tolerance, TOLERANCE)
    )
    diagnostics = Diagnostics.gather(model, moments.sample, moments.instruments, solution, inference, flow)
    return Fit(estimator, model, found, inference.covariance, diagnostics)
