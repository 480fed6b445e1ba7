from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root

from bundledemand import Counterfactuals, InputError, MarketTables, Scenario, Specification, c2sls, zero_robust
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from support import SMALL, without_mixed_bundles


@pytest.fixture(scope="module")
def world():
    return World(replace(SMALL, stores=24, single_unit_share=0.1), 4)


@pytest.fixture(scope="module")
def thin(world):
    return draw_markets(world, 700)


@pytest.mark.parametrize("nesting", ["common", "by_group", "by_group_producer", "by_product"])
def test_it_recovers_the_truth_in_a_thin_sample(world, thin, nesting):
    fit = zero_robust(thin, Specification(nesting, characteristics=["display"]))
    truth = [world.truth().get(name, world.design.nesting) for name in fit.parameters.index]
    assert fit.diagnostics.converged and fit.diagnostics.unsold_share > 0.3
    assert (abs(fit.parameters - truth) < 3.5 * fit.estimates["std_error"]).all()


def test_where_c2sls_does_not_and_says_so(world, thin):
    fit = c2sls(thin)
    alpha = fit.estimates.loc["alpha[single]"]
    assert alpha["estimate"] + 4 * alpha["std_error"] < world.truth()["alpha[single]"]
    assert any("Thin sample" in warning and "estimator=zero_robust" in warning for warning in fit.warnings)


def test_just_identified_it_is_the_method_of_moments_with_explicit_dummies(frames):
    frames = without_mixed_bundles(frames)
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("group == 'multi'")
    frames["purchases"] = frames["purchases"].drop(frames["purchases"].query("bundle == 'lemon*1'").index[::4])
    frames["instruments"] = frames["instruments"].drop(columns="z3")
    fit = zero_robust(MarketTables(**frames), Specification(fixed_effects=["product_group", "store"]))

    bought = frames["purchases"].assign(product=lambda rows: rows["bundle"].str[:-2])
    rows = frames["prices"].query("units == 1").merge(frames["instruments"]).merge(frames["markets"])
    keys = pd.MultiIndex.from_frame(rows[["market", "product"]])
    outside = rows["trips"] - rows["market"].map(bought.groupby("market")["trips"].sum())
    single, nest = (
        part.groupby(["market", "product"])["trips"].sum().reindex(keys, fill_value=0).to_numpy() / outside
        for part in (bought[bought["bundle"].str.endswith("*1")], bought)
    )
    weight = rows["trips"] * (rows["trips"] * single).groupby(rows["product"]).transform("sum")
    dummies = np.hstack([pd.get_dummies(rows["product"]), pd.get_dummies(rows["store"], drop_first=True)]).astype(float)
    z = np.hstack([rows[["z1", "z2"]], dummies]) * (weight / weight.mean()).to_numpy()[:, None]

    def scores(theta):
        u = single * nest ** (1 / theta[1] - 1) * np.exp((theta[0] * rows["price"] - dummies @ theta[2:]) / theta[1])
        return pd.DataFrame(z * (u.to_numpy() - 1)[:, None]).groupby(rows["market"]).sum().to_numpy()

    theta = root(
        lambda theta: scores(theta).sum(axis=0), np.append([1.2, 0.6], np.zeros(dummies.shape[1])), tol=1e-13
    ).x
    jacobian = np.transpose(
        [(scores(theta + h) - scores(theta - h)).sum(axis=0) / 2e-6 for h in 1e-6 * np.eye(len(theta))]
    )
    errors = np.linalg.norm(np.linalg.solve(jacobian, scores(theta).T), axis=1)
    np.testing.assert_allclose(fit.parameters, theta[:2], rtol=1e-6)
    np.testing.assert_allclose(fit.estimates["std_error"], errors[:2], rtol=1e-5)


def test_it_needs_the_prices_of_unsold_single_units(frames):
    purchases = frames["purchases"]
    prices = frames["prices"]
    frames["purchases"] = purchases[
        ~((purchases["market"] == "m001") & purchases["bundle"].str.contains("root beer*1", regex=False))
    ]
    frames["prices"] = prices.query("not (market == 'm001' and product == 'root beer' and units == 1)")
    with pytest.raises(InputError, match="prices of single units that were not sold"):
        zero_robust(MarketTables(**frames))


def test_the_supply_side_works_with_it(thin):
    assert Counterfactuals(zero_robust(thin)).solve(Scenario(sugar_tax=0.01)).status["solved"].mean() > 0.95
