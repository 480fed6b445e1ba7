from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM

from bundledemand import Counterfactuals, Fit, InputError, MarketTables, Scenario, Specification, c2sls
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.model.inversion import invert
from bundledemand.ponl.model.model import PonlModel
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from support import SMALL, expected, without_mixed_bundles

NESTINGS = ["common", "by_group", "by_group_producer", "by_product"]


@pytest.fixture(scope="module")
def thin():
    return draw_markets(World(replace(SMALL, stores=32), 3), trips=1200)


@pytest.mark.parametrize("method", ["newton", "paper"])
@pytest.mark.parametrize("nesting", ["common", "by_group"])
def test_reference_estimates(example, nesting, method):
    fit = c2sls(example, Specification(nesting, method=method))
    wanted = expected("estimates").query("specification == @nesting").set_index("parameter")
    assert fit.diagnostics.converged and not fit.warnings
    np.testing.assert_allclose(fit.estimates["estimate"][wanted.index], wanted["estimate"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(fit.estimates["std_error"][wanted.index], wanted["std_error"], rtol=1e-3)


@pytest.mark.parametrize("never_alone", ["split", "drop", "exact"])
@pytest.mark.parametrize(("nesting", "allocation"), list(zip(NESTINGS, ["units", "equal"] * 2, strict=True)))
@pytest.mark.long
def test_both_methods_reach_one_point(thin, nesting, allocation, never_alone):
    options = {"allocation": allocation, "never_alone": never_alone}
    newton, paper = (c2sls(thin, Specification(nesting, method=method, **options)) for method in ("newton", "paper"))
    # Where an estimate of λ is not positive there is no inverse, and the paper's iteration may cycle.
    assert newton.nesting.min() > 0.1 and newton.diagnostics.never_alone_share > 0
    assert newton.diagnostics.converged and paper.diagnostics.converged
    assert newton.diagnostics.iterations < paper.diagnostics.iterations
    np.testing.assert_allclose(newton.parameters, paper.parameters, rtol=0, atol=1e-8)


def berry_regression(frames):
    """Berry's nested-logit regression, built with pandas and explicit dummies."""
    rows = frames["purchases"].merge(frames["markets"], on=["market", "group"], suffixes=("", "_all"))
    rows[["product", "units"]] = rows["bundle"].str.split("*", expand=True)
    rows["y"] = np.log(
        rows["trips"] / (rows["trips_all"] - rows.groupby(["market", "group"])["trips"].transform("sum"))
    )
    rows["within"] = np.log(rows["trips"] / rows.groupby(["market", "group", "product"])["trips"].transform("sum"))
    rows = rows[rows["units"] == "1"].merge(frames["prices"].query("units == 1"), on=["market", "product"])
    rows = rows.merge(frames["instruments"])
    groups = {group: rows["group"] == group for group in ("single", "multi")}
    endogenous = pd.DataFrame(
        {f"alpha[{g}]": -rows["price"] * mask for g, mask in groups.items()} | {"lambda": rows["within"]}
    )
    excluded = pd.DataFrame({z + g: rows[z] * mask for z in ("z1", "z2", "z3") for g, mask in groups.items()})
    effects = [pd.get_dummies(rows["product"] + rows["group"])]
    effects += [pd.get_dummies(rows[name], prefix=name, drop_first=True) for name in ("store", "period")]
    exogenous = pd.concat([rows["x"].rename("beta[x]"), *effects], axis="columns").astype(float)
    return (rows["y"], exogenous, endogenous, excluded), rows


@pytest.fixture
def nested_logit(frames):
    frames["prices"]["x"] = np.random.default_rng(1).normal(size=len(frames["prices"]))
    frames["purchases"] = frames["purchases"].drop(index=[0, 17, 34])
    return without_mixed_bundles(frames)


@pytest.mark.parametrize("cluster", ["market", "period", "none"])
def test_without_mixed_bundles_it_is_linearmodels_2sls(nested_logit, cluster):
    fit = c2sls(MarketTables(**nested_logit), Specification(characteristics=["x"], cluster=cluster))
    columns, rows = berry_regression(nested_logit)
    errors = (
        {"cov_type": "robust"}
        if cluster == "none"
        else {"cov_type": "clustered", "clusters": rows[cluster].factorize()[0]}
    )
    regressors = pd.concat(columns[1:3], axis="columns")
    for ours, model in ((fit.estimates, IV2SLS(*columns)), (fit.ols, IV2SLS(columns[0], regressors, None, None))):
        theirs = model.fit(**errors)
        estimates = theirs.params[ours.index].mask(ours.index == "lambda", 1 - theirs.params["lambda"])
        np.testing.assert_allclose(ours["estimate"], estimates, rtol=1e-8)
        np.testing.assert_allclose(ours["std_error"], theirs.std_errors[ours.index], rtol=1e-8)


def test_overidentification_is_linearmodels_j(nested_logit):
    fit = c2sls(MarketTables(**nested_logit), Specification(characteristics=["x"], cluster="none"))
    theirs = IVGMM(*berry_regression(nested_logit)[0]).fit().j_stat
    assert fit.diagnostics.j_degrees == theirs.df
    assert fit.diagnostics.j_statistic == pytest.approx(theirs.stat, rel=1e-6)
    assert fit.diagnostics.j_p_value == pytest.approx(theirs.pval, rel=1e-6)


def test_identity_weight_is_equation_22_as_printed(nested_logit):
    fit = c2sls(MarketTables(**nested_logit), Specification(weight_matrix="identity"))
    y, exogenous, x, z = (part.to_numpy() for part in berry_regression(nested_logit)[0])
    dummies = exogenous[:, 1:]
    z = z - dummies @ np.linalg.lstsq(dummies, z)[0]
    printed = np.linalg.solve(x.T @ z @ z.T @ x, x.T @ z @ z.T @ y)
    np.testing.assert_allclose(fit.parameters, [*printed[:2], 1 - printed[2]], rtol=1e-8)


@pytest.mark.parametrize("identity", [False, True])
def test_equation_39_matches_the_papers_finite_difference(example, identity):
    model = PonlModel(example, Specification("by_group_producer"))
    regression = Regression(model.choices, build_sample(model, Observations.single_units(model.bought_alone)), identity)
    nesting = np.linspace(0.4, 0.9, len(model.nesting_names))

    def estimate(at):
        return regression.solve(invert(model.choices, at, model.nest_parameter).log_pi)

    numeric = [(estimate(nesting + h) - estimate(nesting - h)) / 2e-6 for h in 1e-6 * np.eye(len(nesting))]
    analytic = regression.response(invert(model.choices, nesting, model.nest_parameter))
    np.testing.assert_allclose(analytic, np.transpose(numeric), atol=1e-7)


@pytest.mark.parametrize("nesting", NESTINGS)
def test_known_truth_is_recovered_from_exact_shares(nesting):
    world = World(SMALL, 1)
    estimates = c2sls(draw_markets(world, np.inf), Specification(nesting, characteristics=["display"])).estimates
    truth = [world.truth().get(name, world.design.nesting) for name in estimates.index]
    assert (abs(estimates["estimate"] - truth) < 3.5 * estimates["std_error"]).all()


def test_synergies_at_the_true_parameters_are_the_simulators():
    from bundledemand.sources.simulator.geography import stores_of

    world = World(SMALL, 1)
    fit = c2sls(draw_markets(world, np.inf), Specification(characteristics=["display"]))
    fit.parameters[:] = [world.truth()[name] for name in fit.parameters.index]
    store = stores_of(SMALL)[0]
    shelves = store.shelves(world)
    true = world.net_synergies(world.utilities(store.key, shelves, "multi"), shelves, "multi")[4]
    ours = fit.synergies().query("market == '200000-005' and group == 'multi'").set_index("bundle")
    np.testing.assert_allclose(ours["net_synergy"], pd.Series(true, world.labels)[ours.index], atol=1e-8)


def test_row_order_and_threads_change_nothing(frames, example_fit, monkeypatch):
    shuffled = MarketTables(**{name: frame.sample(frac=1, random_state=0) for name, frame in frames.items()})
    ban = Counterfactuals(example_fit).solve(Scenario(linear="all")).prices
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr("bundledemand.core.threads.SMALLEST_PIECE", 1)
    monkeypatch.setattr("bundledemand.supply.bertrand.NUMBERS_PER_BATCH", 1000)
    fit = c2sls(shuffled)
    pd.testing.assert_frame_equal(fit.estimates, example_fit.estimates, check_exact=True)
    pd.testing.assert_frame_equal(Counterfactuals(fit).solve(Scenario(linear="all")).prices, ban, check_exact=True)


def test_stopping_early_is_reported(example):
    fit = c2sls(example, Specification(method="paper", max_iterations=2))
    assert not fit.diagnostics.converged
    assert "NOT CONVERGED" in str(fit) and "Not converged after 2" in fit.warnings[0]


def test_weak_instruments_and_parameters_out_of_range_are_reported(frames):
    frames["instruments"].iloc[:, 2:] = np.random.default_rng(0).normal(size=(len(frames["instruments"]), 3))
    fit = c2sls(MarketTables(**frames))
    assert "Weak instruments for alpha[single]" in fit.warnings[0]
    fit.parameters[:] = -0.5, 1.0, 1.2
    assert "alpha[single] = -0.500" in fit.out_of_range[0] and "lambda = 1.200" in fit.out_of_range[1]


def test_unsold_single_units_and_missing_instruments_are_counted(frames):
    frames["purchases"] = frames["purchases"].drop(index=[0, 1])
    frames["instruments"] = frames["instruments"].iloc[:-1]
    diagnostics = c2sls(MarketTables(**frames)).diagnostics
    assert diagnostics.unsold_share == pytest.approx(2 / 480)
    assert (diagnostics.observations, diagnostics.incomplete_observations) == (476, 2)


def test_too_few_instruments_are_refused(frames):
    frames["instruments"] = frames["instruments"].drop(columns=["z2", "z3"])
    with pytest.raises(InputError, match="3 parameters need as many instruments, but only 2"):
        c2sls(MarketTables(**frames))


def test_rarely_sold_products_share_a_parameter(frames):
    purchases = frames["purchases"]
    frames["purchases"] = purchases[(purchases["bundle"] != "lemon*1") | (purchases["market"] == "m001")]
    names = c2sls(MarketTables(**frames), Specification("by_product")).nesting.index
    assert list(names) == ["lambda[diet cola]", "lambda[rarely sold]", "lambda[root beer]"]


def test_a_stored_fit_opens_whole_and_only_with_its_markets(example, example_fit, frames, tmp_path):
    path = tmp_path / "fit.json"
    example_fit.write(path)
    stored = Fit.read(path, example)
    assert str(stored) == str(example_fit) and stored.specification == example_fit.specification
    pd.testing.assert_frame_equal(stored.covariance, example_fit.covariance, check_exact=True)
    frames["prices"]["price"] += 0.01
    with pytest.raises(InputError, match="other market tables"):
        Fit.read(path, MarketTables(**frames))
    path.write_text(path.read_text().replace('"bundledemand_format": 1', '"bundledemand_format": 99'))
    with pytest.raises(InputError, match="format 99"):
        Fit.read(path, example)
