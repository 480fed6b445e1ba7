"""Withdrawals, new characteristics, imposed prices, matched taxes, and who gains and loses, in the PONL."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, InputError, MarketTables, Scenario, Specification, c2sls
from bundledemand.benchmarks.equilibrium import pyblp_results
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.validation.variant_scenarios import Questions
from plain_market import PlainMarket
from support import frames_of, without_mixed_bundles

ALL = "(all)"
MARKET = "market == 'm002'"


@pytest.fixture(scope="module")
def fit(example):
    display = np.random.default_rng(0).random(len(example.prices)).round(1)
    tables = MarketTables(**frames_of(example) | {"prices": example.prices.assign(display=display)})
    return c2sls(tables, Specification(characteristics=["display"], category_nest=0.6))


@pytest.fixture(scope="module")
def parameters(fit):
    return dict(fit.parameters) | {"beta[display]": 0.4}


@pytest.fixture(scope="module")
def supply(fit, parameters):
    return Counterfactuals(fit, parameters, externality={"volume": 0.1, "sugar_oz": 0.02})


@pytest.fixture(scope="module")
def market(fit, parameters):
    return PlainMarket(fit.model.tables, parameters, "m002")


def test_every_outcome_of_a_scenario_with_many_fields_is_that_of_the_plain_model(supply, market):
    scenario = Scenario(remove="South", characteristics={"display": {"cola": 1}}, unit_tax=0.1, ad_valorem_tax=0.05)
    result = supply.solve(scenario)
    offers = market.offers
    rows = result.prices.query(MARKET)
    assert rows["price"].isna().tolist() == (offers["product"] == "lemon").tolist()
    prices = rows["price"].fillna(0).to_numpy()
    tax = 0.1 * offers["units"] + prices * 0.05 / 1.05
    margins = prices - tax - supply.costs().query(MARKET)["cost"].to_numpy()
    external = (0.1 + 0.02 * offers["sugar_oz"]) * offers["units"]
    appeal = 0.4 * (1 - offers["display"]) * (offers["product"] == "cola")

    np.testing.assert_allclose(rows["quantity"], market.demand(prices, ["lemon"], appeal)[0], rtol=1e-8)
    for group, (bought, surplus) in market.by_group(prices, ["lemon"], appeal).items():
        wanted = {
            "volume": bought @ offers["units"],
            "expenditure": bought @ prices,
            "tax_revenue": bought @ tax,
            "consumer_surplus": surplus,
            "compensating_variation": market.by_group(market.prices)[group][1] - surplus,
            "externality": bought @ external,
            "welfare": surplus + bought @ (margins + tax - external),
            **(bought * margins).groupby(offers["producer"]).sum().rename("profit[{}]".format),
        }
        found = result.outcomes.query(MARKET).set_index("group").loc[group, list(wanted)]
        assert found.to_dict() == pytest.approx(wanted, rel=1e-8)


def test_the_parts_of_the_totals_add_up_for_every_group(supply):
    totals = supply.solve(Scenario(price_floor=1.5, unit_tax=0.1)).totals.unstack().dropna().T
    by_producer = totals.filter(regex=r"^profit\[.*\]_change$")
    assert by_producer.shape == (3, 3)
    np.testing.assert_allclose(by_producer.sum(axis="columns"), totals["profit_change"])
    np.testing.assert_allclose(totals["consumer_surplus_change"], -totals["compensating_variation"])
    parts = totals.eval("consumer_surplus_change + profit_change + tax_revenue - externality_change")
    np.testing.assert_allclose(totals["welfare_change"], parts)


def test_with_prices_at_cost_welfare_peaks_at_a_tax_equal_to_the_externality(fit):
    """Pigou's rule. A margin near zero makes prices equal costs."""
    supply = Counterfactuals(fit, margin=1e-9, externality=0.3)
    curve = supply.sweep(Scenario(pass_through=1), "unit_tax", np.arange(7) / 10)
    welfare = curve.query("measure == 'welfare_change' and group == @ALL").set_index("amount")["total"]
    assert welfare.idxmax() == 0.3 and (curve["solved"] == 1).all()


def test_welfare_needs_an_externality_and_pass_through_a_tax(example_fit):
    measures = set(Counterfactuals(example_fit).solve(Scenario(merge="all")).totals.index.get_level_values("measure"))
    assert "consumer_surplus_change" in measures and not {"welfare_change", "pass_through"} & measures


@pytest.mark.slow
def test_without_bundles_removal_a_monopoly_and_pass_through_are_pyblps(frames):
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("group == 'multi'")
    tables = MarketTables(**without_mixed_bundles(frames))
    supply = Counterfactuals(c2sls(tables.only(tables.market_names <= "m012")), {"alpha[multi]": 1.1, "lambda": 0.7})
    theirs = pyblp_results(supply.demand, 1.1, 0.7)
    offers = supply.demand.offers
    costs = theirs.compute_costs()
    one_firm = np.zeros(len(offers), dtype=int).astype(object)
    monopoly = supply.solve(Scenario(merge="all")).prices["price"]
    np.testing.assert_allclose(monopoly, theirs.compute_prices(firm_ids=one_firm, costs=costs).ravel(), atol=1e-8)

    taxed = theirs.compute_prices(costs=costs + 0.1 * offers[["units"]].to_numpy()).ravel()
    bought = supply.industry.purchases
    their_pass_through = bought @ (taxed - offers["price"]) / (bought @ (0.1 * offers["units"]))
    assert supply.solve(Scenario(unit_tax=0.1)).totals["pass_through", ALL] == pytest.approx(their_pass_through)

    import pyblp

    left = (offers["product"] != "cola").to_numpy()
    data = {name: theirs.problem.products[name][left] for name in ("market_ids", "firm_ids", "nesting_ids", "prices")}
    without = pyblp.Simulation(pyblp.Formulation("0 + prices"), data, beta=-1.1, rho=0.3, xi=theirs.xi[left])
    solved = without.replace_endogenous(costs=costs[left])
    result = supply.solve(Scenario(remove="cola"))
    np.testing.assert_allclose(result.prices["price"][left], solved.product_data["prices"].ravel(), atol=1e-8)
    np.testing.assert_allclose(result.prices["quantity"][left], solved.product_data["shares"].ravel(), rtol=1e-7)
    assert not result.prices["quantity"][~left].any()
    lost = theirs.compute_consumer_surpluses() - solved.compute_consumer_surpluses()
    np.testing.assert_allclose(result.outcomes["compensating_variation"], lost.ravel(), rtol=1e-7)


def test_one_owner_of_everything_takes_in_new_owners_and_acts_as_a_retailer_would(example_fit):
    supply = Counterfactuals(example_fit)
    named = supply.solve(Scenario(merge=["North", "South", "West"]))
    everything = supply.solve(Scenario(merge="all", owners={"cola": "Newco"}))
    np.testing.assert_allclose(everything.prices["price"], named.prices["price"])


def test_a_characteristic_at_its_observed_value_changes_nothing_and_one_not_fitted_is_named(example):
    prices = example.prices.assign(display=(example.prices["product"] == "cola") * (example.prices.index % 5 == 0))
    fit = c2sls(MarketTables(**frames_of(example) | {"prices": prices}), Specification(characteristics=["display"]))
    supply = Counterfactuals(fit, {"beta[display]": 0.4})
    assert supply.solve(Scenario(characteristics={"display": {"lemon": 0}})).totals.abs().max() < 1e-7
    assert supply.solve(Scenario(characteristics={"Display": 0})).totals["volume_percent", ALL] < 0
    with pytest.raises(InputError, match=r"no characteristic 'feature' .* it has display"):
        supply.solve(Scenario(characteristics={"feature": 0}))


def test_withdrawing_all_that_a_group_buys_in_a_market_leaves_it_no_surplus(frames):
    purchases = frames["purchases"]
    frames["purchases"] = purchases[(purchases["market"] != "m001") | purchases["bundle"].str.fullmatch(r"cola\*\d")]
    fit = c2sls(MarketTables(**frames), Specification(category_nest=0.5))
    result = Counterfactuals(fit).solve(Scenario(remove="cola"))
    assert result.status["solved"].all()
    assert (result.outcomes.query("market == 'm001'")[["volume", "consumer_surplus"]] == 0).all(axis=None)


@pytest.mark.parametrize("share", [0, 0.8, 1.3])
def test_an_imposed_pass_through_is_the_one_that_is_measured(supply, share):
    result = supply.solve(Scenario(unit_tax=0.1, ad_valorem_tax={"North": 0.2}, pass_through=share))
    rows = result.prices
    in_full = (rows["observed_price"] + 0.1 * rows["units"]) * np.where(rows["product"].str.endswith("cola"), 1.2, 1)
    np.testing.assert_allclose(rows["price"], rows["observed_price"] + share * (in_full - rows["observed_price"]))
    assert result.totals["pass_through"].tolist() == pytest.approx([share] * 3)


def test_imposed_prices_and_a_table_of_them_give_the_plain_models_demand(supply, market):
    imposed = supply.solve(Scenario(price_change={"lemon": 0.1, "North": -0.05}))
    prices = market.prices * market.offers["producer"].map({"North": 0.95, "South": 1.1, "West": 1}).to_numpy()
    np.testing.assert_allclose(imposed.prices.query(MARKET)["quantity"], market.demand(prices)[0], rtol=1e-8)
    shuffled = imposed.prices.query("product != 'root beer'").sample(frac=1, random_state=0)
    pd.testing.assert_series_equal(supply.at_prices(shuffled).totals, imposed.totals)


def test_a_table_of_prices_without_markets_holds_in_all_and_counts_what_is_unused(supply):
    result = supply.at_prices(pd.DataFrame({"product": ["cola", "cola"], "units": [2, 3], "price": [3.5, 4]}))
    listed = result.prices.eval("product == 'cola' and units == 2")
    assert result.prices["price"].equals(result.prices["observed_price"].mask(listed, 3.5))
    assert result.warnings[-1].startswith("1 of the 2 given prices are for offers that no choice set holds")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"product": ["cola", "colla"]}, "row 1: product 'colla' is not in the data with sales. Did you mean 'cola'"),
        ({"price": [1, -1]}, "row 1: price is -1, but must be zero or more"),
        ({"price": [1, None]}, "row 1: price is missing"),
        ({"units": [1, 1]}, "row 1: an earlier row is for the same offer"),
        ({"market": ["m001", "x"]}, "row 1: market 'x' is not in"),
    ],
)
def test_a_slip_in_a_table_of_prices_is_named(supply, change, message):
    with pytest.raises(InputError, match=message):
        supply.at_prices(pd.DataFrame({"product": "cola", "units": [1, 2], "price": 2.0} | change))


@pytest.mark.parametrize(
    ("taxes", "measure", "total"),
    [
        ({"unit_tax": 5}, "volume", "volume_percent"),
        ({"ad_valorem_tax": 0.1, "sugar_tax": 0.01}, "sugar_oz", "sugar_oz_percent"),
        ({"unit_tax": {"North": 0.01}, "pass_through": 0.8}, "consumer_surplus", "consumer_surplus_change"),
    ],
)
def test_a_matched_tax_has_the_same_total_and_gives_it_again_when_solved_alone(supply, taxes, measure, total):
    matching = Scenario(**taxes, match={"scenario": "floor", "measure": measure})
    results, skipped = supply.solve_all({"tax": matching, "floor": Scenario(price_floor=1.3)})
    target = results["floor"].totals[total, ALL]
    assert not skipped and target < 0 and results["tax"].totals[total, ALL] == pytest.approx(target, rel=1e-4)
    alone = supply.solve(Scenario(**taxes).with_taxes_times(results["tax"].totals["tax_scale", ALL]))
    assert alone.totals[total, ALL] == pytest.approx(target, rel=1e-4)


def test_a_target_that_no_tax_reaches_is_skipped_with_its_reason(fit):
    supply = Counterfactuals(fit)
    small = Scenario(unit_tax={"diet cola": 0.1}, match={"scenario": "doubled"})
    _, skipped = supply.solve_all({"doubled": Scenario(price_change=1), "small": small})
    assert skipped == {"small": "no tax was found that changes volume as doubled does"}
    assert supply.warnings[-1].code == "scenario_skipped"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"match": {"scenario": "flor"}, "unit_tax": 1}, "match cannot be 'flor'. Did you mean 'floor'"),
        ({"match": {"scenario": "floor"}}, "match scales a tax, but there is none"),
        ({"match": {"scenario": "floor", "measure": "volum"}, "unit_tax": 1}, "Did you mean 'volume'"),
        ({"match": {"like": "floor"}, "unit_tax": 1}, "Write it as {scenario: NAME"),
        ({"price_change": 0.1, "unit_tax": 1}, "leaves open who bears the tax"),
        ({"price_change": 10}, "For a rise of 10%, write 0.1"),
        ({"pass_through": 80}, "For 80%, write 0.8"),
        ({"price_floor": 150}, "times the median price of"),
        ({"price_floor": -1}, "must be finite and not negative"),
        ({"portion_cap": 0}, "must be positive"),
        ({"remove": ["North", "South", "West"]}, "leaves no product on sale"),
        ({"remove": "colla"}, "Did you mean 'cola'"),
    ],
)
def test_a_slip_in_a_scenario_is_named(supply, fields, message):
    with pytest.raises(InputError, match=message):
        supply.solve_all({"floor": Scenario(price_floor=1.3), "mine": Scenario(**fields)})


@pytest.mark.parametrize("fields", [{"no_multibuy": "colla"}, {"characteristics": {"display": {"colla": 0}}}])
def test_names_are_checked_before_there_is_a_fit(example, fields):
    with pytest.raises(InputError, match="Did you mean 'cola'"):
        Scenario(**fields).check_names(example.products)


def test_a_merger_at_imposed_prices_says_that_it_has_no_effect(supply):
    result = supply.solve(Scenario(merge="all", price_change=0))
    assert result.totals.abs().max() == 0 and "its prices are imposed" in result.warnings[-1]


def test_each_draw_of_the_bootstrap_solves_the_new_scenarios_and_matches_again(fit):
    scenarios = {
        "floor": Scenario(price_floor=1.3, portion_cap=2, remove="lemon"),
        "tax": Scenario(unit_tax=0.1, match={"scenario": "floor"}),
    }
    _, draws, _ = run_draws(fit, scenarios, None, 0, "test", range(2), conduct={"externality": 0.1})
    totals = draws.query("group == @ALL").pivot(index=["scenario", "measure"], columns="draw", values="total")
    np.testing.assert_allclose(totals.loc["tax", "volume_percent"], totals.loc["floor", "volume_percent"], atol=1e-3)
    for measure in ("tax_scale", "welfare_change", "pass_through", "profit[North]_change"):
        assert totals.loc["tax", measure].nunique() == 2


def test_in_a_unit_twice_as_large_a_floor_doubles_and_a_cap_halves():
    fields = {"price_floor": {"cola": 1.5}, "portion_cap": 4, "characteristics": {"display": 1}, "price_change": 0}
    questions = Questions({"mine": fields}, {}, externality={"volume": 0.1, "sugar_oz": 0.02})
    assert questions.externality_in_unit(2) == {"volume": 0.2, "sugar_oz": 0.02}
    assert questions.in_unit(2)["mine"] == Scenario(**fields | {"price_floor": {"cola": 3.0}, "portion_cap": 2})
