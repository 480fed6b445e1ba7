"""Who sets prices and at what margin, and totals over markets."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, InputError, Scenario, Specification, c2sls
from bundledemand.policies.discount_bootstrap import run_draws, summary_intervals
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.supply.bertrand import make_game
from bundledemand.supply.conduct import CostReport
from bundledemand.supply.differences import numerical_curvature
from bundledemand.supply.objective import Objective

ALL = "(all)"
SETTERS = ["producers", "retailer"]


@pytest.fixture(scope="module")
def nested(example):
    return c2sls(example, Specification(category_nest=0.6))


def trips_of(fit):
    return fit.model.tables.markets["trips"].to_numpy()


def objective(supply, prices, own, kept=1.0):
    """By market: the profit on the offers `own` plus w times consumer surplus, from purchase probabilities alone."""
    demand = supply.demand
    probability, surplus = demand.choose(demand.bundle_totals(prices - demand.prices))
    margin = demand.bundle_totals((kept * prices - supply.industry.costs) * own)
    by_cell = np.bincount(demand.bundle_cell, probability * margin) + supply.industry.report.surplus_weight * surplus
    return np.bincount(demand.cell_market, demand.cells["weight"] * by_cell)


@pytest.mark.parametrize("price_setter", SETTERS)
def test_a_margin_scales_the_markups_and_is_profit_over_spending(nested, price_setter):
    plain = Counterfactuals(nested, price_setter=price_setter)
    supply = Counterfactuals(nested, price_setter=price_setter, margin=0.2)
    observed = supply.observed()
    profit, spending = trips_of(nested) @ observed.outcomes[["profit", "expenditure"]]
    assert profit / spending == pytest.approx(0.2) and observed.totals["lerner_percent", ALL] == pytest.approx(20)
    weight = observed.totals["surplus_weight", ALL]
    np.testing.assert_allclose(supply.costs()["markup"], (1 - weight) * plain.costs()["markup"])
    assert observed.status["solved"].all() and supply.solve(Scenario()).totals.abs().max() < 1e-7


@pytest.mark.parametrize("price_setter", SETTERS)
@pytest.mark.parametrize(
    "scenario",
    [Scenario(linear="all"), Scenario(merge=["North", "South"]), Scenario(ad_valorem_tax=0.2)],
    ids=Scenario.describe,
)
def test_no_price_setter_gains_by_deviating_on_its_own_objective(nested, price_setter, scenario):
    """Each product's prices are scaled over a wide grid, and where they are free all of a firm's are jolted."""
    supply = Counterfactuals(nested, price_setter=price_setter, margin=0.2)
    result = supply.solve(scenario)
    assert result.status["solved"].all()
    prices = result.prices["price"].to_numpy()
    offers = supply.demand.offers
    firm = offers["producer"].replace("South", "North" if scenario.merge else "South")
    rng = np.random.default_rng(0)
    for product, rows in offers.groupby("product"):
        own = (firm == firm[rows.index[0]]).to_numpy() | (price_setter == "retailer")
        changes = [np.where(offers["product"] == product, factor, 1) for factor in np.geomspace(0.4, 2.5, 30)]
        if not scenario.linear:
            changes += [1 + own * size * rng.standard_normal(len(own)) for size in (1e-4, 1e-2, 0.1) * 3]
        kept = 1 / (1 + scenario.ad_valorem_tax)
        best = np.max([objective(supply, change * prices, own, kept) for change in changes], axis=0)
        assert (best <= objective(supply, prices, own, kept) + 1e-12).all()


def test_the_objectives_hessian_matches_finite_differences(nested):
    demand = nested.demand()
    game = make_game(demand, demand.offers["producer"].factorize()[0], demand.prices / 2)
    weighted = Objective(demand, np.random.default_rng(0).uniform(0.7, 1, len(demand.prices)), surplus_weight=0.4)
    arguments = (np.array([0]), demand.prices, demand.prices / 2, game.firm, np.array([0, demand.starts[1] ** 2]))
    np.testing.assert_allclose(weighted.curvature(*arguments), numerical_curvature(weighted, *arguments), atol=1e-7)


def test_surplus_by_market_is_that_of_its_groups(nested):
    demand = nested.demand()
    prices = 1.1 * demand.prices
    _, by_cell = demand.choose(demand.bundle_totals(prices - demand.prices))
    by_market = np.bincount(demand.cell_market, demand.cells["weight"] * by_cell)
    np.testing.assert_allclose(demand.surplus(np.array([1, 4]), prices), by_market[[1, 4]])


def test_under_a_retailer_a_merger_changes_nothing_and_says_so(nested):
    result = Counterfactuals(nested, price_setter="retailer").solve(Scenario(merge=["North", "South"]))
    np.testing.assert_allclose(result.prices["price"], result.prices["observed_price"], atol=1e-8)
    assert "merger_without_effect" in {notice.code for notice in result.warnings}


def test_negative_costs_are_a_share_of_purchases(nested):
    supply = Counterfactuals(nested, margin=0.7)
    purchases = nested.model.tables.purchases
    bought = purchases.assign(offer=purchases["bundle"].str.split("+")).explode("offer")
    costs = supply.costs()
    costs["offer"] = costs["product"] + "*" + costs["units"].astype(str)
    bought = bought.merge(costs, on=["market", "offer"])
    share = np.average(bought["negative"], weights=bought["trips"])
    assert 0.05 < share < 1 and supply.observed().totals["negative_costs_percent", ALL] == pytest.approx(100 * share)


@pytest.mark.parametrize(
    ("report", "codes"),
    [
        (CostReport(0.3, 0, 0), []),
        (CostReport(0.3, 0.01, 0), [("negative_costs", "note")]),
        (CostReport(0.76, 0.54, 0), [("implausible_margin", "care"), ("negative_costs", "care")]),
        (CostReport(0.6, 0, 0.2), []),
        (CostReport(0.6, 0, -0.5), [("margin_above_bertrand", "care")]),
    ],
)
def test_implausible_costs_are_named(report, codes):
    assert [(notice.code, notice.severity.word) for notice in report.notices()] == codes


@pytest.mark.parametrize(("wrong", "message"), [({"margin": 30}, "write 0.3"), ({"price_setter": "shop"}, "retailer")])
def test_a_wrong_conduct_is_refused(nested, wrong, message):
    with pytest.raises(InputError, match=message):
        Counterfactuals(nested, **wrong)


def test_totals_are_sums_over_markets_weighted_by_trips(nested):
    supply = Counterfactuals(nested)
    before = supply.observed().outcomes
    result = supply.solve(Scenario(unit_tax=0.1))
    after = result.outcomes
    for group in ("single", "multi", ALL):
        trips = trips_of(nested) * ((after["group"] == group) | (group == ALL))
        totals = result.totals.xs(group, level="group")
        assert totals["units_percent"] == pytest.approx(100 * (trips @ after["units"] / (trips @ before["units"]) - 1))
        assert totals["tax_revenue"] == pytest.approx(0.1 * np.average(after["units"], weights=trips))
        loss = trips @ after["compensating_variation"] / (trips @ before["expenditure"])
        assert totals["compensating_variation_percent"] == pytest.approx(100 * loss)
        # Households can switch, so they lose less than their old purchases would cost more.
        assert 0 < totals["compensating_variation_percent"] < totals["price_percent"]


def test_with_one_market_the_totals_are_the_medians(nested):
    only_one = np.eye(len(nested.model.tables.market_names), dtype=int)[3]
    summary = Analysis(nested.on_resample(only_one), {"ban": Scenario(linear="all")}, None).summary()
    by_offer = summary["measure"].str.match("price_(single|multiple)|cost_per|markup|lerner|negative")
    np.testing.assert_allclose(summary["total"][~by_offer], summary["value"][~by_offer], atol=1e-12)
    assert summary["total"].notna().all()


def test_totals_get_intervals_from_the_draws(nested):
    scenarios = {"ban": Scenario(linear="all")}
    conduct = {"margin": 0.2}
    _, draws, _ = run_draws(nested, scenarios, None, 1, "test", range(3), conduct=conduct)
    summary = summary_intervals(Analysis(nested, scenarios, None, conduct=conduct).summary(), draws)
    of_units = "scenario == 'ban' and measure == 'units_percent' and group == '(all)'"
    assert summary.query(of_units)["total_std_error"].item() == pytest.approx(draws.query(of_units)["total"].std())
    margins = draws.query("measure == 'lerner_percent'")["total"]
    pd.testing.assert_series_equal(margins, 0 * margins + 20)
