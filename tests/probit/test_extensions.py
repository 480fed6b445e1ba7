"""The control for common shocks, other endogenous regressors, counterfactuals, and the covariances of Table 1."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from bundledemand import ChainLength, InputError, Panel, Posterior, ProbitSpecification, sample_probit
from bundledemand.probit.chain import Chain
from bundledemand.probit.checks import imitated_variables
from bundledemand.probit.design import ProbitDesign
from bundledemand.studies.probit_recovery import CORRECT, simulate

pytestmark = pytest.mark.slow

HOUSEHOLDS, PERIODS = 300, 12
CONTENTS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
MODEL = ProbitSpecification(covariates=["advert"], endogenous=["advert_a"], heterogeneity="random_effects")


def choices(utility, rng):
    return CONTENTS[(utility @ CONTENTS.T + rng.normal(size=(len(utility), 4))).argmax(axis=1)]


@pytest.fixture(scope="module")
def table():
    """Adverts add 0.5 to utility, and those for good a are aimed at the households that like it.

    The aim is imperfect, since the inverse Wishart prior does not admit a correlation of one.
    """
    rng = np.random.default_rng(0)
    household, period = np.divmod(np.arange(HOUSEHOLDS * PERIODS), PERIODS)
    taste = rng.normal(size=(HOUSEHOLDS, 2))[household]
    price, instrument, noise = rng.normal(size=(3, len(household), 2))
    aim = taste + rng.normal(size=(HOUSEHOLDS, 2))[household]
    advert = 0.3 * instrument + 0.3 * noise + aim * [1, 0]
    buys = choices(2 - (price + 3) + 0.5 * advert + taste, rng)
    columns = {"buys": buys, "price": price + 3, "advert": advert, "instrument": instrument}
    rows = {f"{name}_{good}": values[:, j] for name, values in columns.items() for j, good in enumerate("ab")}
    return pd.DataFrame({"household": household, "period": period, "city": household % 2, **rows})


@pytest.fixture(scope="module")
def posterior(table):
    counterfactuals = {
        "same": {"multiply": {"advert": 1}},
        "taxed": {"add": {"price_a": 0.4}},
        "no adverts": {"set": {"advert": 0}},
    }
    length = ChainLength(160, 60, 1, pilots=1)
    return sample_probit(Panel(table), MODEL, length, tax={"a": 0.5}, pass_through=0.8, counterfactuals=counterfactuals)


def test_the_effect_of_a_regressor_that_is_endogenous_for_one_good_is_recovered(table, posterior):
    summary = posterior.summary()
    truth = {"utility[a, advert]": 0.5, "utility[a, price]": -1, "price[advert_a, instrument]": 0.3}
    for name, value in truth.items():
        assert abs(summary["mean"][name] - value) < 3 * summary["sd"][name] < 0.3
    assert posterior.labels["error"] == ["a", "b", "advert_a"]
    ignored = sample_probit(Panel(table), replace(MODEL, endogenous=False), ChainLength(100, 50, 1, pilots=1), chains=1)
    assert ignored.summary()["lower"]["utility[a, advert]"] > 0.7


def test_a_counterfactual_on_price_is_the_tax_that_is_passed_on_and_a_placebo_is_zero(posterior):
    effects = posterior.counterfactual_effects()["mean"]
    np.testing.assert_allclose(effects["taxed"], posterior.tax_effects()["mean"], atol=1e-3)
    np.testing.assert_allclose(effects["same"], 0, atol=1e-4)


def test_shares_without_adverts_are_those_of_the_true_model(table, posterior):
    """The tastes are drawn as the table's were. Their errors are drawn anew, 50 times over."""
    rng = np.random.default_rng(0)
    taste = rng.normal(size=(HOUSEHOLDS, 2))[table["household"]]
    utility = 2 - table[["price_a", "price_b"]].to_numpy() + taste
    truth = choices(np.tile(utility, (50, 1)), rng).mean(axis=0)
    found = posterior.summary("good_share_changed").loc["no adverts"]
    assert (abs(found["mean"] - truth) < 3 * found["sd"]).all()


def test_counterfactuals_are_stored(posterior, tmp_path):
    posterior.write(tmp_path / "draws.nc")
    pd.testing.assert_frame_equal(
        Posterior.read(tmp_path / "draws.nc").counterfactual_effects(), posterior.counterfactual_effects()
    )


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"endogenous": ["advert_c"]}, {}, "no utility has the variable 'advert_c'"),
        ({"endogenous": ["advert", "price"]}, {}, "2 endogenous regressors .* but there are 1"),
        ({"common_shocks": "cty"}, {}, "Did you mean 'city'"),
        ({"heterogeneity": "fixed_loadings", "prior": "pooled"}, {}, "needs heterogeneity: varying_loadings"),
        ({}, {"pass_through": 80}, "For 80%, write 0.8"),
        ({}, {"counterfactuals": {"x": {"advert": 0}}}, "Write it as"),
        ({}, {"counterfactuals": {"x": {"set": {"adverts": 0}}}}, "Did you mean 'advert'"),
    ],
)
def test_a_slip_is_named_before_any_chain_runs(table, changes, options, message):
    with pytest.raises(InputError, match=message):
        sample_probit(Panel(table), replace(MODEL, **changes), **options)


def test_the_control_is_the_residual_of_a_regression_across_cities_and_periods(table):
    rows = table.sample(frac=0.8, random_state=0)
    design = ProbitDesign(Panel(rows), replace(MODEL, endogenous=True, common_shocks="city"))
    rows = design.panel.table
    rows = rows.assign(net=rows["price_a"] - rows.groupby("household")["price_a"].transform("mean"))
    cells = rows.groupby(["city", "period"])
    means = cells[["net", "instrument_a", "common_shock_a"]].mean().reset_index()
    fitted = sm.WLS(means["net"], sm.add_constant(means[["city", "instrument_a"]]), cells.size().to_numpy()).fit()
    np.testing.assert_allclose(means["common_shock_a"], fitted.resid, atol=1e-12)
    assert {"utility[a, common_shock]", "price[b, common_shock]"} <= set(design.names)


def test_factors_that_imitate_a_covariate_are_named_and_noise_is_not(table):
    variables = ProbitDesign(Panel(table), replace(MODEL, covariates=["advert", "city"])).household_variables()
    assert list(variables) == ["constant", "city"]
    noise = np.random.default_rng(0).normal(size=(8, HOUSEHOLDS))
    assert imitated_variables([noise], variables) == []
    copying = np.vstack([noise[1:], variables["city"] + 0.2 * noise[0]])
    assert imitated_variables([noise, copying], variables)[0].startswith("The factors imitate city (R² 0.9")


def test_under_the_pooled_prior_table_1s_covariances_are_recovered_and_a_chain_resumes(tmp_path):
    """The true ones are those of the households' own errors. The bound is Bonferroni's at 1% for about 400 entries."""
    panel, _, latent = simulate(400, 6, np.random.default_rng(0))
    model = replace(CORRECT, factors=2, prior="pooled")
    posterior = sample_probit(panel, model, ChainLength(300, 100, 1, pilots=1), chains=1)
    errors = latent["loadings"] @ latent["factors"]
    for lag in (0, 1):
        truth = errors[lag:] @ errors[: 6 - lag].swapaxes(1, 2) / 400
        found = posterior.covariances(lag)
        assert (abs(found["mean"] - truth.ravel()) < 4.2 * found["sd"]).all()
        assert np.corrcoef(found["mean"], truth.ravel())[0, 1] > 0.97

    design = ProbitDesign(panel, model)
    length = ChainLength(8, 2, 1)
    broken = Chain(design, length, np.random.default_rng(1))
    broken.run(5)
    broken.save(tmp_path / "state")
    resumed = Chain.continuing(tmp_path / "state", design, length, tmp_path / "none", "").run()
    np.testing.assert_array_equal(
        resumed["loadings"], Chain(design, length, np.random.default_rng(1)).run()["loadings"]
    )


def test_the_control_removes_the_bias_from_a_demand_shock_that_a_city_shares():
    """A week's shock adds 0.3 to price for each 0.3 that it adds to utility. Least squares would halve α."""
    rng = np.random.default_rng(0)
    periods = 100
    household, period = np.divmod(np.arange(60 * periods), periods)
    city = household % 2
    cost, shock = 0.3 * rng.normal(size=(2, 2, periods, 2))[:, city, period]
    price = 3 + cost + shock + 0.05 * rng.normal(size=cost.shape)
    buys = choices(2.5 - price + shock + 0.5 * rng.normal(size=(60, 2))[household], rng)
    columns = {"buys": buys, "price": price, "instrument": cost}
    rows = {f"{name}_{good}": values[:, j] for name, values in columns.items() for j, good in enumerate("ab")}
    panel = Panel(pd.DataFrame({"household": household, "period": period, "city": city, **rows}))

    def price_coefficient(**options):
        model = ProbitSpecification(common=["price"], heterogeneity="random_effects", **options)
        summary = sample_probit(panel, model, ChainLength(90, 40, 1, pilots=1), chains=1).summary()
        return summary["mean"]["utility[all, price]"], summary["sd"]["utility[all, price]"]

    # The first stage adds an error of 0.3 / (0.3 √400) = 0.05, which the posterior's deviation leaves out.
    mean, deviation = price_coefficient(common_shocks="city")
    assert abs(mean + 1) < 3 * np.hypot(deviation, 0.05) < 0.3
    assert price_coefficient()[0] > -0.7
