"""Instruments from characteristics, the correlations of equation 3, and Wald's tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bundledemand import InputError, MarketTables, Specification, all_offers, c2sls
from bundledemand.econometrics.wald import wald_test
from bundledemand.markets.labels import parse_bundle
from bundledemand.ponl.model import plain
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.correlations import correlations
from bundledemand.ponl.results.summaries import wald_table
from support import frames_of

BOTH = Specification(characteristics=["display"], characteristic_instruments=["rivals", "bundles"])


def test_the_instruments_are_those_of_their_definitions(example):
    prices = example.prices.assign(display=np.random.default_rng(0).random(len(example.prices)))
    model = PonlModel(MarketTables(**frames_of(example) | {"prices": prices}), BOTH)
    x = prices.query("market == 'm002'").set_index(["product", "units"])["display"]
    trips = example.purchases.groupby("bundle")["trips"].sum()
    trips = trips[[any(name == "cola" for name, _ in parse_bundle(label)) for label in trips.index]]
    in_nest = np.average([sum(x[offer] for offer in parse_bundle(label)) for label in trips.index], weights=trips)
    wanted = [x["diet cola", 1], x["lemon", 1] + x["root beer", 1], in_nest - x["cola", 1]]
    np.testing.assert_allclose(model.instruments_of(np.array([1]), np.array([0]))[0, -3:], wanted)
    assert model.instrument_names[-2:] == ["display of rivals", "display of the nest's bundles"]


@pytest.mark.parametrize("estimator", [c2sls, all_offers])
def test_characteristics_alone_identify_alpha_and_lambda(estimator):
    """A markup falls with rivals' displays and rises with the demand shock. The table of instruments has no column."""
    rng = np.random.default_rng(0)
    markets, products = 400, list("abc")
    holds = np.vstack([np.eye(6), [1, 0, 1, 0, 0, 0], [0, 0, 1, 0, 1, 0]])
    offers = pd.MultiIndex.from_product([products, [1, 2]], names=["product", "units"]).to_frame(index=False)
    of_product = np.repeat(np.eye(3), 2, axis=0)
    contents = holds @ (of_product * offers[["units"]].to_numpy())
    display = rng.normal(0, 1, (markets, 6))
    shock = rng.normal(0, 0.1, (markets, 3)) @ of_product.T
    rivals = display[:, ::2] @ (1 - of_product.T)
    price = 3 + offers["units"].to_numpy() - 0.2 * rivals + shock
    appeal = (0.5 * display) @ (holds * (plain.weights(contents) @ of_product.T)).T
    delta = (1 + offers["units"].to_numpy() - price + shock) @ holds.T + appeal
    shares = [plain.probabilities(contents, np.full(3, 0.6), row)[0] for row in delta]

    cells = pd.DataFrame({"market": [f"{number:03d}" for number in range(markets)], "group": "all"})
    labels = [*(f"{name}*{units}" for name, units in offers.to_numpy()), "a*1+b*1", "b*1+c*1"]
    tables = MarketTables(
        products=pd.DataFrame({"product": products, "producer": products}),
        markets=cells.assign(store="s", period=cells["market"], trips=1.0),
        purchases=cells.merge(pd.DataFrame({"bundle": labels}), how="cross").assign(trips=np.ravel(shares)),
        prices=cells[["market"]].merge(offers, how="cross").assign(price=price.ravel(), display=display.ravel()),
        instruments=cells[["market"]].merge(pd.DataFrame({"product": products}), how="cross"),
    )
    found = estimator(tables, replace(BOTH, fixed_effects=["product_group"])).estimates
    truth = pd.Series({"alpha[all]": 1.0, "beta[display]": 0.5, "lambda": 0.6})
    assert (found["std_error"] < 0.03).all() and (abs(found["estimate"] - truth) < 3 * found["std_error"]).all()


def test_instruments_without_characteristics_are_refused():
    with pytest.raises(InputError, match="made from characteristics"):
        Specification(characteristic_instruments="rivals")


def test_the_correlations_of_the_papers_example_2(example):
    model = PonlModel(example, Specification("by_product"))
    parameters = model.layout.vector(alpha=1, **{"lambda": [0.5, 0.9, 0.8, 0.9]})
    mostly_lemon, mostly_cola = "cola*9+lemon*16", "cola*16+lemon*9"
    found = correlations(model, parameters, ["cola*3", "lemon*1", mostly_lemon, mostly_cola])
    found = found.query("group == 'multi'").set_index(["bundle", "other"])["correlation"]
    assert found["cola*3", mostly_cola] == pytest.approx(0.8 * 0.75)
    assert found["cola*3", mostly_lemon] == pytest.approx(0.6 * 0.75)
    assert found[mostly_lemon, mostly_cola] == pytest.approx(0.48 * 0.75 + 0.48 * 0.36)
    assert found["cola*3", "lemon*1"] == 0 and found[mostly_cola, mostly_cola] == 1


def test_with_the_category_nest_the_correlations_are_a_three_level_logits(example):
    fit = c2sls(example, Specification(category_nest=0.6))
    found = fit.correlations().query("group == 'single'").set_index(["bundle", "other"])["correlation"]
    assert found["cola*1", "lemon*2"] == pytest.approx(1 - 0.6**2)
    assert found["cola*1", "cola*4"] == pytest.approx(1 - (0.6 * fit.parameters["lambda"]) ** 2)
    with pytest.raises(InputError, match="Did you mean 'cola'"):
        fit.correlations(["colla*1"])


def test_wald_tests_are_those_of_linearmodels_and_of_the_delta_method():
    from linearmodels.iv import IV2SLS

    x = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=["a[x, y]", "a[b=c]", "b", "noise"])
    theirs = IV2SLS(x @ [1, 1.1, 0.9, 1], x.iloc[:, :3], None, None).fit()
    joint = theirs.wald_test(np.array([[1, -1, 0], [1, 0, -1]]), np.zeros(2))
    ours = wald_test("a[x, y] = a[b=c] == b", theirs.params, theirs.cov)
    assert ours == pytest.approx((joint.stat, 2, joint.pval))

    first, _, last = theirs.params
    slope = np.array([1 / last**2, 0, -2 * first / last**3])
    statistic = (first / last**2 - 1.5) ** 2 / (slope @ theirs.cov @ slope)
    ours = wald_test(["a[x, y] / b ** 2 = -(0.5 - 2e0)"], theirs.params, theirs.cov)
    assert ours == pytest.approx((statistic, 1, stats.chi2.sf(statistic, 1)))


@pytest.mark.parametrize(
    ("restriction", "message"),
    [
        ("lamda = 1", "Did you mean 'lambda'"),
        ("lambda", "is no equation"),
        ("lambda < 1 = 1", "is no equation"),
        ("lambda(1) = 1", "is no equation"),
        (["lambda = 1", "2 * lambda = 2"], "follows from the others"),
        ("lambda / 0 = 1", "has no value"),
        ("mu = 1", "mu has no standard error"),
    ],
)
def test_a_restriction_that_cannot_be_tested_is_explained(example, restriction, message):
    with pytest.raises(InputError, match=message):
        c2sls(example, Specification(category_nest=0.6)).wald(restriction)


def test_each_fit_gets_the_tests_whose_parameters_it_has(example, example_fit):
    fits = [example_fit, c2sls(example, Specification("by_group"))]
    table = wald_table(fits, {"logit": ["lambda = 1"]})
    assert table["test"].tolist() == ["equal α", "logit", "equal α", "equal λ"]
    estimate, error = example_fit.estimates.loc["lambda", ["estimate", "std_error"]]
    assert table["statistic"][1] == pytest.approx(((estimate - 1) / error) ** 2)
    with pytest.raises(InputError, match=r"wald_tests\.mine fits no estimate"):
        wald_table(fits, {"mine": ["mu = 1"]})
