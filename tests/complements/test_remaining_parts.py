"""Correlated tastes, synergies by market and bundle, BLP instruments, and the warning of Corollary 1."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pyblp
import pytest

from bundledemand import (
    ComplementsCounterfactuals,
    ComplementsFit,
    ComplementsSpecification,
    InputError,
    ProductShares,
    Scenario,
    fit_complements,
)
from bundledemand.complements.households import Households
from bundledemand.complements.instruments import excluded_instruments
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.complements.model import ComplementsModel
from bundledemand.policies.complements_application import variant

pyblp.options.verbose = False
MARKETS = 120
GOODS = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": list("PQPR")})
PAIRS = np.array([np.eye(4)[j] + np.eye(4)[k] for j, k in product((0, 1), (2, 3))])
CONTENTS = np.vstack([np.eye(4), PAIRS])


def table(**columns):
    rows = pd.DataFrame({"market": [f"{number:03d}" for number in range(MARKETS)]}).merge(GOODS, how="cross")
    return rows.assign(**{name: values.ravel() for name, values in columns.items()})


def assert_recovered(fit, truth, largest_error):
    estimates = fit.estimates.loc[list(truth)]
    assert fit.diagnostics["converged"] and (estimates["std_error"] < largest_error).all()
    assert (abs(estimates["estimate"] - pd.Series(truth)) < 3 * estimates["std_error"]).all()


@pytest.mark.slow
def test_correlated_tastes_are_recovered_and_without_bundles_are_pyblps():
    """Both use the Gauss-Hermite nodes that made the shares. At our estimate, PyBLP's Newton step must be nil."""
    rng = np.random.default_rng(0)
    cost, sweet, fizz = rng.normal(0, 1, (3, MARKETS, 4))
    shock = rng.normal(0, 0.05, (MARKETS, 4))
    price = 5 + 0.5 * cost + shock
    points, mass = np.polynomial.hermite_e.hermegauss(4)
    nodes = np.array(list(product(points, points)))
    weight = np.outer(mass, mass).ravel() / (2 * np.pi)
    tastes = nodes @ np.array([[1.0, 0], [-0.6, 0.7]]).T
    appeal = np.exp((3 - price + shock)[:, None] + tastes[:, :1] * sweet[:, None] + tastes[:, 1:] * fizz[:, None])
    share = weight @ (appeal / (1 + appeal.sum(axis=2, keepdims=True)))
    instruments = [cost, *((x - x.mean(axis=1, keepdims=True)) * y for x, y in product((sweet, fizz), repeat=2))]
    named = {f"instrument{number}": values for number, values in enumerate(instruments)}
    rows = table(share=share, price=price, sweet=sweet, fizz=fizz, **named)

    terms = ["sweet", "fizz"]
    specification = ComplementsSpecification(
        characteristics=terms,
        random={term: term for term in terms},
        correlated=terms,
        bundles="none",
        steps=1,
        starts=1,
    )
    households = Households(weight[None], nodes[None], np.zeros((1, len(nodes), 0)))
    fit = fit_complements(ProductShares(rows, screen=False), specification, households=households)
    assert_recovered(fit, {"sigma[sweet]": 1, "cholesky[fizz, sweet]": -0.6, "sigma[fizz]": 0.7}, 0.05)

    products = rows.rename(columns={"market": "market_ids", "share": "shares", "price": "prices"})
    products = products.rename(columns=lambda name: name.replace("instrument", "demand_instruments"))
    products = products.astype({"market_ids": object, "product": object})
    formulations = (
        pyblp.Formulation("0 + prices + sweet + fizz", absorb="C(product)"),
        pyblp.Formulation("0 + sweet + fizz"),
    )
    problem = pyblp.Problem(formulations, products, integration=pyblp.Integration("product", 4))
    first, second, below = fit.parameters[["sigma[sweet]", "sigma[fizz]", "cholesky[fizz, sweet]"]]
    theirs = problem.solve([[first, 0], [below, second]], method="1s", optimization=pyblp.Optimization("return"))
    step = np.linalg.solve(theirs.hessian, theirs.gradient)
    assert np.abs(step).max() < 1e-5
    np.testing.assert_allclose(fit.taste_covariance, theirs.sigma_squared, rtol=1e-5)
    assert fit.estimates.loc["cholesky[fizz, sweet]", "std_error"] == pytest.approx(theirs.sigma_se[1, 0], rel=1e-4)


def test_a_taste_can_be_correlated_with_a_synergy_and_the_plainer_models_drop_that():
    full = ComplementsSpecification(random={"p": "price"}, random_synergies={"s": "1"}, correlated=["p", "s"], draws=16)
    shares = ProductShares(table(share=np.full((MARKETS, 4), 0.1), price=np.full((MARKETS, 4), 2.0)), screen=False)
    assert not variant(full, "model_2", shares).correlated and not variant(full, "iv_regression", shares).correlated
    model = ComplementsModel(shares, full)
    theta = model.layout.vector(sigma=[0.3, 0.4], cholesky=0.5, gamma=1)
    delta, _ = model.invert(theta)
    first, second = model.households(0).normals[0].T
    utility = (delta[0] + 0.3 * first[:, None] * 2) @ CONTENTS.T
    appeal = np.exp(utility + (1 + 0.5 * first + 0.4 * second)[:, None] * (CONTENTS.sum(axis=1) == 2))
    np.testing.assert_allclose((appeal / (1 + appeal.sum(axis=1, keepdims=True))).mean(axis=0) @ CONTENTS, 0.1)
    np.testing.assert_allclose(model.taste_covariance(theta), [[0.09, 0.15], [0.15, 0.41]])
    step = model.layout.vector(cholesky=1e-5)
    numeric = (model.invert(theta + step)[0] - model.invert(theta - step)[0]) / 2e-5
    np.testing.assert_allclose(model.derivative(theta, delta, np.flatnonzero(step))[..., 0], numeric, atol=1e-6)


@pytest.fixture(scope="module")
def promoted():
    """A pair gains 0.8 if both are on display, and a+c has a discount in some markets, which is worth α = 1.5."""
    rng = np.random.default_rng(0)
    cost = rng.normal(0, 0.4, (MARKETS, 4))
    shock = rng.normal(0, 0.05, (MARKETS, 4))
    display = (rng.random((MARKETS, 4)) < 0.4).astype(float)
    discount = rng.uniform(0, 1, MARKETS) * (rng.random(MARKETS) < 0.5)
    price = 3 + cost + shock
    synergy = 0.5 + 0.8 * (display @ PAIRS.T == 2) + 1.5 * np.outer(discount, [1, 0, 0, 0])
    appeal = np.exp((3 - 1.5 * price + 0.3 * display + shock) @ CONTENTS.T + np.pad(synergy, ((0, 0), (4, 0))))
    share = appeal @ CONTENTS / (1 + appeal.sum(axis=1, keepdims=True))
    others = display[:, [2, 2, 0, 0]] + display[:, [3, 3, 1, 1]]
    instruments = {"instrument_both": display * others, "instrument_discount": np.outer(discount, [1, 0, 1, 0])}
    rows = table(share=share, price=price, display=display, cost=cost, instrument_cost=cost, **instruments)
    bundles = pd.DataFrame({"market": rows["market"].unique(), "bundle": "c*1+a*1", "discount": discount})
    return rows, bundles[discount > 0]


PROMOTED = ComplementsSpecification(
    characteristics=["display"],
    blp_instruments=["display", "cost"],
    synergies={"common": "1", "shown": "display & category=x * display & category=y", "coupon": "discount"},
    starts=1,
)


@pytest.fixture(scope="module")
def fit(promoted):
    rows, bundles = promoted
    return fit_complements(ProductShares(rows, bundles=bundles, screen=False), PROMOTED)


def test_synergies_by_market_and_bundle_and_the_worth_of_a_discount_are_recovered(fit):
    assert_recovered(fit, {"alpha": 1.5, "gamma[common]": 0.5, "gamma[shown]": 0.8, "gamma[coupon]": 1.5}, 0.1)
    assert fit.wald("gamma[coupon] = alpha").p_value > 0.01 > fit.wald("gamma[shown] = 0").p_value
    assert [notice.code for notice in fit.warnings] == ["discounts_outside_profit"]


def test_such_a_fit_is_stored_and_serves_the_supply_side(fit, tmp_path):
    fit.model.data.write(tmp_path)
    fit.write(tmp_path / "fit.json")
    demand = ComplementsFit.read(tmp_path / "fit.json", ProductShares.read(tmp_path)).demand()
    np.testing.assert_allclose(demand.delta, fit.demand().delta)

    some = np.array([3, 5, 8])
    _, surplus = demand.shares_and_surplus(demand.prices)
    fewer = demand.only(some)
    wider, _ = with_bundle_offers(fewer, fewer.offers["producer"])
    np.testing.assert_allclose(wider.shares_and_surplus(wider.prices)[1], surplus[some])
    assert ComplementsCounterfactuals(fewer).solve(Scenario(merge="all"))["solved"].all()


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("bundle", "a*1+b*1", r"the choice set has no bundle 'a\*1\+b\*1'"),
        ("discount", "free", "discount is 'free', which is not a number"),
        ("market", "000x", "market '000x' is not in shares"),
    ],
)
def test_a_slip_in_the_bundles_table_is_named(promoted, column, cell, message):
    rows, bundles = promoted
    bundles = bundles.astype({column: object}).reset_index(drop=True)
    bundles.loc[4, column] = cell
    with pytest.raises(InputError, match=f"bundles, row 4: {message}"):
        fit_complements(ProductShares(rows, bundles=bundles, screen=False), PROMOTED)


def test_a_term_by_market_and_bundle_cannot_also_be_random(promoted):
    with pytest.raises(InputError, match="cannot also differ among households"):
        fit_complements(
            ProductShares(promoted[0], screen=False), ComplementsSpecification(random_synergies={"d": "display"})
        )


def test_in_one_category_the_blp_instruments_are_pyblps(promoted):
    rows = promoted[0].assign(category="x").sample(frac=0.8, random_state=0)
    shares = ProductShares(rows, screen=False)
    ours, _ = excluded_instruments(shares, ComplementsSpecification(instruments=[], blp_instruments=["display"]))
    products = shares.shares.rename(columns={"market": "market_ids", "producer": "firm_ids"})
    products = products.astype({"market_ids": object, "firm_ids": object})
    np.testing.assert_allclose(ours, pyblp.build_blp_instruments(pyblp.Formulation("0 + display"), products))


def test_a_synergy_of_several_units_warns_unless_it_is_fixed_or_also_of_mixed_bundles(promoted):
    def warns(specification):
        rows = promoted[0].assign(share=promoted[0]["share"] / 4)
        shares = ProductShares(rows, bundles=pd.DataFrame({"bundle": ["a*2", "a*1+c*1"]}), screen=False)
        return "synergy_of_units_unidentified" in [one.code for one in fit_complements(shares, specification).warnings]

    units = ComplementsSpecification(bundles="multiple_units", blp_instruments=["cost"], starts=1, steps=1)
    assert warns(units)
    assert not warns(replace(units, fixed={"gamma[common]": 0.0})) and not warns(replace(units, bundles="listed"))
