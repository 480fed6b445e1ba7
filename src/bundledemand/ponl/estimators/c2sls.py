"""The Concentrated 2SLS estimator (section 4)."""

from bundledemand.econometrics.linear import least_squares
from bundledemand.flow import Flow
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.observations import observations
from bundledemand.ponl.estimators.random_coefficient import solve_mixed
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.estimators.solvers import METHODS
from bundledemand.ponl.model.model import Model
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.diagnostics import Diagnostics
from bundledemand.ponl.results.fit import Fit


def c2sls(markets: MarketTables, specification: Specification | None = None) -> Fit:
    """Estimate the PONL from the single units that were sold. Trouble shows in `fit.warnings`."""
    specification = specification or Specification()
    model, flow = Model(markets, specification), Flow("estimation")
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
