import numpy as np
import pandas as pd
import pytest
from ivmodels.confidence_set import ConfidenceSet
from ivmodels.tests import anderson_rubin_test, inverse_anderson_rubin_test

from bundledemand import Fit, MarketTables, Specification, all_offers, c2sls, zero_robust
from bundledemand.econometrics.moments import Linearised
from bundledemand.econometrics.robust import RobustSet, s_statistic
from bundledemand.ponl.estimators.refits import moments_of
from bundledemand.ponl.results.summaries import joint_set, warnings_table
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from support import SMALL

pytestmark = pytest.mark.slow

PLAIN = Specification(fixed_effects=[], cluster="none")


def nested_logit(markets, strength, seed, invalid=0.0):
    """One product in one or two units, with α = 1 and λ = 0.6; and equation 11 as y, X and Z."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(markets, 3))
    shock, cost, taste = 0.2 * rng.normal(size=(3, markets))
    price = 3 + strength * (0.2 * z[:, 0] + 0.1 * z[:, 2]) + 0.5 * shock + cost
    powered = np.exp((np.array([1 - price + shock + invalid * z[:, 2], -2 + strength * 0.4 * z[:, 1] + taste])) / 0.6)
    ratio = powered * powered.sum(axis=0) ** -0.4
    names = [f"m{k:05d}" for k in range(markets)]
    both = {"market": names * 2}
    tables = MarketTables(
        pd.DataFrame({"product": ["a"], "producer": "A"}),
        pd.DataFrame({"market": names, "store": "s", "period": names, "group": "all", "trips": 1 + ratio.sum(axis=0)}),
        pd.DataFrame(both | {"group": "all", "bundle": np.repeat(["a*1", "a*2"], markets), "trips": ratio.ravel()}),
        pd.DataFrame(both | {"product": "a", "units": np.repeat([1, 2], markets), "price": np.tile(price, 2)}),
        pd.DataFrame(z, columns=["z1", "z2", "z3"]).assign(market=names, product="a"),
    )
    return tables, np.log(ratio[0]), np.column_stack([-price, np.log(ratio[0] / ratio.sum(axis=0))]), z


def theirs(y, x, z):
    """The hulls of the sets for α and λ, whose regression coefficient is 1 - λ."""
    sets = [inverse_anderson_rubin_test(z, x[:, [k]], y, W=x[:, [1 - k]]) for k in range(2)]
    pieces = [ConfidenceSet.from_quadric(found).boundaries for found in sets]
    ends = np.array([[np.min(found), np.max(found)] for found in pieces])
    return np.array([ends[0], 1 - ends[1, ::-1]])


def homoskedastic(fit):
    """The project's moments and search, with the variance that `ivmodels` assumes."""
    moments = moments_of(fit.model)
    basis = moments.instruments.basis

    def statistic(parameters):
        e = moments.residuals(parameters)
        slopes = moments.regressors(parameters)
        degrees = len(basis) - 4
        fitted = basis @ (basis.T @ e)
        inside = e @ fitted
        outside = e @ (e - fitted)
        return degrees * inside / outside, 2 * degrees * (fitted - inside / outside * (e - fitted)) @ slopes / outside

    bounds = fit.model.layout.bounds()
    return RobustSet(statistic, 3, fit.parameters.to_numpy(), fit.covariance.to_numpy(), bounds)


@pytest.mark.parametrize("strength", [1, 0.15])
def test_with_disjoint_nests_and_their_variance_the_intervals_are_ivmodels(strength):
    tables, y, x, z = nested_logit(600, strength, 1)
    found = homoskedastic(c2sls(tables, PLAIN))
    np.testing.assert_allclose([found.interval(0), found.interval(1)], theirs(y, x, z), atol=1e-5)


def test_the_joint_set_ends_where_ivmodels_rejects():
    tables, y, x, z = nested_logit(600, 0.5, 2)
    corners, closed = homoskedastic(c2sls(tables, PLAIN)).outline([0, 1], 6)
    p_values = [anderson_rubin_test(z, x, y, np.array([alpha, 1 - nesting]))[1] for alpha, nesting in corners]
    assert closed.all() and p_values == pytest.approx([0.05] * 6, abs=1e-4)


def test_the_reported_intervals_are_near_ivmodels_under_homoskedastic_errors():
    tables, y, x, z = nested_logit(5000, 0.1, 3)
    expected = theirs(y, x, z)
    found = c2sls(tables, PLAIN).robust_intervals
    # The two variances differ by sampling error, about √(8 / 5000) = 4%, and an end by about half that.
    assert (abs(found.iloc[:, :2].to_numpy() - expected) < 0.06 * np.diff(expected)).all()


def test_with_irrelevant_instruments_they_are_unbounded_as_ivmodels_are():
    tables, y, x, z = nested_logit(400, 0, 4)
    found = c2sls(tables, PLAIN).robust_intervals.iloc[:, :2].to_numpy()
    assert np.isinf(found).all() and (found == theirs(y, x, z)).all()


def test_an_empty_set_is_reported_and_filled_from_the_estimators_own_moments():
    tables, y, x, z = nested_logit(600, 1, 5, invalid=0.15)
    fit = c2sls(tables, PLAIN)
    found = fit.robust_intervals
    assert inverse_anderson_rubin_test(z, x, y).is_empty() and set(found["robust_test"]) == {"S, just identified"}
    assert fit.parameters.between(found["robust_lower"], found["robust_upper"]).all()
    assert np.isfinite(found["robust_upper"]).all() and joint_set(fit)["closed"].all()
    assert "empty_robust_set" in set(warnings_table([fit], [])["code"])


@pytest.mark.parametrize(
    ("estimator", "coefficient"), [(c2sls, "none"), (c2sls, "price"), (zero_robust, "none"), (all_offers, "none")]
)
def test_the_gradient_of_s_allows_for_overlapping_nests(example, estimator, coefficient):
    fit = estimator(example, Specification(random_coefficient=coefficient, quadrature_nodes=5))
    moments = moments_of(fit.model)
    point = np.array([0.9, 1.4, 0.55, 0.003, 0.002])[: len(fit.parameters)]
    statistic = s_statistic(moments, moments.instruments.basis)
    numeric = [(statistic(point + h)[0] - statistic(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(statistic(point)[1], numeric, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("estimator", [zero_robust, all_offers])
def test_in_levels_they_hold_the_truth_and_are_stored(estimator, tmp_path):
    world = World(SMALL, 2)
    tables = draw_markets(world, 2000, listed_from=0)
    fit = estimator(tables, Specification(characteristics=["display"]))
    found = fit.robust_intervals
    assert pd.Series(world.truth()).between(found["robust_lower"], found["robust_upper"]).all()
    assert np.isfinite(found.iloc[:, :2]).all(axis=None)
    fit.write(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(vars(Fit.read(tmp_path / "fit.json", tables))["robust_intervals"], found)


def test_with_a_random_coefficient_the_moments_are_linearised(example):
    fit = c2sls(example, Specification(random_coefficient="price", quadrature_nodes=5))
    exact = moments_of(fit.model)
    point = fit.parameters.to_numpy()
    near = point + 0.02 * fit.estimates["std_error"].to_numpy()
    change = exact.residuals(near) - exact.residuals(point)
    assert np.linalg.norm(Linearised(exact, point).residuals(near) - exact.residuals(near)) < 0.05 * np.linalg.norm(
        change
    )
    assert fit.parameters.between(fit.robust_intervals["robust_lower"], fit.robust_intervals["robust_upper"]).all()


def test_without_standard_errors_nothing_is_bounded(example):
    fit = c2sls(example)
    fit.covariance[:] = np.nan
    assert np.isinf(fit.robust_intervals["robust_upper"]).all() and not joint_set(fit)["closed"].any()
