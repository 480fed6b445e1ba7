"""The scenarios in Wang's model, against a logit over an explicit list of products and bundles."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from bundledemand import ComplementsCounterfactuals, ComplementsSpecification, InputError, ProductShares, Scenario
from bundledemand.complements.fit import demand_at
from bundledemand.complements.model import ComplementsModel
from bundledemand.policies.complements_bootstrap import policy_changes
from bundledemand.policies.complements_changes import percent_changes

ALPHA, BETA, SYNERGY = 2.0, 0.3, 0.5
ROWS = pd.DataFrame(
    {"product": list("abcd"), "category": list("xxyy"), "producer": list("PQPR"), "price": [1.5, 1.2, 2.0, 1.7]}
).assign(market="m", share=[0.08, 0.05, 0.06, 0.04], display=[1, 0, 0, 0.5], fat=[0, 1, 2, 1])
# The alternatives: each product, and each pair across the categories.
CONTENTS = np.vstack([np.eye(4), *(np.eye(4)[j] + np.eye(4)[k] for j, k in product((0, 1), (2, 3)))])


def demand(alpha=ALPHA):
    specification = ComplementsSpecification(
        characteristics=["display", "fat"], synergies={"common": "1", "fat": "fat"}
    )
    parameters = {"alpha": alpha, "beta[display]": BETA, "beta[fat]": 0.1, "gamma[common]": SYNERGY, "gamma[fat]": 0}
    return demand_at(ComplementsModel(ProductShares(ROWS), specification), pd.Series(parameters))


@pytest.fixture
def supply():
    return ComplementsCounterfactuals(demand())


def logit(supply, prices, gone=False, appeal=0):
    """Each product's share, and consumer surplus."""
    delta = supply.demand.delta[0] + appeal - ALPHA * np.where(gone, 0, prices - ROWS["price"].to_numpy())
    odds = np.exp(CONTENTS @ delta + SYNERGY * (CONTENTS.sum(axis=1) == 2)) * ((CONTENTS * gone).sum(axis=1) == 0)
    return odds @ CONTENTS / (1 + odds.sum()), np.log1p(odds.sum()) / ALPHA


def test_under_a_floor_a_withdrawal_and_a_new_display_no_firm_gains_by_deviating(supply):
    scenario = Scenario(price_floor={"x": 1.6}, remove="d", characteristics={"display": 1})
    rows = supply.products(scenario)
    prices = rows["price_after"].to_numpy()
    gone = np.isnan(prices)
    appeal = BETA * (1 - ROWS["display"].to_numpy())
    shares, surplus = logit(supply, prices, gone, appeal)
    assert gone.tolist() == [False, False, False, True] and prices[1] == pytest.approx(1.6)
    np.testing.assert_allclose(rows["share_after"], shares, rtol=1e-9)
    assert supply.solve(scenario)["surplus_after"].item() == pytest.approx(surplus)

    costs = supply.costs()["cost"].to_numpy()
    for own in ([0, 2], [1]):

        def loss(choice, own=own):
            trial = prices.copy()
            trial[own] = choice
            return -logit(supply, trial, gone, appeal)[0][own] @ (choice - costs[own])

        best = minimize(loss, prices[own] + 0.5, bounds=[(1.6 if j < 2 else 0, 9) for j in own], tol=1e-12)
        assert loss(prices[own]) <= best.fun + 1e-12


def test_imposed_prices_a_pass_through_and_a_table_of_prices_agree(supply):
    prices = ROWS["price"].to_numpy() * [1.1, 1.1, 1, 1]
    table = pd.DataFrame({"product": ["b", "a"], "price": prices[[1, 0]]})
    for rows in (
        supply.products(Scenario(price_change={"x": 0.1})),
        supply.products(Scenario(ad_valorem_tax={"x": 0.2}, pass_through=0.5)),
        supply.at_prices(table, by_product=True),
    ):
        np.testing.assert_allclose(rows["share_after"], logit(supply, prices)[0], rtol=1e-9)
    assert supply.at_prices(table)["surplus_after"].item() == pytest.approx(logit(supply, prices)[1])


def test_a_matched_tax_has_the_floors_effect_and_both_get_intervals(supply):
    scenarios = {
        "floor": Scenario(price_floor={"x": 1.6}),
        "duty": Scenario(unit_tax={"x": 1}, match={"scenario": "floor", "measure": "share[x]"}),
        "monopoly": Scenario(merge="all"),
    }
    tables, skipped = supply.solve_all(scenarios)
    alone = supply.solve(Scenario(unit_tax={"x": tables["duty"]["tax_scale"].item()}))
    assert not skipped and alone["share[x]_after"].item() == pytest.approx(tables["floor"]["share[x]_after"].item())
    pd.testing.assert_frame_equal(tables["monopoly"], supply.solve(Scenario(merge=list("PQR"))))

    changes, _ = policy_changes(supply, [], 0.1, [demand(1.9), demand(2.1)], scenarios=scenarios)
    surplus = changes.query("measure == 'surplus'").set_index("scenario")
    assert surplus.index.tolist() == ["tax", *scenarios] and (surplus["std_error"] > 0).all()
    assert surplus.loc["duty", "value"] == pytest.approx(percent_changes(alone).loc["surplus", "value"])


def test_with_mixed_bundling_a_bundle_bears_its_parts_floors_and_goes_with_them(supply):
    rows = supply.products(Scenario(merge="all", price_floor=2.1, remove="d"), mixed_bundling=True).set_index("product")
    withdrawn = rows.index.str.contains("d")
    assert rows["price_after"].isna().tolist() == withdrawn.tolist() and not rows["share_after"][withdrawn].any()
    assert rows["solved"].all() and rows.loc["b*1+c*1", "price_after"] == pytest.approx(4.2)


@pytest.mark.parametrize(
    ("fields", "bundling", "message"),
    [
        ({"no_multibuy": "all"}, False, "Wang's model has no packs of several sizes. Leave out no_multibuy"),
        ({"portion_cap": 2}, False, "Leave out portion_cap"),
        ({"characteristics": {"fat": 0}}, False, "no characteristic 'fat' that enters mean utility alone"),
        ({"price_change": 0.1}, True, "with mixed bundling has no imposed prices. Leave out price_change"),
        ({"unit_tax": 1, "match": {"scenario": "other"}}, False, "give both to solve_all"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(supply, fields, bundling, message):
    with pytest.raises(InputError, match=message):
        supply.solve(Scenario(**fields), bundling)
