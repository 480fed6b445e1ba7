"""The minimiser and the sandwich, on a linear model whose answers linearmodels gives."""

import numpy as np
import pytest
from linearmodels.iv import IV2SLS, IVGMM

from bundledemand.econometrics.concentrated import ConcentratedMoments
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Sandwich, Search, minimise, solver_of
from bundledemand.econometrics.linear import Clusters, InstrumentSet
from bundledemand.econometrics.moments import ResidualMoments

SEARCH = Search(most_evaluations=100, step_tolerance=1e-12, objective_tolerance=1e-14, scale="jac")
ROWS = 400
RNG = np.random.default_rng(0)
Z = RNG.normal(size=(ROWS, 4))
SHOCK = RNG.normal(size=ROWS) * (1 + abs(Z[:, 0]))
X = Z @ RNG.normal(size=(4, 2)) + 0.3 * SHOCK[:, None]
Y = X @ [1.0, 0.5] + SHOCK
UNBOUNDED = (np.full(2, -np.inf), np.full(2, np.inf))


class Line(ResidualMoments):
    instruments = InstrumentSet(Z, Z)
    clusters = Clusters(ROWS)

    def residuals(self, parameters):
        return Y - X @ parameters

    def regressors(self, parameters):
        return -X


class LessTheSecondRegressor:
    def values(self, theta):
        return Y - X[:, 1:] @ theta

    def jacobian(self, theta):
        return -X[:, 1:]


@pytest.mark.parametrize("squared", [False, True])
def test_the_minimum_and_its_sandwich_are_2sls(squared):
    moments = Line()
    bounds = (np.array([-np.inf, 0.01]), np.full(2, np.inf))
    found = minimise(moments, np.ones(2), bounds, SEARCH, np.array([False, squared]))
    solver = solver_of(moments.root_weight, moments.jacobian(found.parameters))
    sandwich = Sandwich(solver, moments.scores(found.parameters))

    theirs = IV2SLS(Y, None, X, Z).fit(cov_type="robust")
    assert found.converged
    assert sandwich.gap(moments.values(found.parameters)) < 1e-10
    np.testing.assert_allclose(found.parameters, theirs.params, rtol=1e-6)
    np.testing.assert_allclose(sandwich.covariance, theirs.cov, rtol=1e-6)


def test_a_parameter_between_equal_bounds_is_held():
    found = minimise(Line(), np.zeros(2), (np.array([-np.inf, 2]), np.array([np.inf, 2])), SEARCH)
    theirs = IV2SLS(Y - 2 * X[:, 1], None, X[:, :1], Z).fit()
    np.testing.assert_allclose(found.parameters, [theirs.params.item(), 2], rtol=1e-8)


def test_a_start_without_a_solution_does_not_converge():
    found = minimise(Line(), np.full(2, np.nan), UNBOUNDED, SEARCH)
    assert not found.converged
    assert found.objective == np.inf


def test_concentrating_a_coefficient_out_leaves_two_step_gmm():
    moments = ConcentratedMoments(LessTheSecondRegressor(), X[:, :1], Line.instruments, FixedEffects([]), Line.clusters)
    bounds = (np.array([-np.inf]), np.array([np.inf]))
    first = minimise(moments, np.ones(1), bounds, SEARCH)
    moments.reweight(first.parameters)
    theta = minimise(moments, first.parameters, bounds, SEARCH).parameters
    sandwich = moments.sandwich(moments.with_linear(moments.jacobian(theta)), moments.scores(theta))

    theirs = IVGMM(Y, None, X, Z).fit()
    np.testing.assert_allclose([*moments.coefficients(theta), *theta], theirs.params, rtol=1e-7)
    np.testing.assert_allclose(sandwich.errors, theirs.std_errors, rtol=1e-7)
