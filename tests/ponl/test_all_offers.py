from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from bundledemand import InputError, MarketTables, Specification, all_offers, c2sls, zero_robust
from bundledemand.markets.tables import TABLES
from bundledemand.ponl.estimators.refits import moments_of
from bundledemand.ponl.model.model import PonlModel
from bundledemand.sources.simulator.world import Group, World
from bundledemand.studies.markets import draw_markets
from support import SMALL, frames_of, without_mixed_bundles

pytestmark = pytest.mark.slow

THIN = replace(SMALL, stores=16, single_unit_share=0.03)
DISPLAY = Specification(characteristics=["display"])


@pytest.fixture(scope="module")
def world():
    return World(THIN, 4)


@pytest.fixture(scope="module")
def thin(world):
    return draw_markets(world, 1000, listed_from=0)


@pytest.fixture(scope="module")
def fit(thin):
    return all_offers(thin, DISPLAY)


def distance(fit, world):
    truth = [world.truth().get(name, world.design.nesting) for name in fit.parameters.index]
    return (abs(fit.parameters - truth) / fit.estimates["std_error"]).max()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nesting": "by_group", "cluster": "product_period"},
        {"nesting": "by_group_producer", "cluster": "period"},
        {"nesting": "by_product", "cluster": "none"},
        {"fixed_effects": ["product_group"], "weight_matrix": "identity"},
    ],
)
@pytest.mark.long
def test_it_recovers_the_truth_where_few_purchases_are_single_units(world, thin, changes):
    found = all_offers(thin, replace(DISPLAY, **changes))
    assert found.diagnostics.converged and found.diagnostics.unsold_share > 0.6
    assert distance(found, world) < 3.5


def test_it_is_more_precise_than_single_units_alone(thin, fit):
    assert (fit.estimates["std_error"] < 0.8 * zero_robust(thin, DISPLAY).estimates["std_error"]).iloc[:2].all()


@pytest.mark.parametrize("nesting", [0.5, 0.35])
def test_it_works_where_lambda_is_a_half_or_less(nesting):
    world = World(replace(THIN, nesting=nesting, groups={"all": Group(1, 0.5, 0.22, 0)}), 5)
    found = all_offers(draw_markets(world, 400, listed_from=0), DISPLAY)
    assert found.diagnostics.converged and distance(found, world) < 3.5
    assert found.nesting.item() + 3 * found.estimates.loc["lambda", "std_error"] < 0.9, "the search starts at 0.9"


@pytest.mark.parametrize("nesting", [(0.55, 0.8), (0.5, 0.4)])
def test_the_jacobian_allows_for_the_correction_pi_and_the_fixed_effects(thin, fit, nesting):
    moments = moments_of(PonlModel(thin, replace(fit.specification, nesting="by_group"), "all_offers"))
    point = np.array([0.5, 0.7, 0.2, *nesting])
    numeric = [(moments.values(point + h) - moments.values(point - h)) / 2e-5 for h in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(moments.jacobian(point), np.transpose(numeric), rtol=1e-5, atol=1e-4)


def test_it_is_gmm_on_counts_with_explicit_dummies():
    design = replace(SMALL, products=3, stores=4, mixed_bundles=5, groups={"all": Group(1, 1.0, 0.22, 0)})
    frames = without_mixed_bundles(frames_of(draw_markets(World(design, 6), 400, listed_from=0)))
    frames["instruments"] = frames["instruments"].iloc[:, :4]
    fit = all_offers(MarketTables(**frames), Specification(fixed_effects=["product_group", "store"]))

    rows = frames["prices"].merge(frames["instruments"]).merge(frames["markets"])
    rows["bundle"] = rows["product"] + "*" + rows["units"].astype(str)
    rows["n"] = rows.merge(frames["purchases"], "left", ["market", "bundle"])["trips_y"].fillna(0)
    rows["nest"] = rows.groupby(["market", "product"])["n"].transform("sum")
    rows["outside"] = rows["trips"] - rows.groupby("market")["n"].transform("sum")
    rows = rows[(rows["n"] > 0).groupby(rows["bundle"]).transform("sum") >= 20]
    weight = (rows["n"] / rows["outside"]).groupby(rows["bundle"]).transform("mean").to_numpy()[:, None]
    dummies = np.hstack([pd.get_dummies(rows["bundle"]), pd.get_dummies(rows["store"], drop_first=True)]).astype(float)
    z = rows[["own_price", "retailer_price"]].to_numpy()
    z = np.hstack([z, z * (rows[["units"]] > 1).to_numpy(), z * rows[["units"]].to_numpy()])
    z -= dummies @ np.linalg.solve(dummies.T @ (weight * dummies), dummies.T @ (weight * z))
    n, nest, outside, price = (rows[name].to_numpy() for name in ("n", "nest", "outside", "price"))

    def u(theta):
        power = 1 / theta[1] - 1
        some = nest.clip(1)
        f = np.exp(special.gammaln(some) - special.gammaln(some - power))
        return n * f / outside ** (1 + power) * np.exp((theta[0] * price - dummies @ theta[2:]) / theta[1])

    def scores(theta):
        each = np.hstack([z, dummies]) * weight * (u(theta) - 1)[:, None]
        return pd.DataFrame(each).groupby(rows["market"].to_numpy()).sum().to_numpy()

    theta = np.append(fit.parameters, np.zeros(dummies.shape[1]))
    for _ in range(60):
        for level in range(dummies.shape[1]):
            theta[2 + level] += theta[1] * np.log(np.average(u(theta), weights=weight[:, 0] * dummies[:, level]))
    slopes = np.transpose(
        [(scores(theta + h) - scores(theta - h)).sum(axis=0) / 2e-6 for h in 1e-6 * np.eye(len(theta))]
    )
    # The fixed effects' own moments hold exactly, so they are partialled out of the others.
    through = slopes[:6, 2:] @ np.linalg.inv(slopes[6:, 2:])
    jacobian = slopes[:6, :2] - through @ slopes[6:, :2]
    own = scores(theta)[:, :6] - scores(theta)[:, 6:] @ through.T
    weighted = jacobian.T @ np.linalg.inv(z.T @ (weight * z))
    influence = np.linalg.solve(weighted @ jacobian, weighted @ own.T)
    assert fit.diagnostics.observations == len(rows)
    np.testing.assert_allclose(influence.sum(axis=1), 0, atol=1e-6)
    np.testing.assert_allclose(fit.covariance, influence @ influence.T, rtol=1e-5)


def test_the_test_notices_synergies_that_move_with_costs(fit):
    drifting = all_offers(draw_markets(World(replace(SMALL, stores=24, synergy_drift=0.3), 4), listed_from=0), DISPLAY)
    assert drifting.diagnostics.single_unit_p_value < 0.01 < fit.diagnostics.single_unit_p_value
    assert any("larger offers disagree" in warning for warning in drifting.warnings)


def sold_rows(tables):
    market = tables.cell_market[tables.purchase_cell[tables.contents.purchase]]
    return np.unique(tables.price_rows(market, *tables.contents[1:]))


def test_offers_priced_only_where_they_sold_are_left_out(world):
    tables = draw_markets(world, 100)
    found = all_offers(tables)
    assert set(moments_of(found.model).rows.units) == {1}
    assert any("a price only where they sold" in warning for warning in found.warnings)
    with pytest.raises(InputError, match="prices of offers that were not sold"):
        all_offers(MarketTables(**frames_of(tables) | {"prices": tables.prices.iloc[sold_rows(tables)]}))


def test_so_are_those_that_list_a_few_of_their_unsold_markets(world):
    tables = draw_markets(world, 100, listed_from=0)
    prices = tables.prices.iloc[np.union1d(sold_rows(tables), np.arange(0, len(tables.prices), 101))]
    partial = MarketTables(**frames_of(tables) | {"prices": prices})
    half_listed = partial.prices.groupby(["product", "units"])["price"].transform("size").between(60, 120)
    assert half_listed.any() and PonlModel(partial, DISPLAY).offer_counts.revealing[half_listed].all()
    assert not PonlModel(tables, DISPLAY).offer_counts.revealing.any()


@pytest.mark.parametrize("absent", ["product", "offer"])
def test_what_is_off_the_shelf_in_one_market_is_kept_in_the_others(absent):
    design = replace(SMALL, products=3, stores=4, periods=15, mixed_bundles=5, groups={"all": Group(1, 1.0, 0.22, 0)})
    frames = without_mixed_bundles(frames_of(draw_markets(World(design, 6), 2500, listed_from=0)))
    prices, purchases = frames["prices"], frames["purchases"]
    label = prices["product"] + "*" + prices["units"].astype(str)
    sales = purchases.groupby("bundle")["trips"].agg(["size", "min"])
    # These sell in every market, but somewhere so little that a missing market might be one without a sale.
    doubtful = sales.index[(sales["size"] == 60) & (sales["min"] <= 2)]
    if absent == "product":
        gone = label[prices["product"] == prices.loc[label.isin(doubtful), "product"].iloc[0]]
    else:
        gone = doubtful
        prices = prices.assign(posted_price=prices["price"])
    market = prices["market"].iloc[-1]
    frames["prices"] = prices[~(label.isin(gone) & (prices["market"] == market))]
    frames["purchases"] = purchases[~(purchases["bundle"].isin(gone) & (purchases["market"] == market))]
    assert len(doubtful) and frames["prices"]["market"].nunique() == 60
    assert not PonlModel(MarketTables(**frames), Specification()).offer_counts.revealing.any()


def test_it_needs_no_single_unit(thin):
    frames = frames_of(thin)
    frames["prices"] = frames["prices"].query("units > 1")
    frames["purchases"] = frames["purchases"][~frames["purchases"]["bundle"].str.contains(r"\*1(?:\+|$)")]
    found = all_offers(tables := MarketTables(**frames), DISPLAY)
    assert found.diagnostics.converged and found.diagnostics.single_unit_degrees == 0
    with pytest.raises(InputError, match="Use estimator=all_offers"):
        c2sls(tables)


def test_only_the_estimators_in_levels_take_the_posted_price(thin, fit):
    frames = frames_of(thin)
    frames["prices"] = frames["prices"].assign(posted_price=thin.prices["price"], price=2 * thin.prices["price"])
    tables = MarketTables(**frames)
    pd.testing.assert_series_equal(all_offers(tables, DISPLAY).parameters, fit.parameters)
    np.testing.assert_allclose(2 * c2sls(tables).price_coefficient, c2sls(thin).price_coefficient, rtol=1e-7)


def test_row_order_changes_nothing(thin, fit):
    shuffled = MarketTables(*(getattr(thin, name).sample(frac=1, random_state=0) for name in TABLES))
    pd.testing.assert_frame_equal(all_offers(shuffled, DISPLAY).estimates, fit.estimates, check_exact=True)


def test_the_thin_warning_counts_unsold_units_that_have_no_price(thin):
    frames = frames_of(thin)
    frames["prices"] = frames["prices"].iloc[sold_rows(thin)]
    found = c2sls(MarketTables(**frames))
    share = c2sls(thin).diagnostics.unsold_share
    assert found.diagnostics.unsold_share < share - 0.1
    assert any(f"{share:.0%} of single units have no sale" in text and "all_offers" in text for text in found.warnings)
