import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import PoissonRegressor

from bundledemand.econometrics.counts import leave_one_out
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.multiplicative import Dummies
from bundledemand.econometrics.poisson import poisson_iv


def f(count, power):
    return leave_one_out(count, np.full(len(count), power)).value * count**power


@pytest.mark.parametrize("power", [-0.3, 0.2, 0.67, 1.0, 1.5, 2.0, 3.3])
def test_the_corrected_power_has_the_power_of_the_mean_as_its_mean(power):
    others = np.arange(200.0)
    assert stats.poisson.pmf(others, 15) @ f(others + 1, power) == pytest.approx(15**power, rel=1e-6)
    assert stats.poisson.pmf(others, 15) @ (others + 1) ** power != pytest.approx(15**power, rel=5e-3)


def test_at_whole_powers_it_is_the_falling_factorial():
    count = np.array([1, 1.5, 2, 3, 7.25])
    np.testing.assert_allclose(f(count, 2.0), (count - 1) * (count - 2), atol=1e-12)


def test_its_derivatives_hold_at_the_gamma_functions_poles_too():
    count, power = (grid.ravel() for grid in np.meshgrid([1, 1.3, 2, 3, 40.0], [-0.5, 0.5, 1, 1.5, 2, 4.2]))
    found = leave_one_out(count, power)
    h = 1e-6
    by_count = leave_one_out(count * np.exp(h), power).value - leave_one_out(count * np.exp(-h), power).value
    by_power = leave_one_out(count, power + h).value - leave_one_out(count, power - h).value
    np.testing.assert_allclose(found.by_log_count, by_count / (2 * h), atol=1e-6)
    np.testing.assert_allclose(found.by_power, by_power / (2 * h), atol=1e-6)


@pytest.mark.parametrize("sets", [1, 2, 3])
def test_dummies_absorb_as_least_squares_does_though_levels_are_missing(sets):
    rng = np.random.default_rng(sets)
    codes = [2 * rng.integers(size, size=200) for size in (5, 9, 3)[:sets]]
    weight = rng.uniform(0.1, 2, 200)
    values = rng.normal(size=(200, 2))
    dense = np.hstack([np.eye(code.max() + 1)[code] for code in codes])
    root = np.sqrt(weight)[:, None]
    expected = values - dense @ np.linalg.lstsq(root * dense, root * values)[0]
    np.testing.assert_allclose(Dummies(codes).absorber(weight)(values), expected, atol=1e-10)


def test_the_poisson_regression_is_scikit_learns_and_instruments_remove_its_bias():
    rng = np.random.default_rng(0)
    rows = 5000
    z = rng.normal(size=(rows, 1))
    shock = 0.3 * rng.normal(size=rows)
    level = rng.integers(3, size=rows)
    x = 0.3 * z + shock[:, None]
    exposure = rng.uniform(5, 10, rows)
    y = rng.poisson(exposure * np.exp(0.2 * level - x[:, 0] + shock)).astype(float)
    theirs = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-12)
    theirs.fit(np.hstack([x, np.eye(3)[level]]), y / exposure, exposure)
    assert poisson_iv(y, exposure, x, x, level, Clusters(rows))[0] == pytest.approx(theirs.coef_[0], rel=1e-6)
    estimate, error = poisson_iv(y, exposure, x, z, level, Clusters(rows))
    assert abs(estimate + 1) < 3 * error < abs(theirs.coef_[0] + 1)


def test_poisson_errors_are_those_of_leaving_out_each_cluster():
    """One Newton step misses terms of the order of one over the 30 clusters."""
    rng = np.random.default_rng(0)
    cluster, level = np.divmod(np.arange(120), 4)
    z = rng.normal(size=(30, 2))[cluster]
    x = z + 0.3 * rng.normal(size=z.shape)
    y = rng.poisson(20 * np.exp(x @ [-0.5, 0.2] + 0.2 * rng.normal(size=30)[cluster])).astype(float)

    def fitted(rows):
        return poisson_iv(
            y[rows], np.ones(120)[rows], x[rows], z[rows], level[rows], Clusters(rows.sum(), cluster[rows])
        )

    left_out = [fitted(cluster != one)[0] for one in range(30)]
    np.testing.assert_allclose(fitted(cluster >= 0)[1], np.sqrt(29 * np.var(left_out, axis=0)), rtol=3 / 30)
