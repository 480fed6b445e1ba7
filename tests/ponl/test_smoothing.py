from dataclasses import replace

import numpy as np
import pytest

from bundledemand import Counterfactuals, InputError, Scenario, Specification, all_offers, c2sls
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.ponl.model import calibration, prediction
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.prediction import Predictor
from bundledemand.ponl.results import smoothing
from bundledemand.ponl.results.smoothing import shock_variances
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from bundledemand.studies.thin_samples import WHOLE, ban_effects
from support import SMALL

WORLD = World(replace(SMALL, single_unit_share=0.07), 3)
TRUTH = np.array(list(WORLD.truth().values()))


@pytest.fixture(scope="module")
def thin():
    return PonlModel(draw_markets(WORLD, 300, listed_from=0), WHOLE, "all_offers")


def test_the_ban_from_smoothed_shares_is_near_that_from_exact_ones_and_from_sampled_ones_is_not(thin):
    markets = thin.tables.market_names[:104]
    exact = ban_effects(PonlModel(draw_markets(WORLD, np.inf), WHOLE), TRUTH, markets)
    assert (abs(ban_effects(thin, TRUTH, markets, Predictor(thin)) / exact - 1) < 0.1).all()
    assert (abs(ban_effects(thin, TRUTH, markets) / exact - 1) > 0.15).all()


def test_predictions_match_the_totals_of_every_bundle_store_and_period(thin):
    predictor = Predictor(thin)
    weights = np.random.default_rng(0).integers(1, 4, len(thin.tables.market_names))
    expected, converged = predictor.expected(TRUTH, weights)
    cell = predictor.bundles.cell
    rows = thin.tables.markets.iloc[cell].assign(code=predictor.code)
    rows["gap"] = (expected - predictor.count * predictor.predicted) * weights[thin.tables.cell_market[cell]]
    assert converged and all(
        rows.groupby(key)["gap"].sum().abs().max() < 0.2 for key in (["code", "group"], "store", "period")
    )


def test_a_resample_that_loses_a_bundles_purchases_converges_to_within_their_floor(thin):
    predictor = Predictor(thin)
    weights = np.arange(len(thin.tables.market_names)) % 26 < 13
    expected, converged = predictor.expected(TRUTH, weights)
    rows = thin.tables.markets.iloc[predictor.bundles.cell].assign(code=predictor.code, expected=expected)
    rows = rows.assign(bought=predictor.count)[
        predictor.predicted & weights[thin.tables.cell_market[predictor.bundles.cell]]
    ]
    lost = (rows.groupby(["code", "group"])["bought"].sum() == 0).sum()
    stores = rows.groupby("store")[["expected", "bought"]].sum()
    assert lost > 0 and converged
    assert (stores["expected"] - stores["bought"]).abs().max() < lost * calibration.FEWEST_PURCHASES


def test_the_shocks_variances_are_recovered_from_counts(thin):
    predictor = Predictor(thin)
    rng = np.random.default_rng(1)
    choices = predictor.model.choices
    nest = choices.graph.edge_nest[choices.graph.bundle_edges[:-1]]
    mean = np.full(len(predictor.code), 2.0)
    shocks = rng.gamma(5, 0.2, len(choices.nest_product))[nest] * rng.gamma(10, 0.1, len(mean))
    predictor.count = rng.poisson(mean * shocks).astype(float)
    # Three standard errors of a variance from 2,900 nests.
    assert shock_variances(predictor, mean, np.ones(choices.cells)) == pytest.approx((0.2, 0.1), abs=0.03)


def test_with_many_trips_smoothing_changes_little():
    fit = c2sls(draw_markets(WORLD, 3e7), WHOLE)
    observed, smoothed = (
        fit.elasticities("product", None, shares)["elasticity"] for shares in ("observed", "smoothed")
    )
    np.testing.assert_allclose(smoothed, observed, atol=0.01)


def test_beyond_the_limit_a_product_that_was_bought_still_has_all_its_offers(thin, monkeypatch):
    full = Predictor(thin)
    monkeypatch.setattr(prediction, "MOST_BUNDLES", 0)
    sparse = Predictor(thin)
    assert len(sparse.code) < 0.9 * len(full.code) and sparse.count.sum() == thin.tables.purchases["trips"].sum()
    bought = sparse.model.choices.nests(thin.choices.nest_cell, thin.choices.nest_product)
    pure = np.diff(sparse.model.choices.graph.bundle_edges)[sparse.model.choices.edge_bundle] == 1
    assert (np.bincount(sparse.model.choices.graph.edge_nest, pure)[bought] == 11).all()


def test_the_default_follows_the_estimator_and_estimates_stay_as_they_are(thin):
    fit = all_offers(thin.tables, Specification(characteristics=["display"]))
    before = fit.model.choices.ratio.copy()
    smoothed = Counterfactuals(fit)
    assert len(Counterfactuals(fit, baseline_shares="observed").costs()) < len(smoothed.costs()) == len(thin.prices)
    assert smoothed.solve(Scenario(linear="all")).status["solved"].mean() > 0.95
    assert (fit.model.choices.ratio == before).all() and c2sls(thin.tables).baseline() == "observed"
    with pytest.raises(InputError, match="smoothed"):
        fit.demand(None, "smooth")


def test_shares_that_are_no_counts_are_left_with_a_warning(example):
    supply = Counterfactuals(all_offers(example))
    assert supply.demand.source.bought is None
    assert any("not whole numbers" in notice for notice in supply.warnings)


def test_the_smoothers_notices_reach_every_result(thin, monkeypatch):
    monkeypatch.setattr(prediction, "MOST_ROUNDS", 1)
    monkeypatch.setattr(smoothing, "LEAST_COVERAGE", 1.1)
    fit = all_offers(thin.tables, Specification(characteristics=["display"]))
    analysis = Analysis(fit, {"tax": Scenario(unit_tax=0.1)}, None)
    holders = [analysis.demand, analysis.supply, *analysis.results.values()]
    for notices in [analysis.warnings(), *(holder.warnings for holder in holders)]:
        assert {"little_smoothed", "smoother_not_converged"} <= {notice.code for notice in notices}
    assert not fit.demand(baseline_shares="observed").warnings
