from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from bundledemand import ChainLength, InputError, Panel, Posterior, ProbitSpecification, sample_probit
from bundledemand.exhibits.sun.posterior import table_9
from bundledemand.probit import chain
from bundledemand.probit.alternatives import choice_chances
from bundledemand.probit.checks import DIFFERENT_MODES, OTHER_MODES, PRIOR_DRIVES, Pilot, mode_warnings
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.hamiltonian import Hamiltonian
from bundledemand.probit.patterns import pattern_table
from bundledemand.probit.posterior import describe
from bundledemand.probit.predictive import predict
from bundledemand.studies.probit_recovery import CORRECT, simulate
from support import CASES, ROOT

pytestmark = pytest.mark.slow

SHORT = ChainLength(40, 8, 4)


@pytest.fixture(scope="module")
def simulated():
    return simulate(400, 8, np.random.default_rng(0))


@pytest.fixture(scope="module")
def posterior(simulated):
    return sample_probit(
        simulated[0], replace(CORRECT, factors=2), ChainLength(300, 100, 1, extensions=6), tax={"1": 0.5}
    )


def test_coefficients_are_recovered(simulated, posterior):
    summary = posterior.summary().reset_index()
    assert (abs(summary["mean"] - summary["coefficient"].map(simulated[1])) < 3.5 * summary["sd"]).all()


def test_a_tax_lowers_the_good_and_its_complement(posterior):
    assert (posterior.tax_effects().loc[["1", "2"], "upper"] < 0).all()


def test_arviz_opens_the_draws_and_agrees_on_convergence(posterior, tmp_path):
    posterior.write(tmp_path / "draws.nc")
    theirs = arviz.from_netcdf(tmp_path / "draws.nc")
    ours = Posterior.read(tmp_path / "draws.nc").summary()
    pd.testing.assert_frame_equal(ours, posterior.summary())
    assert list(theirs.posterior["coefficient"].values) == posterior.labels["coefficient"]
    np.testing.assert_allclose(ours["r_hat"], arviz.rhat(theirs, var_names=["coefficients"])["coefficients"])
    np.testing.assert_allclose(ours["ess"], arviz.ess(theirs, var_names=["coefficients"])["coefficients"])


def test_a_table_from_short_chains_is_flagged(simulated):
    short = sample_probit(simulated[0], CORRECT, SHORT, chains=1)
    assert "NOT CONVERGED" in table_9(short).title and "NOT CONVERGED" in str(short)


def test_predictions_match_numerical_integration():
    table = pd.DataFrame({"household": range(2000), "period": 1, "buys_a": [0, 1] * 1000, "buys_b": [0, 0, 1, 1] * 500})
    prices = np.tile([[1.0, 2.0], [2.0, 1.0], [1.5, 1.0], [1.0, 1.0]], (500, 1))
    design = ProbitDesign(
        Panel(table.assign(price_a=prices[:, 0], price_b=prices[:, 1])),
        ProbitSpecification(endogenous=False, factors=1),
    )
    draw = {
        "coefficients": np.array([-0.8, 0.5, -0.4, 0.1, 0.7]),
        "loadings": np.array([[[0.3], [-0.2]]]),
        "factors": np.ones((1, 2000)),
    }
    found = predict(
        design, {name: np.array([value] * 1000) for name, value in draw.items()}, {"b": 0.5}, np.random.default_rng(0)
    )

    def shares(at):
        a = 0.8 - 0.8 * at[:4, 0]
        b = -0.1 - 0.4 * at[:4, 1]
        means = np.array([0 * a, a, b, a + b + 0.7])
        nodes, weights = np.polynomial.hermite_e.hermegauss(40)
        wins = norm.cdf(means[:, None, :, None] - means[None, :, :, None] + nodes).prod(axis=1) / norm.cdf(nodes)
        return (wins @ weights).mean(axis=1) / weights.sum()

    elasticity = (shares(prices * [1.05, 1]) - shares(prices * [0.95, 1])) / 0.1 / shares(prices)
    chances = choice_chances(design, *(value[None] for value in draw.values()))[0]
    bundle = design.choice[0]
    first = design.households.astype(int) % 4
    exact = np.array([shares(np.tile(prices[k], (4, 1))) for k in range(4)])
    np.testing.assert_allclose(np.exp(chances), exact[first, bundle], rtol=1e-3)
    np.testing.assert_allclose(found["bundle_share"].mean(axis=0), shares(prices), atol=0.0015)
    np.testing.assert_allclose(found["bundle_share_taxed"].mean(axis=0), shares(np.add(prices, [0, 0.5])), atol=0.0015)
    np.testing.assert_allclose(found["bundle_elasticity"][:, 0].mean(axis=0), elasticity, atol=0.02)


def assert_same(first, second):
    for name, values in first.items():
        np.testing.assert_array_equal(values, second[name])


@pytest.mark.parametrize("sampler", ["hamiltonian", "gibbs"])
def test_row_order_and_threads_change_nothing(simulated, sampler, monkeypatch):
    model = replace(CORRECT, sampler=sampler)
    first = sample_probit(simulated[0], model, SHORT)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr("bundledemand.core.threads.SMALLEST_PIECE", 1)
    shuffled = Panel(simulated[0].table.sample(frac=1, random_state=0))
    assert_same(first.draws, sample_probit(shuffled, model, SHORT).draws)


@pytest.mark.parametrize("stop", [37, 70])
def test_an_interrupted_chain_resumes_to_the_same_draws(tmp_path, monkeypatch, stop):
    """Two pilots take 32 sweeps, and the curvature is taken up after 24 and 48 of the chain's own."""
    design = ProbitDesign(simulate(60, 5, np.random.default_rng(0))[0], replace(CORRECT, prior="shrinkage"))

    def run(identity="same"):
        sweeps.clear()
        length = ChainLength(80, 48, 4, pilots=2)
        return chain.Chain(design, length, np.random.default_rng(0), tmp_path / "checkpoint", identity).run()

    def counted(self, *numbers):
        if len(sweeps) == limit:
            raise KeyboardInterrupt
        sweeps.append(sweep(self, *numbers))

    sweeps = []
    limit = None
    sweep = Hamiltonian.sweep
    monkeypatch.setattr(Hamiltonian, "sweep", counted)
    whole = run()
    limit = stop
    monkeypatch.setattr(chain, "CHECKPOINT_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        run()
    limit = None
    assert_same(run(), whole)
    assert len(sweeps) == 96 - stop
    run("other inputs")
    assert len(sweeps) == 96


def test_released_checkpoints_and_posteriors_open(tmp_path):
    stored = ROOT / "tests" / "stored" / "format_1"
    design = ProbitDesign(Panel.read(stored), ProbitSpecification(covariates=["x1"], instruments=["z"], factors=2))
    resumed = chain.Chain(design, ChainLength(40, 10, 2), np.random.default_rng(1), identity="released")
    assert resumed.resume(stored / "chain.checkpoint") and resumed.done == 30
    with np.load(stored / "chain.checkpoint") as file:
        np.testing.assert_allclose(
            resumed._kept(resumed._sampler)["error_covariance"], file["draws error_covariance"][-1]
        )
        np.testing.assert_array_equal(resumed.run()["coefficients"][:10], file["draws coefficients"])
    old = Posterior.read(stored / "posterior.nc")
    assert len(old.tables()) == 6 and "NOT CONVERGED" in table_9(old).title


@pytest.fixture
def one_thread(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")


@pytest.mark.usefixtures("one_thread")
@pytest.mark.long
def test_both_samplers_find_the_same_posterior():
    panel = simulate(150, 6, np.random.default_rng(2))[0]
    model = replace(CORRECT, factors=2, prior_scale="standardised")
    ours = sample_probit(panel, model, ChainLength(500, 100, 1)).summary()
    theirs = sample_probit(panel, replace(model, sampler="gibbs"), ChainLength(8000, 1500, 20)).summary()
    error = np.sqrt(ours["sd"] ** 2 / ours["ess"] + theirs["sd"] ** 2 / theirs["ess"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * error).all()
    assert (abs(np.log(ours["sd"] / theirs["sd"])) < 4 * error / ours["sd"]).all()


def test_chains_are_extended_until_they_converge_and_reproduce_the_panels_patterns(simulated, posterior):
    assert all(table["converged"].all() for table in posterior.tables().values())
    assert "chains_not_converged" not in [notice.code for notice in posterior.warnings]
    short = ChainLength(60, 40, 1, extensions=2)
    assert sample_probit(simulated[0], CORRECT, short).draws["coefficients"].shape[1] == 40
    rows = pattern_table(ProbitDesign(simulated[0], CORRECT), posterior).set_index("pattern")
    assert (abs(rows["mean"] - rows["observed"]) < 3 * rows["sd"]).all()
    buys = simulated[0].table.pivot(index="period", columns="household", values="buys_2").to_numpy()
    assert rows.loc["again[2]", "observed"] == pytest.approx(buys[1:][buys[:-1] == 1].mean())


def test_a_stuck_chain_or_a_missing_draw_has_not_converged():
    draws = np.random.default_rng(0).normal(size=(2, 500, 3))
    draws[..., 1] = 1
    draws[0, 7, 2] = np.nan
    assert describe(draws)["converged"].tolist() == [True, False, False]


def test_other_modes_are_reported_but_not_pilots_that_still_climb():
    densities = np.random.default_rng(0).normal(0, 10, (2, 100))
    settled = Pilot(level=0, rise=1)
    assert not mode_warnings(densities, [settled, Pilot(level=-600, rise=200)])
    [lower] = mode_warnings(densities, [settled, Pilot(level=-600, rise=2)])
    assert lower.kind == OTHER_MODES and lower.startswith("Other modes: 1 of 2")
    [apart] = mode_warnings(densities + np.c_[[0, 300]], [])
    assert apart.kind == DIFFERENT_MODES


def test_no_answer_depends_on_a_unit(simulated):
    table = simulated[0].table
    model = replace(CORRECT, prior_scale="standardised", price_variance="estimated")
    changed = table.assign(**table.filter(like="price") / 512, x1=1000 + table["x1"] * 64, z_1=table["z_1"] / 1024)
    first = sample_probit(Panel(table), model, SHORT, chains=1).draws
    second = sample_probit(Panel(changed), model, SHORT, chains=1).draws
    np.testing.assert_allclose(first["good_elasticity"], second["good_elasticity"], atol=0.01)
    np.testing.assert_allclose(first["coefficients"][..., 0] * 512, second["coefficients"][..., 0], rtol=0.01)


def test_prices_per_gram_give_the_cases_elasticities_or_a_warning_about_the_prior():
    panel = Panel.read(CASES / "probit-price-unit")
    length = ChainLength(400, 100, 1)
    model = ProbitSpecification(endogenous=False, heterogeneity="random_effects", common=["price"])
    found = sample_probit(panel, model, length)
    own = found.summary("good_elasticity").iloc[[0, 3]]
    assert (abs(own["mean"] - [-1.05, -1.23]) < 0.5 * own["sd"]).all() and not found.notes and not found.rising_demand
    raw = sample_probit(panel, replace(model, prior_scale="raw"), length)
    assert raw.notes[0].kind == PRIOR_DRIVES and raw.notes[0].startswith("The prior drives utility[all, price]")


def test_a_good_that_is_not_on_sale_leaves_the_choice_set():
    assert (~Panel.read(CASES / "probit-good-not-on-sale").on_sale).sum() == 40
    rng = np.random.default_rng(0)
    count = 6000
    price = rng.uniform(1, 3, (2, count))
    closed = rng.random(count) < 0.5
    a = 1.5 - price[0]
    b = np.where(closed, -np.inf, 2 - price[1])
    chosen = (np.array([0 * a, a, b, a + b + 0.8]) + rng.normal(size=(4, count))).argmax(axis=0)
    table = pd.DataFrame({"household": np.arange(count) // 20, "period": np.arange(count) % 20, "buys_a": chosen % 2})
    table = table.assign(buys_b=chosen // 2, price_a=price[0], price_b=np.where(closed, np.nan, price[1]))
    model = ProbitSpecification(endogenous=False, heterogeneity="fixed_loadings", factors=1)
    found = sample_probit(Panel(table), model, ChainLength(250, 50, 1), chains=1)
    assert (abs(found.summary()["mean"] - [-1, 1.5, -1, 2, 0.8]) < 3 * found.summary()["sd"]).all()
    np.testing.assert_allclose(found.summary("good_share")["mean"], table.filter(like="buys").mean(), atol=0.01)
    with pytest.raises(InputError, match="price_b is missing, but the good was bought"):
        Panel(table.assign(buys_b=1))
    assert "zero or less: 6,000 of a" in ProbitDesign(Panel(table.assign(price_a=-price[0])), model).traps[0]


@pytest.mark.parametrize(("equations", "fixed"), [(2, 2), (3, 2), (4, 3), (5, 3), (6, 4), (8, 5), (10, 6), (12, 7)])
def test_table_2(equations, fixed):
    assert ProbitSpecification(heterogeneity="fixed_loadings").factor_count(equations) == fixed
    assert ProbitSpecification().factor_count(equations) == fixed + 2


def test_many_goods_need_bundles_limited_to_pairs():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"household": np.arange(600) // 3, "period": np.arange(600) % 3})
    picks = rng.integers(12, size=(600, 2))
    for good in range(9):
        table[f"buys_g{good}"] = (picks == good).any(axis=1).astype(int)
        table[f"price_g{good}"] = rng.normal(2, 0.3, 600)
    with pytest.raises(InputError, match="9 goods, but the limit is 7"):
        sample_probit(Panel(table), ProbitSpecification(endogenous=False))
    found = sample_probit(
        Panel(table), ProbitSpecification(endogenous=False, bundles="pairs", factors=1), ChainLength(100, 40, 2)
    )
    assert len(found.labels["bundle"]) == 46
    np.testing.assert_allclose(found.summary("good_share")["mean"], table.filter(like="buys").mean(), atol=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariates": ["x1", "x3"]}, "no column 'x3'"),
        ({"instruments": []}, "need instruments"),
        ({"instruments": ["z", "one"]}, r"price\[1, one\] is constant or collinear"),
        ({"zero_loadings": [["1", 9]]}, "the factors 1 to 6"),
    ],
)
def test_mistakes_are_explained(simulated, changes, message):
    with pytest.raises(InputError, match=message):
        sample_probit(Panel(simulated[0].table.assign(one=1)), replace(CORRECT, **changes), SHORT)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows["price_1"].where(rows["buys_1"] == 1), "1 is bought always or never"),
        (
            lambda rows: np.where((rows["buys_1"] == 1) | (rows["x1"] > 10), 2, np.nan),
            r"utility\[1, constant\] is constant",
        ),
    ],
)
def test_empty_prices_that_leave_nothing_to_learn_are_refused(simulated, change, message):
    with pytest.raises(InputError, match=message):
        ProbitDesign(Panel(simulated[0].table.assign(price_1=change)), ProbitSpecification(endogenous=False))


def test_what_is_zero_or_absent_by_construction_needs_no_convergence(simulated):
    rows = simulated[0].table
    early = rows["period"].astype(int) < 4
    rows = rows.assign(buys_1=rows["buys_1"] * early, price_1=rows["price_1"].where(early))
    rows = rows.assign(buys_3=rows["buys_3"] * ~early, price_3=rows["price_3"].where(~early))
    tables = sample_probit(
        Panel(rows), replace(CORRECT, factors=1, zero_loadings=[["2", 1]]), SHORT, tax={"1": 1}
    ).tables()
    assert tables["error_covariance"].loc["2", "converged"].all() and tables["bundle_tax"].loc["1+3", "converged"]
    assert tables["bundle_elasticity"].xs("1+3", level="bundle")["converged"].all()
