import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bundledemand import ComplementsCounterfactuals, InputError, Scenario
from bundledemand.complements.choice import Alternatives, Choice, average
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.fit import demand_at
from bundledemand.complements.inverse import invert, starting_values
from bundledemand.complements.mixed_bundling import with_bundle_offers
from support import enumerated_shares

pytestmark = pytest.mark.slow


def demand_of(case):
    return demand_at(case.model, pd.Series([1.0, *case.theta], ["alpha", *case.model.names]))


def shares_of(case, rise):
    return enumerated_shares(case.model, case.theta, case.delta, case.listed, rise)


def test_the_inverse_returns_the_utilities_behind_enumerated_shares(case):
    delta, solved = case.model.invert(case.theta)
    assert solved.all()
    np.testing.assert_allclose(delta[case.model.system.present], case.delta, atol=1e-10)


def test_derivatives_match_finite_differences(case):
    model = case.model
    steps = 1e-5 * np.eye(len(case.theta))
    numeric = [(model.invert(case.theta + h)[0] - model.invert(case.theta - h)[0]) / 2e-5 for h in steps]
    analytic = model.derivative(case.theta, model.invert(case.theta)[0], np.arange(len(steps)))
    np.testing.assert_allclose(analytic, np.moveaxis(numeric, 0, 2), atol=1e-6)


def test_elasticities_match_finite_differences(case):
    rows = case.model.data.shares
    rise = (rows["price"] * ((rows["category"] == "y") & (rows["producer"] == "Q"))).to_numpy()
    up = shares_of(case, 1e-6 * rise)
    down = shares_of(case, -1e-6 * rise)
    totals = rows.assign(change=(up - down) / 2e-6).query("category == 'x' and producer == 'P'")
    totals = totals[totals["market"].isin(rows["market"][rise > 0])]
    ours = elasticities(demand_of(case), {"producer": rows["producer"]}).set_index(
        ["category", "collection", "price_category", "price_of"]
    )
    assert ours.loc[("x", "P", "y", "Q"), "elasticity"] == pytest.approx(totals.eval("change / share").mean(), abs=1e-7)


def test_merger_prices_maximise_the_merged_firms_profit(case):
    supply = ComplementsCounterfactuals(demand_of(case))
    rows = case.model.data.shares
    found = supply.industry.equilibrium(Scenario(merge=["P", "Q"]))
    merged = (rows["producer"] != "R").to_numpy()

    def profit(prices):
        shares = shares_of(case, prices - supply.demand.prices)
        return np.bincount(case.model.market, shares * (prices - found.costs) * merged)

    assert found.solved.all()
    for change in np.random.default_rng(0).normal(0, 1e-3, (3, len(rows))):
        assert (profit(found.prices + change * merged) < profit(found.prices)).all()


@pytest.mark.parametrize("price_setter", ["producers", "retailer"])
def test_with_a_margin_prices_maximise_profit_plus_weighted_surplus(case, price_setter):
    supply = ComplementsCounterfactuals(demand_of(case), price_setter=price_setter, margin=0.3)
    rows = case.model.data.shares
    assert supply.costs()["markup"] @ rows["share"] / (rows["price"] @ rows["share"]) == pytest.approx(0.3)
    found = supply.industry.equilibrium(Scenario(unit_tax=0.2))
    own = (rows["producer"] == "P").to_numpy() | (price_setter == "retailer")

    def objective(prices):
        shares, surplus = supply.demand.shares_and_surplus(prices)
        profit = np.bincount(case.model.market, shares * (prices - 0.2 - found.costs) * own)
        return profit + supply.industry.report.surplus_weight * surplus

    assert found.solved.all()
    for change in np.random.default_rng(0).normal(0, [[1e-3], [1e-2], [0.2]], (3, len(rows))):
        assert (objective(found.prices + change * own) < objective(found.prices)).all()
    assert supply.solve(Scenario(), mixed_bundling=True)["solved"].all()
    with pytest.raises(InputError, match="either costs or a margin"):
        ComplementsCounterfactuals(supply.demand, supply.industry.costs, margin=0.3)


def test_bundle_offers_change_nothing_at_linear_prices_and_pay_a_monopolist(case):
    demand = demand_of(case)
    supply = ComplementsCounterfactuals(demand)
    wider, _ = with_bundle_offers(demand, demand.offers["producer"].replace("Q", "P"))
    np.testing.assert_allclose(wider.shares_and_surplus(wider.prices)[1], demand.shares_and_surplus(demand.prices)[1])
    linear = supply.solve(Scenario(merge=list("PQR")))
    mixed = supply.solve(Scenario(merge=list("PQR")), mixed_bundling=True)
    assert mixed["solved"].all() and (mixed["profit_after"] >= linear["profit_after"] - 1e-12).all()


@given(seed=st.integers(0, 10**6), synergy=st.floats(-3, 12), level=st.floats(-9, 1))
def test_the_inverse_converges_from_equation_13(seed, synergy, level):
    rng = np.random.default_rng(seed)
    tastes = np.exp(rng.normal(0, 1.5, (1, 20, 6)))
    weight = np.full((1, 20), 0.05)
    delta = rng.normal(level - synergy / 3, 2, (1, 6))
    pairs = Alternatives(np.exp(synergy) * np.kron([[0, 1], [1, 0]], np.ones((3, 3))))
    shares = average(weight, Choice(tastes * np.exp(delta), pairs).units)
    found = invert(shares, tastes, weight, pairs, starting_values(shares, 2))
    assert found.solved.all()
    np.testing.assert_allclose(found.delta, delta, atol=1e-4)


def test_strong_complements_defeat_the_contraction_but_not_newton():
    """Six goods that are bought together, so that the shares sum to more than one."""
    tastes = np.ones((1, 1, 6))
    weight = np.ones((1, 1))
    delta = np.linspace(-4.2, -3.8, 6)[None]
    together = Alternatives(None, np.ones((1, 1, 6)), np.array([[23.3]]))

    def shares_at(values):
        return average(weight, Choice(tastes * np.exp(values), together).units)

    shares = shares_at(delta)
    guess = starting_values(shares, 6)
    assert shares.sum() > 1
    np.testing.assert_allclose(invert(shares, tastes, weight, together, guess).delta, delta, atol=1e-10)
    for _ in range(5000):
        guess = guess + np.log(shares / shares_at(guess))
    assert np.abs(np.log(shares / shares_at(guess))).max() > 0.1


def test_shares_that_no_utilities_give_come_back_unsolved():
    shares = np.array([[0.6, 0.7], [0.2, 0.3]])
    found = invert(
        shares, np.ones((2, 1, 2)), np.ones((2, 1)), Alternatives(np.zeros((2, 2))), starting_values(shares, 2)
    )
    assert list(found.solved) == [False, True]
