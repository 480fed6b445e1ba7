import numpy as np
import pytest
from linearmodels.iv import IV2SLS

from bundledemand.econometrics import fixed_effects
from bundledemand.econometrics.diagnostics import critical_f, first_stage_strength, hansen_j
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, least_squares


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("levels", [(1,), (6,), (6, 1, 9), (6, 40, 9)])
@pytest.mark.parametrize("most_pairs", [0, fixed_effects.MOST_PAIRS], ids=["alternating", "normal equations"])
def test_absorbing_equals_regressing_on_dummies(rng, monkeypatch, levels, most_pairs):
    monkeypatch.setattr(fixed_effects, "MOST_PAIRS", most_pairs)
    ids = [rng.integers(count, size=200) for count in levels]
    values = rng.normal(size=(200, 3)) * [1, 1e-9, 1e9]
    dummies = np.hstack([np.eye(count)[column] for count, column in zip(levels, ids, strict=True)])
    residual = values - dummies @ np.linalg.lstsq(dummies, values)[0]
    np.testing.assert_allclose(FixedEffects(ids).absorb(values) / values.std(0), residual / values.std(0), atol=1e-10)


def test_the_later_of_collinear_regressors_gets_no_estimate(rng):
    group = rng.integers(4, size=100)
    x = rng.normal(size=(100, 2))
    regressors = np.column_stack([x[:, 0], group, 3 * x[:, 0], x[:, 1]])
    fit = least_squares(x @ [2, -1] + group, regressors, list("abcd"), FixedEffects([group]))
    np.testing.assert_allclose(fit.estimates["estimate"], [2, np.nan, np.nan, -1])
    assert fit.r_squared == pytest.approx(1)


def test_with_one_instrument_the_effective_f_is_the_clustered_f(rng):
    z = rng.normal(size=(400, 1))
    cluster = rng.integers(50, size=400)
    x = 0.3 * z + rng.normal(size=(400, 1)) * (1 + z**2)
    theirs = IV2SLS(x, z, None, None).fit(cov_type="clustered", clusters=cluster).tstats.iloc[0] ** 2
    ours = first_stage_strength(x, np.empty((400, 0)), z / np.linalg.norm(z), Clusters(400, cluster))
    np.testing.assert_allclose(ours[0, :2], theirs)


@pytest.mark.parametrize(("instruments", "printed"), [(1, 23.11), (2, 19.29), (3, 17.67), (5, 16.08), (10, 14.53)])
def test_critical_values_are_montiel_olea_and_pfluegers(instruments, printed):
    assert critical_f(3 * np.eye(instruments)) == pytest.approx(printed, abs=0.005)
    assert critical_f(np.diag([1.0] + [1e-9] * (instruments - 1))) == pytest.approx(23.11, abs=0.005)


def test_conditional_f_sees_instruments_that_move_regressors_only_together(rng):
    z = rng.normal(size=(5000, 4))
    x = z[:, :1] + rng.normal(size=(5000, 2))
    strength = first_stage_strength(x, np.empty((5000, 0)), np.linalg.qr(z)[0], Clusters(5000))
    assert (strength[:, 0] > 1000).all() and (strength[:, 1] < 5).all()


def test_j_is_missing_where_it_cannot_be_computed(rng):
    assert np.isnan(hansen_j(rng.normal(size=(50, 2)), np.eye(2)).statistic)
    assert np.isnan(hansen_j(rng.normal(size=(3, 5)), rng.normal(size=(5, 2))).statistic)
