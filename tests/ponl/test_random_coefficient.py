import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import norm

from bundledemand import Counterfactuals, Scenario, Specification, c2sls
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.random_coefficient import MixedRegression
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.model import plain
from bundledemand.ponl.model.heterogeneity import curvature, exact_gap, invert_mixed
from bundledemand.ponl.model.model import PonlModel
from bundledemand.studies.heterogeneity import CONTENTS, draw_markets
from support import one_cell

pytestmark = pytest.mark.slow

NESTING = np.array([0.5, 0.7, 0.9])
DELTA = np.linspace(-3.5, -2, len(CONTENTS))
PRICE = 1.2 * CONTENTS.sum(axis=1) ** 0.8


def test_quadrature_matches_adaptive_integration_and_inverts():
    shares = quad_vec(
        lambda v: norm.pdf(v) * np.append(*plain.probabilities(CONTENTS, NESTING, DELTA + 0.25 * v * PRICE)), -9, 9
    )[0]
    choices = one_cell(CONTENTS, shares[:-1] / shares[-1])
    mixed = invert_mixed(choices, NESTING, np.arange(3), np.full(len(DELTA), 0.25**2), PRICE, 41)
    assert mixed.inverse.solved.all()
    np.testing.assert_allclose(mixed.inverse.delta, DELTA, atol=1e-8)


def test_h_is_the_second_order_term():
    choices = one_cell(CONTENTS, np.ones(len(DELTA)))
    gap = exact_gap(choices, NESTING, DELTA, 1e-3 * PRICE, 5)
    np.testing.assert_allclose(curvature(choices, NESTING, DELTA, PRICE), gap / 1e-6, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("integration", ["quadrature", "second_order"])
def test_with_sigma_held_at_zero_it_is_c2sls(example, example_fit, integration):
    model = PonlModel(example, Specification(random_coefficient="price", integration=integration))
    regression = Regression(model.choices, build_sample(model, Observations.single_units(model.bought_alone)))
    trial = MixedRegression(model, regression).at(np.array([example_fit.nesting.item(), 0, 0]), None)
    projected = regression.instruments.basis.T @ np.column_stack([regression.outcome, trial.regressors[:, :3]])
    np.testing.assert_allclose(
        regression.flip(np.linalg.lstsq(projected[:, 1:], projected[:, 0])[0]), example_fit.parameters, atol=1e-9
    )


def test_and_so_is_its_supply_side(example, example_fit):
    fit = c2sls(example, Specification(random_coefficient="size", max_iterations=3))
    mixed = Counterfactuals(fit, {**example_fit.parameters, "variance[single]": 0, "variance[multi]": 0})
    ours, plain = (supply.solve(Scenario(linear="all")).summary for supply in (mixed, Counterfactuals(example_fit)))
    np.testing.assert_allclose(ours, plain, atol=1e-6)


@pytest.fixture(scope="module", params=["price", "size"])
def fit(request):
    tables, _ = draw_markets(600, 0.35, request.param, np.random.default_rng(0))
    return c2sls(tables, Specification(random_coefficient=request.param))


def test_quadrature_recovers_sigma_where_the_expansion_does_not(fit):
    assert fit.diagnostics.converged
    assert (abs(fit.parameters - [1, 0.7, 0.35**2]) < 3 * fit.estimates["std_error"]).all()
    if fit.specification.random_coefficient == "price":
        expanded = c2sls(
            fit.model.tables, Specification(random_coefficient="price", integration="second_order")
        ).estimates
        assert expanded.eval("estimate + 3 * std_error")["variance[all]"] < 0.35**2


def test_demand_reproduces_the_shares_and_its_elasticities_are_its_slopes(fit):
    demand = fit.demand()
    price = demand.bundle_totals(demand.prices)
    several = demand.bundle_units > 1
    np.testing.assert_allclose(demand.choose(0 * price)[0], fit.model.tables.purchases["trips"], rtol=1e-8)
    up, middle, down = (
        np.bincount(demand.bundle_cell, demand.choose(h * price * several)[0] * ~several) for h in (1e-5, 0, -1e-5)
    )
    ours = fit.elasticities().query("quantity == 'single_units' and prices == 'multiple_units'")
    np.testing.assert_allclose(ours["elasticity"], (up - down) / 2e-5 / middle, rtol=1e-6)


def test_costs_and_a_merger_work_with_it(fit):
    supply = Counterfactuals(fit)
    result = supply.solve(Scenario(merge=["A", "B"]))
    assert supply.observed().status["residual"].max() < 1e-10 and result.status["solved"].mean() > 0.9
    assert result.summary["profit_change", "all"] > 0
