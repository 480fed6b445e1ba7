from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS

from bundledemand import (
    Counterfactuals,
    Fit,
    InputError,
    MarketTables,
    Scenario,
    Specification,
    all_offers,
    c2sls,
    zero_robust,
)
from bundledemand.core.notices import Severity
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.ponl.estimators.refits import moments_of
from bundledemand.ponl.estimators.resamples import draw_resample
from bundledemand.ponl.results.summaries import estimates_table
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from support import ROOT, SMALL, frames_of

pytestmark = pytest.mark.slow

BAN = {"linear": Scenario(linear="all")}
DISPLAY = Specification(characteristics=["display"])


@pytest.fixture(scope="module")
def above_one():
    return draw_markets(World(replace(SMALL, products=4, mixed_bundles=8, nesting=1.4), 1), listed_from=0)


@pytest.fixture(scope="module")
def tables():
    return draw_markets(World(replace(SMALL, products=4, stores=4, mixed_bundles=8), 1), 1500, listed_from=0)


@pytest.mark.parametrize("estimator", [c2sls, zero_robust, all_offers])
def test_above_one_the_supply_side_gets_the_restricted_fit_and_says_so(above_one, estimator, tmp_path):
    estimator(above_one, DISPLAY).write(tmp_path / "fit.json")
    fit = Fit.read(tmp_path / "fit.json", above_one)
    restricted = fit.restricted
    assert fit.nesting.item() > 1 and any(restricted.estimator in warning for warning in fit.warnings)
    assert restricted.nesting.item() == 1 and restricted.diagnostics.converged and not restricted.out_of_range
    assert restricted.estimates["std_error"].isna().tolist() == [False, False, False, True]
    assert restricted.is_restricted and not fit.is_restricted and restricted.traits == fit.traits
    notice = fit.demand().warnings[0]
    assert "_restricted is used" in notice and notice.severity == Severity.CARE
    assert notice in fit.elasticities().attrs["warnings"] and notice not in restricted.demand().warnings
    pd.testing.assert_frame_equal(Counterfactuals(fit).costs(), Counterfactuals(restricted).costs())

    restricted.write(tmp_path / "restricted.json")
    pd.testing.assert_frame_equal(Fit.read(tmp_path / "restricted.json", above_one).estimates, restricted.estimates)


def test_restricted_c2sls_is_the_logits_2sls(above_one):
    fit = c2sls(above_one, replace(DISPLAY, fixed_effects=["store"]))
    moments = moments_of(fit.model)
    sample = moments.sample
    stores = np.eye(8)[moments.sample.effect_codes[0]]
    exogenous = np.column_stack([sample.linear[:, 2], stores])
    theirs = IV2SLS(moments.regression.outcome, exogenous, sample.linear[:, :2], sample.instruments[:, :-1])
    theirs = theirs.fit(cov_type="clustered", clusters=sample.clusters.codes)
    np.testing.assert_allclose(fit.restricted.price_coefficient, theirs.params.iloc[-2:], rtol=1e-6)
    np.testing.assert_allclose(fit.restricted.estimates["std_error"].iloc[:2], theirs.std_errors.iloc[-2:], rtol=1e-6)
    assert set(estimates_table([fit])["estimator"]) == {"c2sls", "c2sls_restricted", "ols"}


@pytest.mark.parametrize("method", ["parametric", "resample"])
def test_draws_around_a_restricted_fit_are_restricted(above_one, method):
    fit = zero_robust(above_one, DISPLAY)
    log = run_draws(fit, {}, None, 1, "test", range(3), method)[0]
    errors = fit.restricted.estimates["std_error"]["alpha[multi]"]
    assert (log["lambda"] == 1).all() and (
        abs(log["alpha[multi]"] - fit.restricted.parameters["alpha[multi]"]) < 4 * errors
    ).all()


@pytest.mark.parametrize("estimator", [c2sls, zero_robust])
def test_a_resample_is_the_fit_of_tables_with_those_markets_repeated(tables, estimator):
    fit = estimator(tables, DISPLAY)
    found = draw_resample(fit.model, fit.parameters.to_numpy(), np.random.default_rng(0))
    frames = frames_of(tables)
    copies = pd.DataFrame({"market": tables.market_names.repeat(found.market_counts)}).reset_index(names="copy")
    for name in ("markets", "purchases", "prices", "instruments"):
        rows = frames[name].merge(copies)
        frames[name] = rows.assign(market=rows.pop("copy").astype(str))
    repeated = estimator(MarketTables(**frames), DISPLAY)
    repeated = repeated.restricted or repeated
    np.testing.assert_allclose(found.parameters, repeated.parameters, rtol=1e-5)

    ours = Counterfactuals(fit.on_resample(found.market_counts), dict(repeated.parameters))
    for result, expected in zip(
        ours.solve_all(BAN)[0].values(), Counterfactuals(repeated).solve_all(BAN)[0].values(), strict=True
    ):
        pd.testing.assert_series_equal(result.summary, expected.summary, rtol=1e-6)


@pytest.mark.parametrize("cluster", ["period", "product_period"])
@pytest.mark.long
def test_resamples_spread_as_the_standard_errors_say(tables, cluster):
    fit = all_offers(tables, replace(DISPLAY, cluster=cluster))
    rng = np.random.default_rng(1)
    draws = [draw_resample(fit.model, fit.parameters.to_numpy(), rng).parameters for _ in range(30)]
    # A standard deviation from 30 draws has an error of 13%.
    np.testing.assert_allclose(np.std(draws, axis=0, ddof=1), fit.estimates["std_error"], rtol=0.45)


def test_a_resample_does_not_depend_on_its_chunk(tables):
    whole, last = (
        run_draws(all_offers(tables, DISPLAY), BAN, None, 1, "test", draws, "resample") for draws in ([0, 1], [1])
    )
    pd.testing.assert_frame_equal(whole[1].query("draw == 1"), last[1], check_exact=True)
    assert (whole[2]["0"] != whole[2]["1"]).mean() > 0.5 and whole[2]["1"].equals(last[2]["1"])


@pytest.mark.parametrize("estimator", [c2sls, zero_robust])
def test_fits_stored_in_format_1_open_whole(example, estimator):
    stored = Fit.read(ROOT / f"tests/stored/format_1/{estimator.__name__}.json", example)
    fresh = estimator(example)
    pd.testing.assert_frame_equal(stored.estimates, fresh.estimates[stored.estimates.columns], rtol=1e-5)
    pd.testing.assert_frame_equal(stored.robust_intervals, fresh.robust_intervals, rtol=1e-3)
    assert stored.warnings == fresh.warnings and "Converged" in str(stored)
    np.testing.assert_allclose(
        Counterfactuals(stored).costs()["cost"], Counterfactuals(fresh).costs()["cost"], atol=1e-5
    )


@pytest.mark.parametrize("estimator", [c2sls, zero_robust, all_offers])
def test_a_resample_that_loses_a_rare_promotion_is_drawn_again(tables, estimator):
    prices = tables.prices.assign(rare=(tables.prices.index < 11).astype(float))
    fit = estimator(MarketTables(**frames_of(tables) | {"prices": prices}), Specification(characteristics=["rare"]))
    start = (fit.restricted or fit).parameters.to_numpy()
    draws = [draw_resample(fit.model, start, np.random.default_rng(seed)) for seed in range(4)]
    assert all(draw.market_counts[0] > 0 for draw in draws) and any(draw.rejected for draw in draws)


def test_a_fit_that_stopped_early_is_not_restricted(above_one):
    fit = c2sls(above_one, replace(DISPLAY, method="paper", max_iterations=1))
    assert fit.nesting.item() > 1 and fit.restricted is None
    with pytest.raises(InputError, match="did not converge"):
        fit.demand()
