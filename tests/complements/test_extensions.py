"""Micro moments, optimal instruments, varying synergies, α by category, and errors at the edges."""

from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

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
from bundledemand.policies.complements_application import variant
from bundledemand.policies.complements_bootstrap import drawn_demands
from bundledemand.studies.complements_coverage import DESIGNS, PLAIN, simulate
from bundledemand.supply.differences import numerical_curvature
from support import ROOT

pytestmark = pytest.mark.slow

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
    system = ComplementsModel(ProductShares(rows, **tables), specification).system
    traits = system.traits[0]
    weight = system.weight[0]
    price_draw, synergy_draw, is_rich = np.split(traits[:, :3], 3, axis=1)
    price = rows["price"].to_numpy().reshape(3, 4)
    delta = rng.normal(-2, 0.4, (3, 4))
    alpha = np.array([1, 1, 2, 2])

    def chances(rise=0.0):
        """Markets × households × alternatives."""
        utility = (delta - alpha * rise)[:, None] + 0.1 * price_draw * (price + rise)[:, None]
        synergy = 0.4 + 0.7 * np.array([1, 0, 0, 1]) + 0.8 * synergy_draw + 0.5 * is_rich * CONTENTS[4:, 0]
        appeal = utility @ CONTENTS.T
        appeal[..., 4:] += synergy - 0.6 * np.array([0, 1, 0.5])[:, None, None] * CONTENTS[4:, 2]
        return np.exp(appeal) / (1 + np.exp(appeal).sum(axis=2, keepdims=True))

    def shares(rise=0.0):
        return weight @ chances(rise) @ CONTENTS

    model = ComplementsModel(ProductShares(rows.assign(share=shares().ravel()), **tables), specification)
    theta = model.layout.vector(sigma=[0.1, 0.8], pi=0.5, gamma=[0.4, 0.7, -0.6])
    return SimpleNamespace(
        model=model, theta=theta, delta=delta, shares=shares, chances=chances(), weight=weight, is_rich=is_rich.ravel()
    )


def demand_of(rich, alphas):
    return demand_at(rich.model, pd.Series([*alphas, *rich.theta], [*rich.model.alphas, *rich.model.names]))


def test_varying_synergies_match_an_enumeration_and_finite_differences(rich):
    model = rich.model
    theta = rich.theta
    delta = rich.delta
    np.testing.assert_allclose(model.invert(theta)[0], delta, atol=1e-10)
    numeric = [(model.invert(theta + h)[0] - model.invert(theta - h)[0]) / 2e-5 for h in 1e-5 * np.eye(6)]
    np.testing.assert_allclose(model.derivative(theta, delta, np.arange(6)), np.moveaxis(numeric, 0, 2), atol=1e-6)
    demand = demand_of(rich, alphas=(1, 1))
    wider, _ = with_bundle_offers(demand, demand.offers["producer"])
    np.testing.assert_allclose(wider.shares_and_surplus(wider.prices)[1], demand.shares_and_surplus(demand.prices)[1])


@pytest.mark.parametrize("alphas", [(1, 1), (1, 2)])
def test_the_curvature_of_profit_matches_finite_differences(rich, alphas):
    demand = demand_of(rich, alphas)
    rng = np.random.default_rng(0)
    prices = demand.prices + rng.normal(0, 0.1, 12)
    margins = rng.uniform(0.2, 1, 12)
    firm, _ = demand.offers["producer"].factorize()
    arguments = (np.arange(3), prices, margins, firm, 16 * np.arange(4))
    np.testing.assert_allclose(demand.curvature(*arguments), numerical_curvature(demand, *arguments), atol=1e-6)


def test_with_an_alpha_for_each_category_prices_maximise_profit_before_and_after_a_merger(rich):
    shares = rich.shares
    supply = ComplementsCounterfactuals(demand_of(rich, alphas=(1, 2)))
    rows = supply.products(Scenario(merge=["P", "R"]))
    costs = supply.industry.costs.reshape(3, 4)
    before = rows["price_before"].to_numpy().reshape(3, 4)
    after = rows["price_after"].to_numpy().reshape(3, 4)

    def profits(prices):
        return (prices - costs) * shares(prices - before)

    assert rows["solved"].all()
    np.testing.assert_allclose(rows["share_after"], shares(after - before).ravel())
    np.testing.assert_allclose(rows["profit_after"], profits(after).ravel())
    for prices, owned in ((before, np.array([1, 0, 1, 0])), (after, np.array([1, 0, 1, 1]))):
        for step in 1e-5 * np.eye(4)[owned > 0]:
            slope = (profits(prices + step) - profits(prices - step)) @ owned / 2e-5
            np.testing.assert_allclose(slope, 0, atol=1e-7)


def test_micro_moments_and_their_covariance_match_simulated_surveys(rich):
    # For the poor and the rich: the chance of being one and of choosing each alternative, or else nothing.
    by_household = (rich.chances * rich.weight[:, None]).mean(axis=0)
    cells = []
    for group in (rich.is_rich == 0, rich.is_rich == 1):
        buying = by_household[group].sum(axis=0)
        cells += [*buying, rich.weight[group].sum() - buying.sum()]
    counts = np.random.default_rng(0).multinomial(1000, cells, 40_000).reshape(-1, 2, 9)
    both = np.isin(range(9), [4, 5, 6, 7])
    a = np.append(CONTENTS[:, 0] > 0, False)
    with_c = np.isin(range(9), [4, 5, 7])
    surveys = np.array(
        [
            counts.sum(axis=1) @ both / 1000,
            counts[:, 1] @ with_c / counts[:, 1].sum(axis=1),
            counts.sum(axis=1) @ a / 1000,
        ]
    )
    micro = MicroMoments(rich.model, rich.model.data.joint)
    at = (rich.model, rich.theta, rich.delta)
    np.testing.assert_allclose(micro.predicted(*at), surveys.mean(axis=1), atol=4e-4)
    np.testing.assert_allclose(micro.covariance(*at), np.cov(surveys), rtol=0.05)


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
    data = rich.model.data
    with pytest.raises(InputError, match=message):
        shares = ProductShares(data.shares, data.demographics, data.bundles, joint=JOINT.head(1).assign(**change))
        MicroMoments(ComplementsModel(shares, rich.model.specification), shares.joint)


@pytest.fixture(scope="module")
def singles():
    """A logit with a random taste for x, and a price coefficient that differs for the rich."""
    rng = np.random.default_rng(0)
    markets = 60
    points, mass = np.polynomial.hermite_e.hermegauss(5)
    cost, x, shock = rng.normal(0, [[[0.5]], [[1]], [[0.2]]], (3, markets, 4))
    price = 3 + cost + shock
    share_rich = rng.uniform(0.2, 0.8, (markets, 1))
    nodes = np.tile(points, 2)
    rich = np.repeat([0.0, 1], 5)
    weight = np.hstack([(1 - share_rich) * mass, share_rich * mass]) / mass.sum()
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
    products = rows.rename(columns=lambda name: name.replace("instrument", "demand_instruments")).rename(
        columns={"market": "market_ids", "share": "shares", "price": "prices"}
    )
    agents = pd.DataFrame({"market_ids": np.repeat(range(100, 100 + markets), 10), "weights": weight.ravel()})
    agents = agents.assign(nodes0=np.tile(nodes, markets), rich=np.tile(rich, markets))
    formulations = pyblp.Formulation("0 + prices + x", absorb="C(product)"), pyblp.Formulation("0 + x + prices")
    return SimpleNamespace(
        shares=ProductShares(rows, joint=joint),
        households=Households(weight, nodes[None, :, None], rich[None, :, None]),
        problem=pyblp.Problem(formulations, products, pyblp.Formulation("0 + rich"), agents),
        rate=rate,
    )


SINGLES = ComplementsSpecification(
    characteristics=["x"],
    random={"x": "x"},
    demographics={"rich": ["price", "rich"]},
    bundles="none",
    starts=1,
    joint=[],
)
OPTIONS = {"optimization": pyblp.Optimization("bfgs", {"gtol": 1e-6}), "center_moments": False}


def fit_singles(singles, **changes):
    return fit_complements(singles.shares, replace(SINGLES, **changes), households=singles.households)


def estimates_of(theirs):
    return [-theirs.beta[0, 0], theirs.beta[1, 0], theirs.sigma[0, 0], theirs.pi[1, 0]]


def assert_agree(ours, theirs, tolerance):
    errors = [*theirs.beta_se[:, 0], theirs.sigma_se[0, 0], theirs.pi_se[1, 0]]
    np.testing.assert_allclose(ours.estimates["estimate"], estimates_of(theirs), rtol=tolerance)
    np.testing.assert_allclose(ours.estimates["std_error"], errors, rtol=tolerance)


@pytest.mark.long
def test_without_bundles_optimal_instruments_are_pyblps(singles):
    """PyBLP starts from our estimates, to save time. Were they not its optimum, it would move away."""

    def solved_from(fit, problem):
        sigma, pi = fit.parameters[["sigma[x]", "pi[rich]"]]
        return problem.solve(np.diag([sigma, 0]), [[0], [pi]], **OPTIONS)

    plain = fit_singles(singles)
    first = solved_from(plain, singles.problem)
    assert_agree(plain, first, 1e-5)
    optimal = fit_singles(singles, optimal_instruments=True)
    assert_agree(optimal, solved_from(optimal, first.compute_optimal_instruments().to_problem()), 1e-5)


def test_without_bundles_a_groups_purchase_rate_is_pyblps_micro_moment(singles):
    """PyBLP starts from our estimates, as the two weight their first steps differently. One more step remains."""
    ours = fit_singles(singles, joint=None)
    survey = pyblp.MicroDataset("survey", 5000, lambda t, products, agents: np.ones((agents.size, 1 + products.size)))
    parts = [
        pyblp.MicroPart(
            name, survey, lambda t, p, agents, out=out: np.outer(agents.demographics[:, 0], [out] + [1] * p.size)
        )
        for name, out in (("rich buyer", 0), ("rich", 1))
    ]
    moment = pyblp.MicroMoment(
        "rate", singles.rate, parts, lambda v: v[0] / v[1], lambda v: [1 / v[1], -v[0] / v[1] ** 2]
    )
    sigma, pi = ours.parameters[["sigma[x]", "pi[rich]"]]
    theirs = singles.problem.solve(np.diag([sigma, 0]), [[0], [pi]], micro_moments=[moment], method="1s", **OPTIONS)
    # Weights from two consistent estimates differ by O(1 / √n), and so does the estimate, in standard errors.
    gaps = ours.estimates["estimate"] - estimates_of(theirs)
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


@pytest.mark.long
def test_a_sigma_at_zero_leaves_alpha_its_whole_error_in_the_bootstrap_too(weak):
    def alpha_error(fit):
        return fit.estimates.loc["alpha", "std_error"]

    def largest_miss(fits):
        return max(abs(fit.parameters["alpha"] - 2) / alpha_error(fit) for fit in fits)

    assert len(weak) >= 3
    known = [fit_complements(fit.model.data, replace(PLAIN, fixed={"sigma[price]": 0})) for fit in weak]
    assert largest_miss(weak) < 3 < largest_miss(known)
    for fit, other in zip(weak, known, strict=True):
        assert alpha_error(fit) ** 2 > 2 * alpha_error(other) ** 2

    drawn = [demand for demand, _ in drawn_demands(weak[0], 60, 0, "")]
    assert 0.3 < np.mean([abs(demand.coefficients[0]) < 1e-3 for demand in drawn]) < 0.7
    assert np.std([demand.price_coefficient for demand in drawn]) > 1.3 * alpha_error(known[0])


def test_a_synergy_at_minus_infinity_has_an_interval_and_survives_storage(tmp_path):
    rare = DESIGNS["Rare bundles"]._replace(synergy=-6)
    fits = (fit_complements(simulate(rare, 200, np.random.default_rng(k)), PLAIN) for k in range(10))
    fit = next(fit for fit in fits if "gamma[common]" in fit.diagnostics["at_edge"])
    lower, upper = fit.intervals.loc["gamma[common]"]
    assert lower == -np.inf and -6 < upper < 1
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
    whole = fit_complements(ProductShares(rows.assign(sugar=1), joint=joint), model)
    small = fit_complements(ProductShares(rows.assign(sugar=0.01), joint=joint), model)
    np.testing.assert_allclose(small.estimates * np.c_[[1, 0.01]], whole.estimates, rtol=1e-4)
    assert whole.diagnostics["micro_moments"] == 0


def test_an_empty_slot_does_not_remove_the_first_products_larger_bundles():
    rows = pd.DataFrame({"market": list("mmnnnooo"), "product": list("abcdefgh"), "category": "x", "producer": "P"})
    specification = ComplementsSpecification(bundles="multiple_units", most_units=3, synergies={})
    model = ComplementsModel(ProductShares(rows.assign(price=1, share=[6 / 7] * 2 + [0.6] * 6)), specification)
    np.testing.assert_allclose(model.invert(np.zeros(0))[0], 0, atol=1e-10)


@pytest.mark.parametrize(
    ("crossed", "added"), [("product & store", ["store", "period"]), ("category & season", ["store"])]
)
def test_the_regression_adds_period_effects_unless_a_date_is_crossed_already(crossed, added):
    rows = pd.read_parquet(ROOT / "tests/stored/format_1/shares.parquet")
    store, period = np.divmod(rows["market"].factorize()[0], 6)
    shares = ProductShares(rows.assign(store=store, period=period, season=period // 3))
    effects = variant(ComplementsSpecification(fixed_effects=[crossed]), "iv_regression", shares).fixed_effects
    assert list(effects) == [crossed, *added]
