import numpy as np
import pytest
from numba import njit
from scipy import stats

from bundledemand.probit import random_draws


@njit
def normals_above(bounds, key):
    values = np.empty(len(bounds))
    state = random_draws.start_stream(key, np.int64(0))
    for n in range(len(bounds)):
        values[n], state = random_draws.normal_above(bounds[n], state)
    return values


@pytest.mark.parametrize("bound", [-np.inf, -1.0, 0.2, 0.3, 3.0, 10.0, 30.0])
def test_truncated_normals_far_into_the_tail(bound):
    values = normals_above(np.full(200_000, bound), 1)
    exact = stats.truncnorm(bound, np.inf)
    assert values.min() > bound
    assert stats.kstest(values, exact.cdf).pvalue > 0.001
    assert abs(values.mean() - exact.mean()) < 4 * exact.std() / len(values) ** 0.5


def test_the_ziggurats_tails():
    values = normals_above(np.full(4_000_000, -np.inf), 2)
    edges = np.array([-np.inf, -4, -random_draws.TAIL, -3, -0.05, 0, 0.05, 3, random_draws.TAIL, 4, np.inf])
    assert stats.chisquare(np.histogram(values, edges)[0], len(values) * np.diff(stats.norm.cdf(edges))).pvalue > 0.001


@pytest.mark.parametrize(("p", "a", "b"), [(1, 1, 1), (-3.5, 0.2, 9), (12, 30, 0.01), (0, 0.05, 0.05), (-60, 20, 140)])
def test_generalised_inverse_gaussian(p, a, b):
    values = random_draws.generalised_inverse_gaussians(*(np.full(4000, float(value)) for value in (p, a, b)), 3)
    theirs = stats.geninvgauss(p, (a * b) ** 0.5, scale=(b / a) ** 0.5).rvs(4000, random_state=0)
    assert stats.ks_2samp(values, theirs).pvalue > 0.001


def test_gaussians_from_a_precision_matrix():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(3, 5, 5))
    shift = rng.normal(size=(3, 5))
    noise = rng.normal(size=(3, 5))
    precision = root @ root.swapaxes(1, 2) + np.eye(5)
    mean = np.linalg.solve(precision, shift[..., None])
    deviation = np.linalg.solve(np.linalg.cholesky(precision).swapaxes(1, 2), noise[..., None])
    np.testing.assert_allclose(random_draws.gaussians(precision, shift, noise), (mean + deviation)[..., 0])
