"""Floors, caps and bans on multi-buy deals: against an optimiser on the plain model, and in placebos."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from bundledemand import Counterfactuals, InputError, MarketTables, Scenario, Specification, c2sls
from plain_market import PlainMarket
from support import frames_of

pytestmark = pytest.mark.slow

ALL = "(all)"
PARAMETERS = {"alpha[single]": 1.2, "alpha[multi]": 0.9, "lambda": 0.7, "mu": 0.6}
# Packs hold one unit or four. Two units are mostly two small packs.
OFFER_PACKS = {1: "1x1", 2: "1.5x1+0.125x4", 4: "1x4"}
COUNTS = np.array([[1, 0], [1.5, 0.125], [0, 1]])
SIZES = np.array([1, 2, 4])


def with_packs(example, saving):
    """Ten markets, in which two units cost their packs' prices less the `saving`."""
    tables = example.only(example.market_names <= "m010")
    prices = tables.prices.pivot(index=["market", "product"], columns="units", values="price")
    prices[2] = (1 - saving) * prices[[1, 4]] @ COUNTS[1]
    rows = prices.stack(future_stack=True).rename("price").reset_index()
    rows = rows.assign(offer_packs=rows["units"].map(OFFER_PACKS), deal_saving=saving * (rows["units"] == 2))
    return c2sls(MarketTables(**frames_of(tables) | {"prices": rows}), Specification(category_nest=0.6))


@pytest.fixture(scope="module")
def with_deals(example):
    return with_packs(example, 0.15)


def feasible(scenario):
    """For one product: the matrix from a firm's choices to its three prices, and each choice's size."""
    if scenario.no_multibuy:
        return COUNTS, np.array([1, 4])
    if scenario.linear or (scenario.portion_cap or np.inf) < 1:
        return SIZES[:, None], np.array([1])
    if scenario.portion_cap:
        return np.array([[1, 0], [0, 1], [0, 2]]), np.array([1, 2])
    return np.eye(3), SIZES


RESTRICTED = [
    Scenario(price_floor=1.6),
    Scenario(portion_cap=2),
    Scenario(portion_cap=0.5),
    Scenario(no_multibuy="all"),
    Scenario(no_multibuy="all", price_floor=1.6),
    Scenario(linear="all", price_floor=1.8),
    Scenario(portion_cap=3, price_floor=1.7, ad_valorem_tax=0.1, unit_tax=0.05, merge=["North", "South"]),
    Scenario(no_multibuy="all", remove="lemon"),
]


@pytest.mark.parametrize("conduct", [{}, {"price_setter": "retailer", "margin": 0.25}], ids=["producers", "retailer"])
@pytest.mark.parametrize("scenario", RESTRICTED, ids=Scenario.describe)
def test_prices_are_feasible_and_no_firm_gains_by_any_feasible_deviation(with_deals, scenario, conduct):
    """A quasi-Newton search of each firm's whole feasible set starts far below the equilibrium, and far above."""
    supply = Counterfactuals(with_deals, PARAMETERS, **conduct)
    result = supply.solve(scenario)
    assert result.status["solved"].all() and "restriction_not_binding" not in [one.code for one in result.warnings]
    market = PlainMarket(with_deals.model.tables, PARAMETERS, "m003")
    prices = result.prices.query("market == 'm003'")["price"].to_numpy()
    costs = supply.costs().query("market == 'm003'")["cost"].to_numpy() + scenario.unit_tax * np.tile(SIZES, 4)
    weight = supply.industry.report.surplus_weight
    matrix, sizes = feasible(scenario)

    firm = market.offers["producer"].replace("South", "North" if scenario.merge else "South")
    if conduct:
        firm[:] = "retailer"
    for name in firm[~np.isnan(prices)].unique():
        own = (firm == name).to_numpy() & ~np.isnan(prices)
        to_prices = np.kron(np.eye(own.sum() // 3), matrix)
        least = scenario.price_floor * np.tile(sizes, own.sum() // 3)
        chosen = np.linalg.lstsq(to_prices, prices[own], rcond=None)[0]
        np.testing.assert_allclose(to_prices @ chosen, prices[own], rtol=1e-9)
        assert (chosen >= least - 1e-9).all()

        def loss(choice, own=own, to_prices=to_prices):
            trial = prices.copy()
            trial[own] = to_prices @ choice
            quantities, surplus = market.demand(trial, scenario.remove)
            return -(quantities[own] @ (trial / (1 + scenario.ad_valorem_tax) - costs)[own] + weight * surplus)

        bounds = [(lowest, 40) for lowest in least]
        starts = [np.maximum(chosen * factor, least) for factor in (0.6, 1.6)]
        best = min(minimize(loss, start, bounds=bounds, method="L-BFGS-B", tol=1e-10).fun for start in starts)
        assert loss(chosen) <= best + 1e-12


def test_the_floor_of_those_tests_binds_for_some_offers_and_not_for_others(with_deals):
    prices = Counterfactuals(with_deals, PARAMETERS).solve(Scenario(price_floor=1.6)).prices.query("market == 'm003'")
    at_floor = np.isclose(prices["price"], 1.6 * prices["units"])
    assert 0.2 < at_floor.mean() < 0.8


def test_without_deals_a_larger_pack_stays_cheaper_and_the_ban_is_milder_than_one_price_per_size(with_deals):
    supply = Counterfactuals(with_deals, PARAMETERS)
    result = supply.solve(Scenario(no_multibuy="all"))
    prices = result.prices.pivot(index=["market", "product"], columns="units", values="price")
    assert (prices[4] / 4 < prices[1]).mean() > 0.9
    linear = supply.solve(Scenario(linear="all"))
    assert abs(result.totals["volume_percent", ALL]) < abs(linear.totals["volume_percent", ALL])


@pytest.mark.parametrize("price_setter", ["producers", "retailer"])
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(price_floor=0.5),
        Scenario(portion_cap=4),
        Scenario(no_multibuy="all"),
        Scenario(no_multibuy="all", price_floor=0.5, portion_cap=9),
        Scenario(no_multibuy="all", price_change=0),
    ],
    ids=Scenario.describe,
)
def test_a_restriction_that_the_observed_prices_meet_changes_nothing(example, scenario, price_setter):
    """Paid prices scatter around their packs', and one offer's packs are not known."""
    frames = frames_of(example)
    packs = frames["prices"]["units"].map(OFFER_PACKS).mask(frames["prices"].index == 4)
    fit = c2sls(MarketTables(**frames | {"prices": frames["prices"].assign(offer_packs=packs, deal_saving=0.0)}))
    result = Counterfactuals(fit, price_setter=price_setter).solve(scenario)
    assert result.status["solved"].all()
    np.testing.assert_allclose(result.prices["price"], result.prices["observed_price"], rtol=1e-8)
    told = " ".join(notice for notice in result.warnings if notice.code == "restriction_not_binding")
    for field in ("price_floor", "portion_cap", "no_multibuy"):
        assert (f"{field} changes nothing by itself" in told) == bool(getattr(scenario, field))


def test_a_restriction_by_name_leaves_the_other_products_free(with_deals):
    supply = Counterfactuals(with_deals, PARAMETERS)
    scenario = Scenario(price_floor={"lemon": 1.9}, portion_cap={"North": 2}, no_multibuy="West", price_change=0)
    rows = supply.solve(scenario).prices
    new, old = (
        rows.pivot(index=["product", "market"], columns="units", values=name) for name in ("price", "observed_price")
    )
    np.testing.assert_allclose(new.loc["lemon"], np.maximum(old.loc["lemon"], 1.9 * SIZES))
    np.testing.assert_allclose(new.loc["cola"], old.loc["cola", [1, 2, 2]] * [1, 1, 2])
    np.testing.assert_allclose(new.loc["root beer"], old.loc["root beer"] / [1, 0.85, 1])


def test_caps_and_floors_are_in_true_size(example):
    sizes = example.prices["units"].map({1: 0.6, 2: 2.1, 4: 3.9})
    fit = c2sls(MarketTables(**frames_of(example) | {"prices": example.prices.assign(offer_size=sizes)}))
    prices = Counterfactuals(fit).solve(Scenario(portion_cap=2, price_floor=2.5)).prices
    per_size = prices.eval("price / offer_size").groupby([prices["market"], prices["product"]])
    np.testing.assert_allclose(per_size.min(), per_size.max())
    assert per_size.min().min() == pytest.approx(2.5)


def test_a_ban_on_deals_says_what_it_needs_of_tables_without_packs(example_fit):
    with pytest.raises(InputError, match="measure=exact, or give prices the columns offer_packs and deal_saving"):
        Counterfactuals(example_fit).solve(Scenario(no_multibuy="all"))


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("offer_packs", "2 packs", "row 3: offer_packs is '2 packs', but must list positive counts and sizes"),
        ("offer_packs", "2x0", "row 3: offer_packs is '2x0'"),
        ("deal_saving", 25, "row 3: deal_saving is 25, but must be a share from 0 to below 1"),
    ],
)
def test_a_slip_in_the_packs_is_named(frames, column, cell, message):
    prices = frames["prices"].assign(offer_packs="1 x 1 + 0.5x2", deal_saving=0.0)
    prices.loc[3, column] = cell
    with pytest.raises(InputError, match=message):
        MarketTables(**frames | {"prices": prices})


def test_the_packs_survive_storage(with_deals, tmp_path):
    tables = with_deals.model.tables
    tables.write(tmp_path)
    columns = ["offer_packs", "deal_saving"]
    pd.testing.assert_frame_equal(MarketTables.read(tmp_path).prices[columns], tables.prices[columns])
