"""Micro moments, optimal instruments, varying synergies, α by category, and errors at the edges."""

from dataclasses import replace
from itertools import islice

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
from bundledemand.complements.fit import demand_at
from bundledemand.complements.households import Households
from bundledemand.complements.micro import MicroMoments
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.complements.model import ComplementsModel
from bundledemand.policies.complements import drawn_demands
from bundledemand.policies.complements_application import variant
from bundledemand.studies.complements_coverage import DESIGNS, PLAIN, simulate
from bundledemand.supply.differences import numerical_curvature
from support import ROOT

pyblp.options.verbose = False
CONTENTS = np.array([*np.eye(4), [1, 0, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1], [2, 0, 1, 0]])
JOINT = pd.DataFrame(
    {
        "first": ["category=x", "product=a", "category=x"],
        "second": ["category=y", "", "product=c"],
        "group": ["", "", "rich"],
    }
).assign(share=0.1, households=[1000, 1000, 400])


@pytest.fixture(scope="module")
def rich():
    """Every kind of synergy and two α, with the choices of each household listed one by one."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": list("PQPR")})
    rows = pd.DataFrame({"market": list("mno"), "summer": [0, 1, 0.5]}).merge(rows, how="cross")
    rows = rows.assign(price=rng.uniform(2, 3, 12), share=0.01)
    tables = {
        "demographics": pd.DataFrame({"weight": [0.6, 0.4], "rich": [0, 1]}),
        "bundles": pd.DataFrame({"bundle": ["a*1+c*1", "b*1+c*1", "a*1+d*1", "a*2+c*1"]}),
        "joint": JOINT,
    }
    specification = ComplementsSpecification(
        random={"price": "price"},
        random_synergies={"all": "1"},
        synergy_demographics={"rich": ["product=a", "rich"]},
        synergies={"constant": "1", "own": "same producer", "summer": "product=c * summer"},
        price_by_category=True,
        bundles="listed",
        draws=32,
    )
    traits, weight = (
        getattr(ComplementsModel(ProductShares(rows, **tables), specification).system, name)[0]
        for name in ("traits", "weight")
    )
    theta, delta, alpha = np.array([0.1, 0.8, 0.5, 0.4, 0.7, -0.6]), rng.normal(-2, 0.4, (3, 4)), np.array([1, 1, 2, 2])

    def chances(rise=0.0):
        """Markets × households × alternatives."""
        rise, price = rise + np.zeros((3, 4)), rows["price"].to_numpy().reshape(3, 4)
        utility = (delta - alpha * rise)[:, None] + 0.1 * traits[:, :1] * (price + rise)[:, None]
        synergy = 0.4 + 0.7 * np.array([1, 0, 0, 1]) + 0.8 * traits[:, 1:2] + 0.5 * traits[:, 2:3] * CONTENTS[4:, 0]
        appeal = utility @ CONTENTS.T
        appeal[..., 4:] += synergy - 0.6 * np.array([0, 1, 0.5])[:, None, None] * CONTENTS[4:, 2]
        return np.exp(appeal) / (1 + np.exp(appeal).sum(axis=2, keepdims=True))

    def shares(rise=0.0):
        return weight @ chances(rise) @ CONTENTS

    model = ComplementsModel(ProductShares(rows.assign(share=shares().ravel()), **tables), specification)
    return model, theta, delta, shares, chances(), weight, traits[:, 2]


def test_varying_synergies_match_an_enumeration_and_finite_differences(rich):
    model, theta, delta, *_ = rich
    np.testing.assert_allclose(model.invert(theta)[0], delta, atol=1e-10)
    numeric = [(model.invert(theta + h)[0] - model.invert(theta - h)[0]) / 2e-5 for h in 1e-5 * np.eye(6)]
    np.testing.assert_allclose(model.derivative(theta, delta, np.arange(6)), np.moveaxis(numeric, 0, 2), atol=1e-6)
    demand = demand_at(model, pd.Series([1, 1, *theta], [*model.alphas, *model.names]))
    wider, _ = with_bundle_offers(demand, demand.offers["producer"], np.zeros(12))
    np.testing.assert_allclose(wider.shares_and_surplus(wider.prices)[1], demand.shares_and_surplus(demand.prices)[1])


@pytest.mark.parametrize("alphas", [(1, 1), (1, 2)])
def test_the_curvature_of_profit_matches_finite_differences(rich, alphas):
    model, theta, *_ = rich
    demand = demand_at(model, pd.Series([*alphas, *theta], [*model.alphas, *model.names]))
    rng, firm = np.random.default_rng(0), demand.offers["producer"].factorize()[0]
    arguments = np.arange(3), demand.prices + rng.normal(0, 0.1, 12), rng.uniform(0.2, 1, 12), firm, 16 * np.arange(4)
    np.testing.assert_allclose(demand.curvature(*arguments), numerical_curvature(demand, *arguments), atol=1e-6)


def test_with_an_alpha_for_each_category_prices_maximise_profit_before_and_after_a_merger(rich):
    model, theta, _, shares, *_ = rich
    supply = ComplementsCounterfactuals(demand_at(model, pd.Series([1, 2, *theta], [*model.alphas, *model.names])))
    rows, costs = supply.products(Scenario(merge=["P", "R"])), supply.industry.costs.reshape(3, 4)
    before, after = (rows[f"price_{when}"].to_numpy().reshape(3, 4) for when in ("before", "after"))
    assert rows["solved"].all()
    np.testing.assert_allclose(rows["share_after"], shares(after - before).ravel())
    np.testing.assert_allclose(rows["profit_after"], ((after - costs) * shares(after - before)).ravel())
    for prices, owned in ((before, np.array([1, 0, 1, 0])), (after, np.array([1, 0, 1, 1]))):
        for step in 1e-5 * np.eye(4)[owned > 0]:
            up, down = (((prices + h - costs) * shares(prices + h - before)) @ owned for h in (step, -step))
            np.testing.assert_allclose((up - down) / 2e-5, 0, atol=1e-7)


def test_micro_moments_and_their_covariance_match_simulated_surveys(rich):
    model, theta, delta, _, chances, weight, is_rich = rich
    micro = MicroMoments(model, model.data.joint)
    cells = (chances * weight[:, None]).mean(axis=0)
    cells = np.array(
        [np.append(part := cells[is_rich == k].sum(axis=0), weight[is_rich == k].sum() - part.sum()) for k in (0, 1)]
    )
    counts = np.random.default_rng(0).multinomial(1000, cells.ravel(), 40_000).reshape(-1, 2, 9)
    both, a, with_c = np.arange(9) // 4 == 1, np.append(CONTENTS[:, 0] > 0, False), np.isin(range(9), [4, 5, 7])
    surveys = np.array(
        [
            counts.sum(axis=1) @ both / 1000,
            counts[:, 1] @ with_c / counts[:, 1].sum(axis=1),
            counts.sum(axis=1) @ a / 1000,
        ]
    )
    np.testing.assert_allclose(micro.predicted(model, theta, delta), surveys.mean(axis=1), atol=4e-4)
    np.testing.assert_allclose(micro.covariance(model, theta, delta), np.cov(surveys), rtol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"share": 1.5}, "joint, row 0: share"),
        ({"first": "category=z"}, "joint, row .*never 'z'"),
        ({"first": "price"}, "must be 0 or 1"),
        ({"group": "poor"}, "no interaction with the trait 'poor'"),
        ({"market": "nowhere"}, "nowhere"),
        ({"first": "product=b", "second": "product=d"}, "no bundle of the choice set has both"),
    ],
)
def test_mistakes_in_the_table_joint_are_explained(rich, change, message):
    data = rich[0].data
    with pytest.raises(InputError, match=message):
        shares = ProductShares(data.shares, data.demographics, data.bundles, joint=JOINT.head(1).assign(**change))
        MicroMoments(ComplementsModel(shares, rich[0].specification), shares.joint)


@pytest.fixture(scope="module")
def singles():
    """A logit with a random taste for x, and a price coefficient that differs for the rich."""
    rng, markets, (nodes, mass) = np.random.default_rng(0), 60, np.polynomial.hermite_e.hermegauss(5)
    cost, x, shock = rng.normal(0, [[[0.5]], [[1]], [[0.2]]], (3, markets, 4))
    price, share_rich = 3 + cost + shock, rng.uniform(0.2, 0.8, (markets, 1))
    nodes, rich, weight = (
        np.tile(nodes, 2),
        np.repeat([0.0, 1], 5),
        np.hstack([(1 - share_rich) * mass, share_rich * mass]) / mass.sum(),
    )
    appeal = np.exp(
        (1.5 + x + shock - 1.2 * price)[:, None] + nodes[:, None] * x[:, None] + 0.4 * rich[:, None] * price[:, None]
    )
    chance = appeal / (1 + appeal.sum(axis=2, keepdims=True))
    z = [cost, x**2, share_rich + 0 * x, share_rich * cost, x.sum(axis=1, keepdims=True) - x]
    rows = pd.DataFrame(
        {"market": np.repeat(range(100, 100 + markets), 4), "product": list("abcd") * markets, "x": x.ravel()}
    )
    rows = rows.assign(
        share=np.einsum("ti,tij->tj", weight, chance).ravel(), price=price.ravel(), category="all", producer="P"
    )
    rows = rows.assign(**{f"instrument{k}": values.ravel() for k, values in enumerate(z)})
    rate = (weight * rich * chance.sum(axis=2)).sum() / (weight * rich).sum() + 0.004
    joint = pd.DataFrame([{"first": "1", "group": "rich", "share": rate, "households": 5000 * share_rich.mean()}])
    ours = ProductShares(rows, joint=joint), Households(weight, nodes[None, :, None], rich[None, :, None])
    products = rows.rename(columns=lambda name: name.replace("instrument", "demand_instruments")).rename(
        columns={"market": "market_ids", "share": "shares", "price": "prices"}
    )
    agents = pd.DataFrame({"market_ids": np.repeat(range(100, 100 + markets), 10), "weights": weight.ravel()})
    agents = agents.assign(nodes0=np.tile(nodes, markets), rich=np.tile(rich, markets))
    formulations = pyblp.Formulation("0 + prices + x", absorb="C(product)"), pyblp.Formulation("0 + x + prices")
    return ours, pyblp.Problem(formulations, products, pyblp.Formulation("0 + rich"), agents), rate


SINGLES = ComplementsSpecification(
    characteristics=["x"],
    random={"x": "x"},
    demographics={"rich": ["price", "rich"]},
    bundles="none",
    starts=1,
    joint=[],
)
OPTIONS = {"optimization": pyblp.Optimization("bfgs", {"gtol": 1e-8}), "center_moments": False}


def assert_agree(ours, theirs, tolerance):
    estimates = [-theirs.beta[0, 0], theirs.beta[1, 0], theirs.sigma[0, 0], theirs.pi[1, 0]]
    errors = [*theirs.beta_se[:, 0], theirs.sigma_se[0, 0], theirs.pi_se[1, 0]]
    np.testing.assert_allclose(ours.estimates["estimate"], estimates, rtol=tolerance)
    np.testing.assert_allclose(ours.estimates["std_error"], errors, rtol=tolerance)


def test_without_bundles_optimal_instruments_are_pyblps(singles):
    (shares, households), problem, _ = singles
    first = problem.solve(np.diag([1.0, 0]), [[0], [0.4]], **OPTIONS)
    assert_agree(fit_complements(shares, SINGLES, households=households), first, 1e-5)
    theirs = first.compute_optimal_instruments().to_problem().solve(first.sigma, first.pi, **OPTIONS)
    assert_agree(
        fit_complements(shares, replace(SINGLES, optimal_instruments=True), households=households), theirs, 1e-5
    )


def test_without_bundles_a_groups_purchase_rate_is_pyblps_micro_moment(singles):
    """PyBLP starts from our estimates, as the two weight their first steps differently. One more step remains."""
    (shares, households), problem, rate = singles
    ours = fit_complements(shares, replace(SINGLES, joint=None), households=households)
    survey = pyblp.MicroDataset("survey", 5000, lambda t, products, agents: np.ones((agents.size, 1 + products.size)))
    parts = [
        pyblp.MicroPart(
            name, survey, lambda t, p, agents, out=out: np.outer(agents.demographics[:, 0], [out] + [1] * p.size)
        )
        for name, out in (("rich buyer", 0), ("rich", 1))
    ]
    moment = pyblp.MicroMoment("rate", rate, parts, lambda v: v[0] / v[1], lambda v: [1 / v[1], -v[0] / v[1] ** 2])
    sigma, pi = ours.parameters[["sigma[x]", "pi[rich]"]]
    theirs = problem.solve(np.diag([sigma, 0]), [[0], [pi]], micro_moments=[moment], method="1s", **OPTIONS)
    # Weights from two consistent estimates differ by O(1 / √n), and so does the estimate, in standard errors.
    gaps = ours.estimates["estimate"] - [-theirs.beta[0, 0], theirs.beta[1, 0], theirs.sigma[0, 0], theirs.pi[1, 0]]
    assert (gaps.abs() < ours.estimates["std_error"] / 240**0.5).all()
    assert_agree(ours, theirs, 1 / 240**0.5)


@pytest.fixture(scope="module")
def weak():
    """The first three samples in which σ is estimated at zero.

    The kept study complements_coverage finds that in 30 of 150 samples of this design. At that rate of 0.2, the
    binomial chance of fewer than three among 40 samples is 0.8⁴⁰ (1 + 40 / 4 + 780 / 16) = 0.8%.
    """
    samples = (simulate(DESIGNS["Weakly identified σ"], 200, np.random.default_rng(k)) for k in range(40))
    fits = (fit_complements(shares, PLAIN) for shares in samples)
    return list(islice((fit for fit in fits if "sigma[price]" in fit.diagnostics["at_edge"]), 3))


def test_a_sigma_at_zero_leaves_alpha_its_whole_error_in_the_bootstrap_too(weak):
    known = [fit_complements(fit.model.data, replace(PLAIN, fixed={"sigma[price]": 0})) for fit in weak]
    misses = [abs(fit.parameters["alpha"] - 2) / fit.estimates["std_error"]["alpha"] for fit in (*weak, *known)]
    assert len(weak) >= 3
    assert max(misses[: len(weak)]) < 3 < max(misses[len(weak) :])
    assert all(
        fit.covariance.iloc[0, 0] > 2 * other.covariance.iloc[0, 0] for fit, other in zip(weak, known, strict=True)
    )
    alphas, sigmas = np.transpose(
        [(drawn.price_coefficient, drawn.coefficients[0]) for drawn, _ in drawn_demands(weak[0], 60, 0, "")]
    )
    assert 0.3 < (np.abs(sigmas) < 1e-3).mean() < 0.7 and alphas.std() > 1.3 * known[0].estimates["std_error"]["alpha"]


def test_a_synergy_at_minus_infinity_has_an_interval_and_survives_storage(tmp_path):
    rare = DESIGNS["Rare bundles"]._replace(synergy=-6)
    fits = (fit_complements(simulate(rare, 200, np.random.default_rng(k)), PLAIN) for k in range(10))
    fit = next(fit for fit in fits if "gamma[common]" in fit.diagnostics["at_edge"])
    assert (
        fit.intervals.loc["gamma[common]", "lower"] == -np.inf and -6 < fit.intervals.loc["gamma[common]", "upper"] < 1
    )
    fit.write(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(ComplementsFit.read(tmp_path / "fit.json", fit.model.data).intervals, fit.intervals)


def test_the_error_of_integration_is_counted():
    """With hardly any shocks, other simulated households are the main reason that estimates differ."""
    shares = simulate(DESIGNS["Small shocks"]._replace(shock=0.002), 60, np.random.default_rng(0))
    fits = [fit_complements(shares, replace(PLAIN, seed=seed, draws=16)) for seed in range(12)]
    estimates, errors = np.transpose([fit.estimates.loc["alpha"] for fit in fits])
    assert 0.5 < estimates.std(ddof=1) / np.sqrt((errors**2).mean()) < 2
    assert "integration_error" in [notice.code for notice in fits[0].warnings]


def test_a_released_fit_opens_with_its_own_households():
    stored = ROOT / "tests" / "stored" / "format_1"
    fit = ComplementsFit.read(stored / "complements.json", ProductShares.read(stored))
    expected = pd.read_csv(stored / "complements_elasticities.csv")
    np.testing.assert_allclose(fit.elasticities()["elasticity"], expected["elasticity"], rtol=1e-8)
    assert fit.intervals.notna().any(axis=None) and fit.joint().empty


def test_a_synergy_follows_its_terms_unit_and_rates_that_are_shares_are_no_moments():
    rows = simulate(DESIGNS["No heterogeneity"], 80, np.random.default_rng(0)).shares
    rates = rows.query("category == 'x'").groupby("market", as_index=False)["share"].sum()
    joint = rates.assign(first="category=x", households=100)
    model = ComplementsSpecification(synergies={"sugar": "sugar"}, starts=1)
    whole, small = (fit_complements(ProductShares(rows.assign(sugar=size), joint=joint), model) for size in (1, 0.01))
    np.testing.assert_allclose(small.estimates * np.c_[[1, 0.01]], whole.estimates, rtol=1e-4)
    assert whole.diagnostics["micro_moments"] == 0


def test_an_empty_slot_does_not_remove_the_first_products_larger_bundles():
    rows = pd.DataFrame({"market": list("mmnnnooo"), "product": list("abcdefgh"), "category": "x", "producer": "P"})
    specification = ComplementsSpecification(bundles="multiple_units", most_units=3, synergies={})
    model = ComplementsModel(ProductShares(rows.assign(price=1, share=[6 / 7] * 2 + [0.6] * 6)), specification)
    np.testing.assert_allclose(model.invert(np.zeros(0))[0], 0, atol=1e-10)


@pytest.mark.parametrize(("crossed", "added"), [("product & store", True), ("category & season", False)])
def test_the_regression_adds_period_effects_unless_a_date_is_crossed_already(crossed, added):
    rows = pd.read_parquet(ROOT / "tests/stored/format_1/shares.parquet")
    store, period = np.divmod(rows["market"].factorize()[0], 6)
    shares = ProductShares(rows.assign(store=store, period=period, season=period // 3))
    effects = variant(ComplementsSpecification(fixed_effects=[crossed]), "iv_regression", shares).fixed_effects
    assert list(effects) == [crossed, "store", *["period"] * added]
