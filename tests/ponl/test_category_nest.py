"""The category nest: its demand against independent code, and its two steps against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, Fit, InputError, MarketTables, Scenario, Specification, all_offers, c2sls
from bundledemand.core.flow import Flow
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.estimators.category_moments import seasons
from bundledemand.ponl.estimators.levels import LevelMoments
from bundledemand.ponl.estimators.observations import observations
from bundledemand.ponl.estimators.resamples import draw_resample
from bundledemand.ponl.model import plain
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import by_product, of_category
from bundledemand.ponl.results.offers import Offers
from bundledemand.sources.simulator.world import Group, World
from bundledemand.studies import heterogeneity
from bundledemand.studies.markets import draw_markets
from bundledemand.supply.bertrand import derivatives_at, firm_profits, make_game
from bundledemand.supply.differences import numerical_curvature
from bundledemand.supply.industry import Industry
from bundledemand.supply.interface import GRADIENT
from support import SMALL, frames_of

pytestmark = pytest.mark.slow

MU = 0.4
NESTED = Specification(characteristics=["display"], category_nest="estimated")
DESIGN = replace(SMALL, stores=4, periods=40, trips=1500, category_nesting=0.5, common_costs="period")
# Effects for each cell leave only the differences between products, of which there must be several.
ONE_GROUP = replace(DESIGN, products=8, mixed_bundles=10, groups={"all": Group(1, 0.9, 0.22, 0)})


@pytest.fixture(scope="module")
def tables():
    return draw_markets(World(ONE_GROUP, 1), listed_from=0)


@pytest.fixture(scope="module")
def fit(tables):
    return all_offers(tables, NESTED)


class PlainCell:
    """One cell of a demand in the plain model, whose τ gives the observed odds of buying."""

    def __init__(self, demand, parameters, cell):
        model = demand.source.model
        choices = model.choices
        self.bundles = np.flatnonzero(choices.bundle_cell == cell)
        contents = np.zeros((len(choices.ratio), choices.products), dtype=int)
        contents[choices.edge_bundle, choices.nest_product[choices.graph.edge_nest]] = choices.edge_units
        self.contents = contents[self.bundles]
        self.nesting = np.full(choices.products, parameters["lambda"])
        self.alpha = parameters[f"alpha[{demand.cells['group'][cell]}]"]
        self.ratio = choices.ratio[self.bundles]
        self.delta = plain.inverse(self.contents, self.nesting, self.ratio)
        self.tau = (1 - MU) * np.log(self.ratio.sum())

    def shares(self, rise):
        return plain.nested_probabilities(self.contents, self.nesting, self.delta - self.alpha * rise, MU, self.tau)[0]

    def surplus(self, rise):
        return plain.surplus(self.contents, self.nesting, self.delta - self.alpha * rise, self.alpha, MU, self.tau)


@pytest.mark.parametrize("cell", [0, 7])
def test_shares_and_surplus_are_those_of_the_plain_model(example, cell):
    given = c2sls(example, Specification(category_nest=MU))
    demand = given.demand()
    theirs = PlainCell(demand, given.parameters, cell)
    rise = np.random.default_rng(cell).normal(0, 1, len(demand.delta))
    shares, surplus = demand.choose(rise)
    np.testing.assert_allclose(shares[theirs.bundles], theirs.shares(rise[theirs.bundles]), rtol=1e-8)
    assert surplus[cell] == pytest.approx(theirs.surplus(rise[theirs.bundles]))
    observed = demand.choose(0 * rise)[0][theirs.bundles]
    np.testing.assert_allclose(observed, theirs.ratio / (1 + theirs.ratio.sum()), rtol=1e-8)
    # Roy's identity, which makes the plain surplus the right one.
    step = 1e-6 * np.eye(len(observed))[0]
    assert (theirs.surplus(-step) - theirs.surplus(step)) / 2e-6 == pytest.approx(observed[0], rel=1e-5)


def test_elasticities_are_differences_of_the_plain_model(frames):
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("group == 'multi'")
    given = c2sls(MarketTables(**frames), Specification(category_nest=MU))
    demand = given.demand()
    theirs = PlainCell(demand, given.parameters, 0)
    steps = 1e-6 * np.diag(demand.bundle_totals(demand.prices)[theirs.bundles])
    wanted = np.column_stack([np.log(theirs.shares(step) / theirs.shares(-step)) / 2e-6 for step in steps])
    codes, labels = demand.source.bundle_labels
    names = np.array(labels)[codes[theirs.bundles]]
    ours = given.elasticities("bundle", "m001").pivot(index="bundle", columns="price_of", values="elasticity")
    np.testing.assert_allclose(ours.loc[names, names], wanted, atol=1e-6)


def test_with_single_units_and_lambda_one_it_is_pyblps_nested_logit(frames):
    """PyBLP's δ and α are μ times ours, and its ρ is 1 - μ."""
    import pyblp

    pyblp.options.verbose = False
    frames["markets"] = frames["markets"].query("group == 'multi'")
    frames["purchases"] = frames["purchases"].query("group == 'multi' and bundle.str.fullmatch('[^+]*[*]1')")
    tables = MarketTables(**frames)
    model = PonlModel(tables, Specification(category_nest=MU))
    demand = PonlDemand.at(Offers(model), np.array([1.2, 1.0, MU]))
    rows = demand.offers.rename(columns={"market": "market_ids", "producer": "firm_ids", "price": "prices"})
    rows = rows[["market_ids", "firm_ids", "prices"]].astype({"market_ids": object, "firm_ids": object})
    offer = demand.bundle_totals(np.arange(len(rows), dtype=float)).astype(int)
    shares = pd.Series(demand.choose(np.zeros(len(rows)))[0], offer)
    rows = rows.assign(shares=shares, nesting_ids=0, demand_instruments0=demand.prices, demand_instruments1=1.0)
    problem = pyblp.Problem(pyblp.Formulation("0 + prices"), rows)
    theirs = problem.solve(rho=1 - MU, beta=-1.2 * MU, method="1s", optimization=pyblp.Optimization("return"))

    industry = Industry(demand)
    np.testing.assert_allclose(industry.costs, theirs.compute_costs().ravel(), atol=1e-8)
    prices = industry.equilibrium(Scenario(merge=["North", "South"])).prices
    merged = rows["firm_ids"].replace("South", "North").to_numpy()
    np.testing.assert_allclose(prices, theirs.compute_prices(firm_ids=merged).ravel(), atol=1e-8)
    shares, surplus = demand.choose(demand.bundle_totals(prices - demand.prices))
    np.testing.assert_allclose(shares, theirs.compute_shares(prices).ravel()[offer], rtol=1e-8)
    np.testing.assert_allclose(surplus, theirs.compute_consumer_surpluses(prices).ravel(), rtol=1e-8)
    ours = by_product(demand, "m001")["elasticity"]
    np.testing.assert_allclose(ours, theirs.compute_elasticities(market_id="m001").ravel(), atol=1e-8)


@pytest.mark.parametrize("random_coefficient", ["none", "size"])
def test_profits_derivatives_match_finite_differences(example, random_coefficient):
    model = PonlModel(example, Specification(category_nest=MU, random_coefficient=random_coefficient))
    demand = PonlDemand.at(Offers(model), model.layout.vector(alpha=1, variance=0.01, mu=MU, **{"lambda": 0.6}))
    rng = np.random.default_rng(0)
    prices = demand.prices * rng.uniform(0.8, 1.2, len(demand.prices))
    game = make_game(demand, demand.offers["producer"].factorize()[0], demand.prices / 2)
    first = np.array([0])
    arguments = (first, prices, prices - game.costs, game.firm, np.array([0, demand.starts[1] ** 2]))
    np.testing.assert_allclose(demand.curvature(*arguments), numerical_curvature(demand, *arguments), atol=1e-7)

    step = 1e-6 * np.eye(len(prices))[0]
    up, down = (firm_profits(demand, game, at, first)[0, game.firm[0]] for at in (prices + step, prices - step))
    assert derivatives_at(demand, game, prices)[GRADIENT, 0] == pytest.approx((up - down) / 2e-6, abs=1e-8)


def test_the_nest_scales_the_odds_of_buying_and_makes_brands_closer_substitutes(example):
    given = c2sls(example, Specification(category_nest=MU))
    nested = given.demand()
    paper = given.demand({"mu": 1})
    rise = nested.bundle_totals(0.1 * nested.prices)

    def change_in_log_odds(demand):
        before, after = (np.bincount(demand.bundle_cell, demand.choose(change)[0]) for change in (0 * rise, rise))
        return np.log(after / (1 - after) * (1 - before) / before)

    np.testing.assert_allclose(change_in_log_odds(nested), MU * change_in_log_odds(paper))
    assert of_category(paper) < of_category(nested) < 0
    assert (by_product(nested, None)["elasticity"] > by_product(paper, None)["elasticity"]).all()


def test_a_given_mu_is_a_parameter_without_an_error(example):
    given = c2sls(example, Specification(category_nest=MU))
    assert given.parameters["mu"] == MU and given.has_covariance
    assert given.estimates.join(given.robust_intervals).loc["mu", ["std_error", "robust_lower"]].isna().all()
    assert "mu" not in c2sls(example).parameters
    for wrong in (0, 1.2, "estimate"):
        with pytest.raises(InputError, match="category_nest"):
            Specification(category_nest=wrong)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_estimator_recovers_the_truth_from_exact_shares(estimator):
    """Within three standard errors, which also rule out the paper's μ = 1."""
    world = World(replace(DESIGN, common_costs="market"), 0)
    found = estimate(estimator, draw_markets(world, np.inf), NESTED)
    estimates = found.estimates
    assert found.diagnostics.converged and estimates.loc["mu", "std_error"] < 0.1
    assert (abs(estimates["estimate"] - pd.Series(world.truth())) < 3 * estimates["std_error"]).all()


def test_with_a_random_coefficient_mu_is_one_where_there_is_no_nest():
    tables, _ = heterogeneity.draw_markets(400, 0.2, "price", np.random.default_rng(0))
    found = c2sls(tables, Specification(random_coefficient="price", quadrature_nodes=9, category_nest="estimated"))
    estimates = found.estimates
    truth = [heterogeneity.ALPHA, heterogeneity.NESTING, 0.2**2, 1]
    assert found.diagnostics.converged and estimates.loc["mu", "std_error"] < 0.1
    assert (abs(estimates["estimate"] - truth) < 3 * estimates["std_error"]).all()


def test_the_jacobian_with_the_correction_for_cell_effects_matches_finite_differences(fit):
    model = fit.model.first_step()
    moments = LevelMoments(model, observations(model, Flow("test")))
    at = np.array([0.8, 0.2, 0.6])
    differences = [(moments.values(at + step) - moments.values(at - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(moments.jacobian(at), np.transpose(differences), atol=1e-4)


@pytest.mark.parametrize("estimator", ["c2sls", "all_offers"])
@pytest.mark.long
def test_the_stacked_errors_are_the_jackknifes(estimator):
    """The jackknife repeats both steps. Its excess is of the order of parameters over clusters, here 8 in 24."""
    tables = draw_markets(World(replace(ONE_GROUP, periods=24, stores=6, trips=20_000), 2), listed_from=0)
    specification = replace(NESTED, cluster="period", season_periods=24)
    whole = estimate(estimator, tables, specification)
    period = tables.markets["period"].to_numpy()
    left_out = pd.DataFrame(
        [estimate(estimator, tables.only(period != one), specification).parameters for one in set(period)]
    )
    jackknife = left_out.cov(ddof=0) * 23
    ratio = np.sqrt(np.diag(jackknife) / np.diag(whole.covariance))
    assert ((ratio > 0.9) & (ratio < 1 + 8 / 24)).all()
    correlations = [
        matrix.loc["mu", "alpha[all]"] / np.sqrt(matrix.loc["mu", "mu"] * matrix.iloc[0, 0])
        for matrix in (jackknife, whole.covariance)
    ]
    assert correlations[0] == pytest.approx(correlations[1], abs=0.15) and correlations[1] < 0


def test_a_shock_to_each_periods_demand_makes_mus_error_one_by_period():
    """With twelve stores and no sampling noise, most of the error is the period's."""
    fit = c2sls(draw_markets(World(replace(ONE_GROUP, stores=12), 1), np.inf), NESTED)
    assert (fit.specification.cluster, fit.diagnostics.category_cluster) == ("market", "period")


def test_the_robust_interval_holds_the_usual_one_and_is_stored(fit, tables, tmp_path):
    mu, error = fit.estimates.loc["mu", ["estimate", "std_error"]]
    lower, upper = fit.robust_intervals.loc["mu", ["robust_lower", "robust_upper"]]
    assert 0 < lower < mu - error and mu + error < upper < 1
    fit.write(tmp_path / "fit.json")
    again = Fit.read(tmp_path / "fit.json", tables)
    pd.testing.assert_frame_equal(again.estimates, fit.estimates)
    assert again.specification == fit.specification and again.diagnostics.category_cluster is not None


def test_the_order_of_rows_does_not_matter(fit, tables):
    shuffled = {name: frame.sample(frac=1, random_state=0) for name, frame in frames_of(tables).items()}
    pd.testing.assert_frame_equal(all_offers(MarketTables(**shuffled), NESTED).estimates, fit.estimates)


def test_predictions_meet_the_totals_and_follow_prices_as_the_nest_says(fit):
    """Between two stores of one period, the log odds differ by their effects and by μ times ln G's difference."""
    predictor = fit.predictor
    tables = fit.model.tables
    parameters = fit.parameters.to_numpy()
    expected, converged = predictor.expected(parameters, np.ones(len(tables.markets)))
    assert converged and expected.sum() == pytest.approx(predictor.count @ predictor.predicted, rel=1e-4)
    buying = np.bincount(predictor.model.choices.bundle_cell, expected)
    log_odds = np.log(buying / (tables.markets["trips"].to_numpy() - buying))
    means, _ = predictor.mean_utilities(parameters)
    log_size = predictor.log_size(parameters, means + predictor.utilities(parameters))
    effects = FixedEffects([tables.markets["store"], tables.markets["period"]])
    np.testing.assert_allclose(effects.absorb(log_odds), fit.parameters["mu"] * effects.absorb(log_size), atol=1e-3)


def test_resamples_of_mu_spread_as_its_error_says(fit):
    """A standard deviation from 30 draws has a relative error of 13%."""
    rng = np.random.default_rng(0)
    draws = [draw_resample(fit.model, fit.parameters.to_numpy(), rng, fit.second_step).parameters for _ in range(30)]
    assert np.std(draws, axis=0, ddof=1)[-1] == pytest.approx(fit.estimates.loc["mu", "std_error"], rel=3 * 0.13)


@pytest.fixture(scope="module", params=[0.7, 1.25], ids=["mu above one", "lambda too"])
def above_one(request):
    design = replace(ONE_GROUP, category_nesting=1.5, nesting=request.param, stores=2)
    return all_offers(draw_markets(World(design, 1), 10_000, listed_from=0), NESTED)


def test_mu_above_one_is_held_at_one_for_policies(above_one):
    restricted = above_one.restricted
    assert above_one.parameters["mu"] > 1 and restricted.parameters["mu"] == 1 and not restricted.out_of_range
    assert np.isnan(restricted.estimates.loc["mu", "std_error"])
    assert any("all_offers_restricted is used" in notice for notice in above_one.demand().warnings)
    unchanged = above_one.parameters["alpha[all]"] == restricted.parameters["alpha[all]"]
    assert unchanged == (above_one.parameters["lambda"] <= 1)


@pytest.mark.parametrize("method", ["parametric", "resample"])
def test_both_bootstraps_draw_mu_within_its_range(fit, above_one, method):
    scenarios = {"tax": Scenario(unit_tax=0.1)}
    free, _, _ = run_draws(fit, scenarios, None, 1, "test", range(2), method)
    held, _, _ = run_draws(above_one, scenarios, None, 1, "test", range(1), method)
    assert free["mu"].nunique() == 2 and free["mu"].between(0, 1, inclusive="neither").all()
    assert held["mu"].item() == 1


def test_a_mu_that_is_not_positive_has_no_policies(fit):
    with pytest.raises(InputError, match=r"mu = -0\.200.*Set category_nest to a number"):
        Counterfactuals(fit, {"mu": -0.2})


def test_one_period_cannot_give_mu_and_the_advice_works():
    one_period = draw_markets(World(replace(ONE_GROUP, periods=6, stores=24, common_costs="market"), 1), listed_from=0)
    one_period = one_period.only(one_period.markets["period"].astype(int).to_numpy() == 1)
    with pytest.raises(InputError, match="Set category_nest to none, or to a number"):
        all_offers(one_period, NESTED)
    assert all_offers(one_period, replace(NESTED, category_nest=0.5)).diagnostics.converged


@pytest.mark.parametrize(("length", "sizes"), [(None, [10] * 4), (13, [14, 13, 13]), (100, [40])])
def test_seasons_are_equal_runs_of_periods(tables, length, sizes):
    model = PonlModel(tables, replace(NESTED, season_periods=length))
    periods = tables.markets["period"].astype(int).groupby(seasons(model))
    assert periods.nunique().tolist() == sizes and (periods.max() - periods.min() + 1).tolist() == sizes
