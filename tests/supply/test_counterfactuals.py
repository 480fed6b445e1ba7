from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bundledemand import Counterfactuals, InputError, MarketTables, Scenario, Specification, c2sls
from bundledemand.benchmarks.equilibrium import pyblp_results
from bundledemand.ponl.model import plain
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from bundledemand.supply import bertrand
from bundledemand.supply.bertrand import derivatives_at, make_game
from bundledemand.supply.controls import controls_under
from bundledemand.supply.differences import numerical_curvature
from bundledemand.supply.linear import extreme_starts
from bundledemand.supply.objective import Objective
from bundledemand.supply.outcomes import Medians
from support import SMALL, expected, without_mixed_bundles

SCENARIOS = {
    "linear": Scenario(linear="all"),
    "linear_as_printed": Scenario(linear="all", as_printed=True),
    "linear_sugary": Scenario(linear="sugary"),
    "sugar_tax": Scenario(sugar_tax=0.01),
    "merger": Scenario(merge=["North", "South"]),
    "equivalent": Scenario(same_sugar_as="linear_sugary"),
}
OFFER = ["market", "product", "units"]


@pytest.fixture(scope="module")
def supply(example_fit):
    return Counterfactuals(example_fit)


@pytest.fixture(scope="module")
def results(supply):
    return supply.solve_all(SCENARIOS)[0]


def assert_matches(wanted, ours, keys):
    ours = ours.set_index(keys).loc[pd.MultiIndex.from_frame(wanted[keys])]
    for column in wanted.columns.drop([*keys, "scenario"], errors="ignore"):
        np.testing.assert_allclose(ours[column], wanted[column], rtol=0, atol=1e-6)


def test_reference_costs_and_elasticities(supply, example_fit):
    assert_matches(expected("costs"), supply.costs(), OFFER)
    assert_matches(expected("elasticities"), example_fit.elasticities(), ["market", "group", "quantity", "prices"])


@pytest.mark.parametrize("name", list(SCENARIOS)[:5])
def test_reference_equilibria_and_outcomes(results, name):
    assert results[name].status["solved"].all()
    assert_matches(expected("equilibria").query("scenario == @name"), results[name].prices, OFFER)
    assert_matches(expected("outcomes").query("scenario == @name"), results[name].outcomes, ["market", "group"])


def test_without_mixed_bundles_costs_and_merger_prices_are_pyblps(frames):
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("group == 'multi'")
    fit = c2sls(MarketTables(**without_mixed_bundles(frames)))
    ours = Counterfactuals(fit)
    theirs = pyblp_results(ours.demand, *fit.parameters)
    np.testing.assert_allclose(ours.costs()["cost"], theirs.compute_costs().ravel(), atol=1e-8)
    merged = ours.costs()["producer"].replace("South", "North").to_numpy(dtype=object)
    np.testing.assert_allclose(
        ours.solve(SCENARIOS["merger"]).prices["price"], theirs.compute_prices(firm_ids=merged).ravel(), atol=1e-8
    )


@pytest.mark.parametrize("scenario", [Scenario(), Scenario(sugar_tax=0.0), Scenario(owners={"West": "Elsewhere"})])
def test_no_change_returns_observed_prices_even_from_afar(supply, scenario):
    equilibrium = supply.industry.equilibrium(scenario, start=1.2 * supply.demand.prices)
    np.testing.assert_allclose(equilibrium.prices, supply.demand.prices, atol=1e-8)
    assert supply.solve(scenario).summary.abs().max() < 1e-8


def best_gain(supply, prices, factors):
    """By market, the largest relative gain from scaling one product's prices by one of `factors`."""
    demand = supply.demand
    offers = supply.costs()

    def profit(trial, producer):
        probability = demand.choose(demand.bundle_totals(trial - demand.prices))[0]
        margin = demand.bundle_totals(((trial - offers["cost"]) * (offers["producer"] == producer)).to_numpy())
        weight = demand.cells["weight"].to_numpy()[demand.bundle_cell]
        return np.bincount(demand.cell_market[demand.bundle_cell], weight * probability * margin)

    gains = []
    for (_, producer), rows in offers.groupby(["product", "producer"]):
        own = offers.index.isin(rows.index)
        base = profit(prices, producer)
        gains += [profit(np.where(own, factor, 1) * prices, producer) / base - 1 for factor in factors]
    return np.max(gains, axis=0)


FACTORS = np.append(np.geomspace(0.3, 3, 60), [0.999, 1.001])


def test_no_firm_gains_by_deviating_from_linear_prices_but_one_does_from_the_printed_ones(supply, results):
    assert best_gain(supply, results["linear"].prices["price"].to_numpy(), FACTORS).max() < 1e-10
    assert best_gain(supply, results["linear_as_printed"].prices["price"].to_numpy(), FACTORS).min() > 1e-3


def test_nor_where_profit_has_two_peaks():
    supply = Counterfactuals(c2sls(draw_markets(World(SMALL, 2))))
    result = supply.solve(SCENARIOS["linear"])
    solved = result.status["solved"].to_numpy()
    assert solved.mean() > 0.98
    assert best_gain(supply, result.prices["price"].to_numpy(), FACTORS)[solved].max() < 1e-6


@pytest.mark.parametrize("end", [0, 1], ids=["from below", "from above"])
def test_extrapolation_ends_on_the_peak_that_plain_steps_climb(monkeypatch, end):
    world = World(replace(SMALL, products=8, stores=4, periods=25, trips=4000, mixed_bundles=60), 2)
    fit = c2sls(draw_markets(world), Specification(characteristics=["display"]))
    supply = Counterfactuals(fit, world.truth())
    demand = supply.demand
    offers = supply.demand.offers
    controls = controls_under(
        Scenario(linear="all").applied_to(supply.industry.status_quo), demand.starts, demand.prices
    )
    game = make_game(demand, offers["producer"].factorize()[0], supply.industry.costs, controls)
    start = extreme_starts(demand, game)[end]
    quick = bertrand.solve(demand, game, start, maximum=None)
    monkeypatch.setattr(bertrand, "ATTEMPTS", (bertrand.Attempt(20_000, 1.0, 0.0),))
    plain = bertrand.solve(demand, game, start, maximum=None)
    assert plain.converged.all()
    np.testing.assert_allclose(quick.value, plain.value, atol=1e-5)


def test_gradient_and_hessian_match_finite_differences(example):
    fit = c2sls(example, Specification("by_group_producer"))
    demand = fit.demand(dict(zip(fit.nesting.index, np.linspace(0.3, 0.95, 6), strict=True)))
    rng = np.random.default_rng(0)
    size = demand.starts[1]
    game = make_game(
        demand, demand.offers["producer"].factorize()[0], demand.prices * rng.uniform(0.3, 0.9, len(demand.prices))
    )
    hessian = demand.curvature(
        np.array([0]), demand.prices, demand.prices - game.costs, game.firm, np.array([0, size**2])
    )
    for offer in range(size):
        step = 1e-5 * (np.arange(len(demand.prices)) == offer)
        up, down = (derivatives_at(demand, game, demand.prices + sign * step)[:, :size] for sign in (1, -1))
        own = game.firm[:size] == game.firm[offer]
        margins = (demand.prices - game.costs)[:size]
        slope = (up[0] * (margins + step[:size]) - down[0] * (margins - step[:size]))[own].sum() / 2e-5
        assert derivatives_at(demand, game, demand.prices)[1, offer] == pytest.approx(slope, abs=1e-8)
        np.testing.assert_allclose(hessian.reshape(size, size)[offer], own * (up[1] - down[1]) / 2e-5, atol=1e-8)


def test_the_kernels_first_order_conditions_follow_from_the_plain_price_derivatives(example_fit, supply):
    demand = supply.demand
    choices = example_fit.model.choices
    contents = np.zeros((len(demand.delta), choices.products), dtype=int)
    contents[choices.edge_bundle, choices.nest_product[choices.graph.edge_nest]] = choices.edge_units
    nesting = np.full(choices.products, example_fit.parameters["lambda"])
    offers = demand.starts[1]

    quantity = np.zeros(offers)
    slopes = np.zeros((offers, offers))
    for cell in demand.cells.query("market == 'm001'").itertuples():
        bundles = np.flatnonzero(demand.bundle_cell == cell.Index)
        holds = demand.source.holds[bundles].toarray()[:, :offers]
        model = (contents[bundles], nesting, demand.delta[bundles])
        quantity += cell.weight * plain.probabilities(*model)[0] @ holds
        slopes += cell.weight * holds.T @ plain.price_derivatives(*model, cell.price_coefficient) @ holds

    game = make_game(demand, demand.offers["producer"].factorize()[0], 0.6 * demand.prices)
    same_firm = np.equal.outer(game.firm[:offers], game.firm[:offers])
    gradient = quantity + (slopes * same_firm) @ (0.4 * demand.prices[:offers])
    ours = derivatives_at(demand, game, demand.prices)[:2, :offers]
    np.testing.assert_allclose(ours, [quantity, gradient], atol=1e-12)


def test_product_and_bundle_elasticities_match_finite_differences(example_fit):
    demand = example_fit.demand()
    offers = demand.offers
    weight = demand.cells.eval("weight * (market == 'm002')").to_numpy()[demand.bundle_cell]
    codes, labels = example_fit.offers.bundle_labels
    price = demand.bundle_totals(demand.prices)
    cola, lemon = ((offers["product"] == name).to_numpy() for name in ("cola", "lemon"))
    mixed, single = (codes == labels.index(label) for label in ("cola*2+lemon*1", "lemon*1"))
    for level, names, rise, amounts in (
        (
            "product",
            ("lemon", "cola"),
            demand.bundle_totals(demand.prices * cola),
            [demand.bundle_totals(offers["units"].to_numpy() * x) for x in (lemon, cola)],
        ),
        ("bundle", ("lemon*1", "cola*2+lemon*1"), price * mixed, [single, mixed]),
    ):
        up, middle, down = (np.array(amounts) @ (weight * demand.choose(h * rise)[0]) for h in (1e-6, 0, -1e-6))
        row = example_fit.elasticities(level, "m002").set_index([level, "price_of"]).loc[names]
        assert row["elasticity"] == pytest.approx((up - down)[0] / 2e-6 / middle[0], rel=1e-5)
        assert row["diversion"] == pytest.approx(-(up - down)[0] / (up - down)[1], rel=1e-5)


def test_the_equivalent_tax_cuts_sugar_as_the_ban_does(supply, results):
    tax = results["equivalent"].scenario.sugar_tax
    sugar = ("sugar_oz_percent", "(all)")
    assert supply.solve(Scenario(sugar_tax=tax)).summary[sugar] == pytest.approx(
        results["linear_sugary"].summary[sugar], abs=1e-3
    )


def test_medians_and_the_accounts_behind_them(results):
    before, after = (results[name].outcomes.set_index(["market", "group"]) for name in ("observed", "sugar_tax"))
    np.testing.assert_allclose(after["tax_revenue"], 0.01 * after["sugar_oz"])
    old, new = ((frame["units"] * frame["weight"]).groupby("market").sum() for frame in (before, after))
    summary = results["sugar_tax"].summary
    assert summary["units_percent", "(all)"] == pytest.approx(100 * (new / old - 1).median())
    assert summary["profit_change", "single"] == pytest.approx(
        (after - before.drop(columns="solved")).xs("single", level=1)["profit"].median()
    )
    tilt = after["weight"] * after.index.get_level_values("group").map(
        {"single": 0.861655658342, "multi": 1.250916456022}
    )
    printed = (tilt * after["compensating_variation"]).groupby("market").sum() / tilt.groupby("market").sum()
    assert summary["compensating_variation_as_printed", "(all)"] == pytest.approx(printed.median())


def test_scenarios_combine(supply):
    scenario = Scenario(linear=["North"], unit_tax={"lemon": 0.2}, cost_change=0.1, merge=["South", "West"])
    result = supply.solve(scenario)
    prices = result.prices.assign(per_unit=result.prices.eval("price / units"))
    spread = prices.groupby(["product", "market"])["per_unit"].agg(np.ptp).groupby("product").max()
    assert result.status["solved"].all()
    assert spread[["cola", "diet cola"]].max() < 1e-12 < spread["lemon"]
    np.testing.assert_allclose(prices["tax"], 0.2 * prices["units"] * (prices["product"] == "lemon"))


def test_offers_that_sell_only_together_have_a_joint_cost(frames):
    pair = {"market": "m001", "group": "multi", "bundle": "cola*7+diet cola*7", "trips": 3}
    frames["purchases"] = pd.concat([frames["purchases"], pd.DataFrame([pair])])
    extra = pd.DataFrame({"market": "m001", "product": ["cola", "diet cola"], "units": 7, "price": [8, 9]})
    frames["prices"] = pd.concat([frames["prices"], extra])
    supply = Counterfactuals(c2sls(MarketTables(**frames)))
    assert list(supply.costs().query("not separate")["units"]) == [7, 7]
    assert supply.observed().status["residual"].max() < 1e-10
    assert supply.solve(SCENARIOS["sugar_tax"]).status["solved"].all()


def test_a_failed_market_is_marked_and_left_out_of_medians(example_fit, results):
    supply = Counterfactuals(example_fit)
    supply.industry.rationalised[:20] = False
    result = supply.solve(SCENARIOS["merger"])
    kept = results["merger"].outcomes.query("group == 'multi' and market > 'm020'")
    assert (~result.status["solved"]).sum() == 20 and not result.prices.query("market == 'm001'")["solved"].any()
    assert result.summary["compensating_variation", "multi"] == pytest.approx(kept["compensating_variation"].median())


def test_a_result_lists_its_own_notices_and_the_supply_side_those_of_all(frames):
    frames["products"] = frames["products"].drop(columns="sugar_oz")
    fit = c2sls(MarketTables(**frames), Specification(cluster="store"))
    supply = Counterfactuals(fit, {"alpha[multi]": 0.1, "alpha[single]": 0.1})
    supply.industry.rationalised[:20] = False
    results, _ = supply.solve_all({name: SCENARIOS[name] for name in ("merger", "sugar_tax")})

    def own_codes(holder):
        assert holder.warnings[: len(fit.warnings)] == fit.warnings
        return [notice.code for notice in holder.warnings[len(fit.warnings) :]]

    assert fit.warnings
    assert own_codes(supply.observed()) == ["implausible_margin", "negative_costs"]
    assert own_codes(results["merger"]) == ["implausible_margin", "negative_costs", "no_equilibrium"]
    assert own_codes(supply) == ["implausible_margin", "negative_costs", "no_equilibrium", "scenario_skipped"]
    assert results["merger"].warnings[-1].startswith("Scenario merger: 20 of ")
    assert "markets have no equilibrium" in results["merger"]._repr_html_()


def test_a_result_plots_its_main_medians(results):
    axes = results["merger"].plot(Figure().subplots())
    names = [label.get_text() for label in axes.get_yticklabels()]
    plotted = dict(zip(names, axes.lines[-1].get_xdata(), strict=True))
    assert plotted["Profit"] == results["merger"].summary["profit_percent", "(all)"]
    assert axes.get_title() == "A merger of North and South"


def test_without_sugar_those_scenarios_are_skipped_with_the_reason(frames):
    frames["products"] = frames["products"].drop(columns="sugar_oz")
    solved, skipped = Counterfactuals(c2sls(MarketTables(**frames))).solve_all(SCENARIOS)
    assert set(skipped) == {"linear_sugary", "sugar_tax", "equivalent"} and "no added sugar" in skipped["sugar_tax"]
    assert "sugar_oz" not in solved["linear"].outcomes


@pytest.mark.parametrize(
    ("parameters", "message"), [({"alpha[multi]": -0.1}, "α must be positive"), ({"lambda": 1.01}, r"Outside \(0, 1\]")]
)
def test_parameters_out_of_range_are_refused(example_fit, parameters, message):
    with pytest.raises(InputError, match=message):
        Counterfactuals(example_fit, parameters)


def test_an_unknown_producer_is_refused(supply):
    with pytest.raises(InputError, match="Did you mean 'North'"):
        supply.solve(Scenario(merge=["Nort", "South"]))


def test_a_split_bundle_does_not_put_a_market_among_those_compared(frames, example_fit):
    bought = frames["purchases"]
    single = bought["bundle"].str.fullmatch(r"[^*]*\*1") & (bought["market"] == "m001") & (bought["group"] == "multi")
    fit = c2sls(MarketTables(**frames | {"purchases": bought[~single]}))
    assert Medians(example_fit.demand()).compared.all()
    assert list(np.flatnonzero(~Medians(fit.demand()).compared)) == [0]


def test_a_uniform_ad_valorem_tax_prices_like_a_rise_in_costs(supply):
    """Profit is then (p - 1.1 c) q / 1.1."""
    for linear in ((), "all"):
        taxed, dearer = (
            supply.solve(Scenario(linear=linear, **{name: 0.1})) for name in ("ad_valorem_tax", "cost_change")
        )
        np.testing.assert_allclose(taxed.prices["price"], dearer.prices["price"], atol=1e-7)
        np.testing.assert_allclose(taxed.prices["tax"], taxed.prices["price"] / 11)
        np.testing.assert_allclose(1.1 * taxed.outcomes["profit"], dearer.outcomes["profit"], atol=1e-7)


@pytest.mark.slow
def test_an_ad_valorem_tax_on_one_product_gives_a_profit_maximum(supply):
    demand = supply.demand
    costs = supply.industry.costs
    product = demand.offers["product"]
    result = supply.solve(Scenario(ad_valorem_tax={product[0]: 0.3}))
    prices = result.prices["price"].to_numpy()
    kept = np.where(product == product[0], 1 / 1.3, 1)
    game = make_game(demand, demand.offers["producer"].factorize()[0], costs / kept)
    own = np.flatnonzero(game.firm[: demand.starts[1]] == game.firm[0])
    step = 1e-4 * np.eye(len(prices))[own]

    def profit(at):
        return (derivatives_at(demand, game, at)[0] * (kept * at - costs))[own].sum()

    assert result.status["solved"].all() and len(set(kept[own])) == 2
    np.testing.assert_allclose([(profit(prices + h) - profit(prices - h)) / 2e-4 for h in step], 0, atol=1e-8)
    arguments = np.array([0]), prices, prices - game.costs, game.firm, np.array([0, demand.starts[1] ** 2])
    taxed = Objective(demand, kept, surplus_weight=0)
    np.testing.assert_allclose(taxed.curvature(*arguments), numerical_curvature(taxed, *arguments), atol=1e-7)
