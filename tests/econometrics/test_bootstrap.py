import numpy as np
import pytest
from scipy import stats

from bundledemand.econometrics.bootstrap import draw_parameters, spread


def test_redrawing_gives_the_truncated_normal_and_counts_rejections():
    rng = np.random.default_rng(0)
    covariance = np.array([[1, 0.6], [0.6, 2]])
    draws, rejected = zip(
        *(draw_parameters(np.array([0.5, 0]), covariance, lambda x: x[0] > 0, rng) for _ in range(4000)), strict=True
    )
    draws = np.array(draws)
    assert stats.kstest(draws[:, 0], stats.truncnorm(-0.5, np.inf, loc=0.5).cdf).pvalue > 0.01
    assert np.polyfit(draws[:, 0], draws[:, 1], 1)[0] == pytest.approx(0.6, abs=0.1)
    assert sum(rejected) / (sum(rejected) + 4000) == pytest.approx(stats.norm.cdf(-0.5), abs=0.02)


def test_spread_skips_missing_draws():
    result = spread(np.array([[1, 2, 3], [1, np.nan, 3], [np.nan] * 3]))
    np.testing.assert_allclose(result, [[1, 1.05, 2.95, 3], [2**0.5, 1.05, 2.95, 2], [np.nan] * 3 + [0]])
