"""Merger screens, against PyBLP without bundles and against finite differences of purchase probabilities with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, InputError, MarketTables, Scenario, Specification, c2sls, merger_screens
from bundledemand.benchmarks.equilibrium import pyblp_results
from bundledemand.policies.discount_bootstrap import run_draws, screen_intervals
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.supply.screens import offsetting_savings
from support import frames_of, without_mixed_bundles

MERGER = Scenario(merge=["North", "South"])
# North sells its diet cola to West.
TRANSFER = Scenario(owners={"diet cola": "West"})


@pytest.fixture(scope="module")
def nested(example):
    """With bundles, two groups, the category nest, and sizes that are not the units."""
    prices = example.prices.assign(offer_size=example.prices["units"] ** 0.9)
    return c2sls(MarketTables(**frames_of(example) | {"prices": prices}), Specification(category_nest=0.6))


def test_without_bundles_the_screens_are_pyblps(frames):
    """PyBLP gives each offer's diversion in each market. Weighted by what each offer loses, they give a party's."""
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("group == 'multi'")
    fit = c2sls(MarketTables(**without_mixed_bundles(frames)))
    supply = Counterfactuals(fit)
    theirs = pyblp_results(supply.demand, *fit.parameters)
    offers = supply.demand.offers
    merged = offers["producer"].replace("South", "North").to_numpy(dtype=object)
    result = supply.solve(MERGER)
    for market in offers["market"].unique()[:3]:
        here = (offers["market"] == market).to_numpy()
        alone = replace(result, prices=result.prices.assign(solved=here))
        ours = merger_screens(supply, alone).set_index("producer")
        producer, price, size = (offers.loc[here, name].to_numpy() for name in ("producer", "price", "units"))
        share = theirs.problem.products.shares[here, 0]
        cost = theirs.compute_costs(market_id=market).ravel()
        new_price = theirs.compute_prices(firm_ids=merged[here], market_id=market).ravel()
        offsetting_cost = theirs.compute_costs(firm_ids=merged[here], market_id=market).ravel()
        # Row j has where offer j's buyers go. The diagonal, of those who leave, is replaced by j's own loss.
        diversion = theirs.compute_diversion_ratios(market_id=market)
        np.fill_diagonal(diversion, -1)
        lost = -np.diag(theirs.compute_elasticities(market_id=market)) * share
        for name, partner in (("North", "South"), ("South", "North")):
            own = producer == name
            other = producer == partner
            gained = lost[own] @ diversion[own]
            spent = share[own] @ price[own]
            expected = {
                "share": share[own] @ size[own] / (share @ size),
                "diversion": -(gained[other] @ size[other]) / (gained[own] @ size[own]),
                "upward_pricing_pressure": -(gained[other] @ (price - cost)[other]) / (gained[own] @ price[own]),
                "price_change": share[own] @ new_price[own] / spent - 1,
                "cost_saving": share[own] @ (cost - offsetting_cost)[own] / spent,
                "hhi_before": theirs.compute_hhi(shares=share * size, market_id=market).item(),
                "hhi_after": theirs.compute_hhi(merged[here], share * size, market_id=market).item(),
            }
            # Both solvers stop within 1e-10 of the median price.
            assert ours.loc[name, list(expected)].to_dict() == pytest.approx(expected, rel=1e-10, abs=1e-8)


def bought(supply, prices, amount):
    """The total of an amount for each offer over all purchases, from the bundles' probabilities alone."""
    demand = supply.demand
    probability, _ = demand.choose(demand.bundle_totals(prices - demand.prices))
    trips = demand.cells["weight"].to_numpy() * demand.market_sizes[demand.cell_market]
    return (probability * trips[demand.bundle_cell]) @ demand.bundle_totals(np.asarray(amount, dtype=float))


@pytest.mark.parametrize(
    ("scenario", "row", "party", "joins", "leaves"),
    [
        (MERGER, ("North", "North + South"), ["cola", "diet cola"], ["lemon"], []),
        (Scenario(merge="all"), ("South", "one owner"), ["lemon"], ["cola", "diet cola", "root beer"], []),
        (TRANSFER, ("North", "West"), ["diet cola"], ["root beer"], ["cola"]),
        (TRANSFER, ("North", "North"), ["cola"], [], ["diet cola"]),
    ],
)
def test_diversion_and_pressure_match_finite_differences(nested, scenario, row, party, joins, leaves):
    supply = Counterfactuals(nested, margin=0.2)
    ours = merger_screens(supply, scenario).set_index(["producer", "owner"]).loc[row]
    offers = supply.costs()
    prices = supply.demand.prices
    own = offers["product"].isin(party).to_numpy()
    partners = offers["product"].isin(joins).astype(int) - offers["product"].isin(leaves)

    def response(amount):
        """Central differences with this step are exact to about its square."""
        step = 1e-5
        return bought(supply, prices * (1 + step * own), amount) - bought(supply, prices * (1 - step * own), amount)

    sizes = offers["offer_size"]
    assert ours["share"] == pytest.approx(bought(supply, prices, own * sizes) / bought(supply, prices, sizes))
    assert ours["diversion"] == pytest.approx(-response(partners * sizes) / response(own * sizes), rel=1e-7)
    pressure = -response(partners * offers["markup"]) / response(own * prices)
    assert ours["upward_pricing_pressure"] == pytest.approx(pressure, rel=1e-7)


@pytest.mark.parametrize("margin", [None, 0.2])
@pytest.mark.parametrize("scenario", [MERGER, TRANSFER, Scenario(merge="all")], ids=["merger", "transfer", "all"])
def test_the_offsetting_saving_leaves_every_price_unchanged(nested, scenario, margin):
    supply = Counterfactuals(nested, margin=margin)
    industry = supply.industry
    prices = supply.demand.prices
    terms = scenario.applied_to(industry.status_quo)
    savings = offsetting_savings(industry, terms)
    assert np.abs(industry.equilibrium_on(terms).prices / prices - 1).max() > 0.01
    offset = industry.equilibrium_on(replace(terms, costs=terms.costs - savings), start=1.1 * prices)
    assert offset.solved.all()
    np.testing.assert_allclose(offset.prices, prices, atol=1e-8)

    west = (industry.offers["producer"] == ("South" if scenario is MERGER else "West")).to_numpy()
    row = merger_screens(supply, scenario).iloc[-1]
    saved = bought(supply, prices, west * savings)
    assert row["cost_saving"] == pytest.approx(saved / bought(supply, prices, west * prices))
    assert row["cost_saving_of_cost"] == pytest.approx(saved / bought(supply, prices, west * industry.costs))


def test_under_a_retailer_shares_and_diversion_stay_but_nothing_presses_on_prices(nested):
    of_producers = merger_screens(Counterfactuals(nested), MERGER)
    ours = merger_screens(Counterfactuals(nested, price_setter="retailer"), MERGER)
    of_demand = ["producer", "owner", "share", "diversion", "hhi_before", "hhi_after", "hhi_change"]
    pd.testing.assert_frame_equal(ours[of_demand], of_producers[of_demand])
    assert ours.drop(columns=of_demand).abs().max(axis=None) < 1e-9
    assert ours["hhi_change"].iloc[0] == pytest.approx(20_000 * ours["share"].prod())


def test_only_the_simulated_prices_reflect_the_rest_of_a_scenario(nested):
    supply = Counterfactuals(nested)
    plain = merger_screens(supply, MERGER)
    ours = merger_screens(supply, replace(MERGER, remove="diet cola", cost_change={"South": -0.2}))
    simulated = ["price_change", "rivals_price_change"]
    pd.testing.assert_frame_equal(ours.drop(columns=simulated), plain.drop(columns=simulated))
    assert ours[simulated].notna().all(axis=None)
    assert ours["price_change"].iloc[1] < plain["price_change"].iloc[1]
    assert merger_screens(supply, Scenario(owners={"West": "Elsewhere"})).empty
    with pytest.raises(InputError, match="changes no owner"):
        merger_screens(supply, Scenario(unit_tax=0.1))


def test_the_bootstrap_gives_each_screen_the_spread_of_its_draws(example_fit):
    scenarios = {"tax": Scenario(unit_tax=0.1), "transfer": TRANSFER}
    log, draws, _ = run_draws(example_fit, scenarios, None, 1, "own", range(2))
    ours = screen_intervals(Analysis(example_fit, scenarios, None).merger_screens(), draws)
    drawn = log[example_fit.parameters.index].to_dict("records")
    first, second = (merger_screens(Counterfactuals(example_fit, values), TRANSFER) for values in drawn)
    assert ours["scenario"].tolist() == ["transfer"] * 3
    for column in ("diversion", "cost_saving"):
        np.testing.assert_allclose(ours[f"{column}_std_error"], abs(first[column] - second[column]) / np.sqrt(2))
