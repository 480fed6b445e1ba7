"""True sizes, and units so small that nobody buys just one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError, MarketTables, Specification, all_offers, c2sls, zero_robust
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.summaries import estimates_table
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from bundledemand.validation.checks import validate
from bundledemand.validation.elasticities import regressions
from support import SMALL, frames_of


def in_half_units(frames, products="[^+]+"):
    """The same purchases, with the products that match counted in units of half the size."""

    def doubled(offer):
        product, units = offer.rsplit("*", 1)
        return f"{product}*{2 * int(units)}" if re.fullmatch(products, product) else offer

    bundles = frames["purchases"]["bundle"]
    labels = {label: "+".join(map(doubled, label.split("+"))) for label in bundles.unique()}
    prices = frames["prices"]
    return frames | {
        "purchases": frames["purchases"].assign(bundle=bundles.map(labels)),
        "prices": prices.assign(units=prices["units"] * (1 + prices["product"].str.fullmatch(products))),
    }


def codes(notices):
    return {notice.code for notice in notices}


@pytest.fixture(scope="module")
def world():
    return World(replace(SMALL, products=4, stores=4, periods=16, mixed_bundles=8), 3)


@pytest.fixture(scope="module")
def tables(world):
    return draw_markets(world, 3000, listed_from=0)


@pytest.fixture(scope="module")
def halves(tables):
    return MarketTables(**in_half_units(frames_of(tables)))


def test_without_any_single_unit_all_offers_gives_all_that_does_not_need_one(tables, halves):
    whole = all_offers(tables)
    fit = all_offers(halves)
    # Only the instruments differ, since none marks a single unit.
    assert (abs(fit.parameters - whole.parameters) < fit.estimates["std_error"]).all()
    table = estimates_table([fit])
    assert table["estimate"].between(table["robust_lower"], table["robust_upper"]).all()
    assert np.isfinite(table["robust_upper"]).all()
    assert "single_units_not_bought" in codes(fit.warnings) and "nan" not in repr(fit)

    by_product = fit.elasticities("product")["elasticity"]
    np.testing.assert_allclose(by_product, whole.elasticities("product")["elasticity"], rtol=0.1, atol=0.01)
    aggregate = fit.elasticities()
    assert set(aggregate["quantity"]) == {"multiple_units"} and (aggregate["elasticity"] < 0).all()
    assert "single_units_not_bought" in codes(aggregate.attrs["warnings"])
    synergies = fit.synergies()
    assert synergies["utility"].notna().all() and synergies["synergy"].isna().all()
    assert codes(synergies.attrs["warnings"]) == {"blank_synergies"} and not whole.synergies().attrs["warnings"]


@pytest.mark.slow
def test_it_is_validated_too_and_a_regression_without_a_solution_is_named(halves):
    found = validate(all_offers(halves))
    assert found.held_out["value"].notna().all() and found.elasticities["ponl"].notna().all()
    (unsolved,) = found.elasticities.loc[found.elasticities["regression"].isna(), "producer"].unique()
    assert found.warnings["warning"].str.contains(f"regressions for {unsolved} have no solution").any()


def test_a_copy_of_price_is_found_without_single_units(halves):
    copied = halves.prices.assign(price_elsewhere=halves.prices["price"])
    fit = all_offers(MarketTables(**frames_of(halves) | {"prices": copied}))
    assert "instrument_reproduces_price" in codes(fit.warnings)


@pytest.mark.parametrize("estimator", [c2sls, zero_robust])
def test_the_other_estimators_name_the_remedy(halves, estimator):
    with pytest.raises(InputError, match=r"No purchase is a single unit.*Use estimator=all_offers, or .*unit_size"):
        estimator(halves)


def test_the_remedy_allows_for_a_random_coefficient(halves):
    with pytest.raises(InputError, match="estimator=all_offers with random_coefficient=none"):
        c2sls(halves, Specification(random_coefficient="size"))


def test_a_product_without_single_units_stops_no_estimator(frames):
    tables = MarketTables(**in_half_units(frames, "lemon"))
    for estimator in (c2sls, zero_robust, all_offers):
        fit = estimator(tables, Specification("by_product", never_alone="exact"))
        assert fit.diagnostics.converged
        assert "lemon" in set(fit.elasticities("product")["product"])


def test_a_group_that_buys_no_single_unit_is_named_and_the_other_keeps_its_results(tables):
    purchases = tables.purchases
    is_single = purchases["bundle"].str.fullmatch(r"[^+]+\*1") & (purchases["group"] == "multi")
    lacking = MarketTables(**frames_of(tables) | {"purchases": purchases[~is_single]})
    for estimator in (c2sls, zero_robust):
        with pytest.raises(InputError, match=r"by the group multi is a single unit.*estimator=all_offers"):
            estimator(lacking)

    fit = all_offers(lacking)
    assert any("The group multi never buys a single unit" in notice for notice in fit.warnings)
    assert set(fit.elasticities().query("quantity == 'single_units'")["group"]) == {"single"}
    synergies = fit.synergies()
    assert synergies.groupby("group")["synergy"].median().notna().to_dict() == {"multi": False, "single": True}
    assert "100% for multi" in synergies.attrs["warnings"][0]


def test_groups_that_buy_nothing_or_only_single_units_are_named(frames):
    purchases = frames["purchases"]
    is_multi = purchases["group"] == "multi"
    fit = c2sls(MarketTables(**frames | {"purchases": purchases[~is_multi]}))
    assert any("The group multi buys nothing" in notice for notice in fit.warnings)
    modest = purchases[~is_multi | purchases["bundle"].str.fullmatch(r"[^+]+\*1")]
    fit = c2sls(MarketTables(**frames | {"purchases": modest}))
    assert any("The group multi buys only single units" in notice for notice in fit.warnings)


def with_sizes(frames):
    """A single unit holds 0.6, and each further one a whole unit."""
    return MarketTables(**frames | {"prices": frames["prices"].assign(offer_size=frames["prices"]["units"] - 0.4)})


def test_elasticities_are_those_of_true_volume(frames, example_fit):
    fit = c2sls(with_sizes(frames))
    pd.testing.assert_series_equal(fit.parameters, example_fit.parameters)
    demand = fit.demand()
    offers = demand.offers
    trips = fit.model.tables.markets["trips"].to_numpy()[demand.bundle_cell]
    size = (offers["units"] - 0.4).to_numpy()
    is_cola = (offers["product"] == "cola").to_numpy()

    def numerical(amounts, rising):
        up, down = (demand.choose(step * rising)[0] @ amounts for step in (1e-5, -1e-5))
        return np.log(up / down) / 2e-5

    own = fit.elasticities("product").query("product == 'cola' and price_of == 'cola'")["elasticity"].item()
    cola = trips * demand.bundle_totals(size * is_cola)
    assert own == pytest.approx(numerical(cola, demand.bundle_totals(demand.prices * is_cola)), rel=1e-6)

    several = (demand.bundle_units > 1) & (demand.bundle_cell == 0)
    first = fit.elasticities().query("quantity == prices == 'multiple_units'")["elasticity"].iloc[0]
    expected = numerical(several * demand.bundle_totals(size), several * demand.bundle_totals(demand.prices))
    assert first == pytest.approx(expected, rel=1e-6)


def test_the_regressions_depend_on_true_sizes_and_not_on_the_bins(tables):
    frames = frames_of(tables)
    frames["prices"] = tables.prices.assign(offer_size=tables.prices["units"] ** 0.5)

    def slopes(frames):
        table = regressions(PonlModel(MarketTables(**frames), Specification(), "all_offers"))
        return table.set_index(["producer", "price_of"])["regression"]

    sized = slopes(frames)
    np.testing.assert_allclose(slopes(in_half_units(frames)), sized, rtol=1e-6)
    # Large offers respond most to a proportional rise, and here hold less than their units.
    assert slopes(frames_of(tables))["South", "South"] < sized["South", "South"] < 0


def test_a_taste_for_size_is_for_the_true_size(frames):
    model = PonlModel(with_sizes(frames), Specification(random_coefficient="size", never_alone="exact"))
    products_held = model.tables.purchases["bundle"].str.count(r"\*")
    np.testing.assert_allclose(model.attribute, model.choices.bundle_units - 0.4 * products_held)
