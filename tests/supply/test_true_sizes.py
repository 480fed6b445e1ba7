"""Offers whose true size is not their whole units, data without single units, and prices that are flagged."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, MarketTables, Scenario, all_offers, c2sls
from bundledemand.core.storage import notice_table
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.headlines import main_results
from bundledemand.exhibits.iaria_wang.answer import ponl_answer
from bundledemand.exhibits.iaria_wang.descriptives import figure_2, table_1
from bundledemand.exhibits.iaria_wang.policy_figures import policies
from bundledemand.exhibits.iaria_wang.policy_results import KEYS, PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_4, table_5, table_6, table_7, table_8
from bundledemand.exhibits.iaria_wang.price_schedules import price_schedules
from bundledemand.exhibits.iaria_wang.synergies import figure_3, table_9
from bundledemand.exhibits.iaria_wang.totals import totals_table
from bundledemand.markets.labels import parse_bundle
from bundledemand.policies.discount_bootstrap import run_draws, summary_intervals
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.supply.extremes import far_from_observed
from support import frames_of

pytestmark = pytest.mark.slow

SCENARIOS = {"linear": Scenario(linear="all"), "tax": Scenario(unit_tax=0.2, sugar_tax=0.01)}
# The true size of an offer of so many units.
SIZES = {1: 0.61, 2: 2.13, 3: 2.8, 4: 4.27}


def with_odd_sizes(example):
    prices = example.prices
    return frames_of(example) | {"prices": prices.assign(offer_size=prices["units"].map(SIZES).fillna(prices["units"]))}


def in_smaller_units(frames, times):
    """The same purchases, with a unit that is so many `times` smaller."""
    bundles = frames["purchases"]["bundle"].astype(str)
    bundles = bundles.map(lambda label: re.sub(r"\d+", lambda units: str(times * int(units[0])), label))
    prices = frames["prices"]
    return frames | {
        "purchases": frames["purchases"].assign(bundle=bundles),
        "prices": prices.assign(units=times * prices["units"], offer_size=times * prices["offer_size"]),
    }


@pytest.fixture(scope="module")
def fit(example):
    return c2sls(MarketTables(**with_odd_sizes(example)))


@pytest.fixture(scope="module")
def analysis(fit):
    return Analysis(fit, SCENARIOS, None)


def stored(fit, analysis):
    """The results as the workflow hands them to exhibits."""
    log, draws, _ = run_draws(fit, SCENARIOS, None, 1, "test", range(2))
    summary = summary_intervals(analysis.summary(), draws).set_index(KEYS)
    return PolicyResults(summary, analysis.scenarios().set_index("scenario"), log, {}, None, "C2SLS", "$")


def test_observed_volume_and_sugar_are_those_of_the_purchases(fit, analysis):
    tables = fit.model.tables
    sugar = tables.products.set_index("product")["sugar_oz"]
    rows = []
    for market, group, bundle, trips in tables.purchases[["market", "group", "bundle", "trips"]].to_numpy():
        for name, units in parse_bundle(bundle):
            volume = trips * SIZES.get(units, units)
            rows.append((market, group, volume, volume * sugar[name]))
    bought = pd.DataFrame(rows, columns=["market", "group", "volume", "sugar_oz"]).groupby(["market", "group"]).sum()
    per_trip = bought.div(tables.markets.set_index(["market", "group"])["trips"], axis="index")
    ours = analysis.results["observed"].outcomes.set_index(["market", "group"])
    np.testing.assert_allclose(ours.loc[per_trip.index, ["volume", "sugar_oz"]], per_trip, rtol=1e-8)


def test_taxes_fall_on_the_true_size(analysis):
    after = analysis.results["tax"].outcomes
    np.testing.assert_allclose(after["tax_revenue"], 0.2 * after["volume"] + 0.01 * after["sugar_oz"])


def test_under_the_ban_price_is_proportional_to_size_and_no_firm_gains_by_deviating(analysis):
    demand = analysis.demand
    offers = analysis.supply.costs()
    result = analysis.results["linear"]
    prices = result.prices["price"].to_numpy()
    per_size = prices / offers["units"].map(SIZES).fillna(offers["units"])
    assert result.status["solved"].all()
    assert per_size.groupby([offers["market"], offers["product"]]).agg(np.ptp).max() < 1e-12

    def profit(trial, producer):
        probability, _ = demand.choose(demand.bundle_totals(trial - demand.prices))
        margin = demand.bundle_totals(((trial - offers["cost"]) * (offers["producer"] == producer)).to_numpy())
        weight = demand.cells["weight"].to_numpy()[demand.bundle_cell]
        return np.bincount(demand.cell_market[demand.bundle_cell], weight * probability * margin)

    for (name, producer), _ in offers.groupby(["product", "producer"]):
        step = prices * (offers["product"] == name).to_numpy()
        base = profit(prices, producer)
        slope = (profit(prices + 1e-5 * step, producer) - profit(prices - 1e-5 * step, producer)) / 2e-5
        np.testing.assert_allclose(slope / base, 0, atol=1e-6)
        for factor in np.geomspace(0.3, 3, 20):
            assert (profit(prices + (factor - 1) * step, producer) <= base * (1 + 1e-10)).all()


def test_where_price_is_proportional_to_size_the_ban_changes_nothing(example, example_fit):
    prices = example.prices
    per_size = prices.groupby(["market", "product"])["price"].transform("min")
    tables = MarketTables(**frames_of(example) | {"prices": prices.assign(offer_size=prices["price"] / per_size)})
    result = Counterfactuals(c2sls(tables)).solve(SCENARIOS["linear"])
    np.testing.assert_allclose(result.prices["price"], result.prices["observed_price"], rtol=1e-8)
    assert Counterfactuals(example_fit).solve(SCENARIOS["linear"]).summary["volume_percent", "(all)"] < -1


def test_exhibits_speak_of_volume_only_where_offers_have_true_sizes(fit, analysis, example_fit):
    for one, solved, word in (
        (fit, analysis, "volume"),
        (example_fit, Analysis(example_fit, SCENARIOS, None), "units"),
    ):
        results = stored(one, solved)
        ban = results.summary.loc["linear", f"{word}_percent", "(all)"]
        assert ban["std_error"] > 0
        files = {"ponl/policy_summary.csv": solved.summary(), "ponl/policy_warnings.csv": notice_table([])}
        answer = Answer("iaria_wang", "", "", simulated=False)
        ponl_answer(answer, files.get, "c2sls", "common", [])
        assert f"changes {word} bought by" in answer.sentences[0] and answer.points[0].value == ban["total"]
        cells = {("own", "iaria_wang_totals"): totals_table(results).frame()}
        first = main_results(cells, {("own", "iaria_wang"): []}, {"own": ""}).frame().iloc[0]
        assert (first["row"], first["value"]) == (f"Ban on discounts: {word} (%)", ban["total"])
        for table in (table_1(one.model.tables), table_6(results), table_8(results)):
            assert ("volume" in table.frame().to_csv().lower()) == (word == "volume")
        assert policies(results).axes[0].get_title().startswith(f"{word.capitalize()} bought")


def test_a_group_that_never_buys_a_single_unit_leaves_the_other_medians(frames):
    bought = frames["purchases"]
    single = bought["bundle"].str.contains(r"\*1(?:\+|$)") & (bought["group"] == "multi")
    fit = all_offers(MarketTables(**frames | {"purchases": bought[~single]}))
    result = Counterfactuals(fit, baseline_shares="observed").solve(SCENARIOS["tax"])
    blank = result.summary[result.summary.isna()].index
    assert set(blank) == set(
        product(["units_single_percent", "volume_single_percent", "profit_single_percent"], ["multi"])
    )
    assert any("Group multi buys no single units" in notice for notice in result.warnings)


def test_without_single_units_results_do_not_depend_on_the_unit_and_every_exhibit_is_made(example):
    frames = with_odd_sizes(example)
    fits = [all_offers(MarketTables(**in_smaller_units(frames, times))) for times in (2, 500)]
    halves, grams = (Analysis(one, {"linear": SCENARIOS["linear"]}, None).results["linear"] for one in fits)
    np.testing.assert_allclose(grams.prices["price"], halves.prices["price"], rtol=1e-7)
    assert grams.summary["volume_percent", "(all)"] == pytest.approx(halves.summary["volume_percent", "(all)"])

    solved = Analysis(fits[0], SCENARIOS, None)
    results = stored(fits[0], solved)
    tables = fits[0].model.tables
    for table in (table_4(results), table_6(results), table_7(results), table_8(results)):
        assert table.frame()["value"].notna().any() and "No group buys single units" in " ".join(table.notes)
    assert table_5(results, solved.supply.costs(), tables.markets).frame()["value"].notna().all()
    assert len(price_schedules(solved.stacked("prices")).axes[0].lines[1].get_xdata()) > 1
    assert sum(bar.get_height() for bar in figure_2(tables).axes[0].patches) == pytest.approx(200)
    synergies = fits[0].synergies()
    for exhibit in (figure_3(synergies, None, ""), table_9(synergies, tables.markets, None, "")):
        assert "Nothing is shown, since" in exhibit.notes[-1]


def test_medians_say_why_they_are_blank_when_no_market_is_solved(example_fit):
    supply = Counterfactuals(example_fit)
    supply.industry.rationalised[:] = False
    assert supply.solve(SCENARIOS["tax"]).warnings[-1].code == "no_medians"


@pytest.mark.parametrize(
    ("scenario", "code"),
    [
        (Scenario(linear="all", as_printed=True), None),
        (Scenario(merge=["North", "South", "West"], ad_valorem_tax=0.5), None),
        (Scenario(unit_tax=-3), "negative_prices"),
        (Scenario(unit_tax={"lemon": 8}), "far_prices"),
    ],
)
def test_prices_that_are_negative_or_far_from_those_observed_are_flagged(example_fit, scenario, code):
    codes = {notice.code for notice in Counterfactuals(example_fit).solve(scenario).warnings}
    assert code in codes if code else codes.isdisjoint({"negative_prices", "far_prices"})


def test_a_rare_mislabelled_pack_does_not_make_its_price_a_usual_one():
    class Snacks:
        offers = pd.DataFrame({"market": "m", "product": "chips", "units": [1, 2, 10, 40]})
        prices = np.array([7.99, 1.0, 2.5, 4.0])

    sold = np.array([1, 30, 60, 9.0])
    units = Snacks.offers["units"].to_numpy()
    assert list(far_from_observed(Snacks, sold, 8.27 * units)) == [False, True, True, True]
    assert not far_from_observed(Snacks, sold, 0.5 * units).any()
    # Nor is it worth a warning if that pack alone becomes dearer still.
    assert not far_from_observed(Snacks, sold, Snacks.prices * [5, 1, 1, 1]).any()
