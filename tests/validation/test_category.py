"""The test of μ = 1, the category's elasticity, and stockpiling."""

from dataclasses import replace

import numpy as np
import pytest

from bundledemand import MarketTables, Specification, all_offers
from bundledemand.sources.simulator.world import Group, World
from bundledemand.studies.markets import draw_markets
from bundledemand.validation.category import category_elasticities, mu_against_assumed
from bundledemand.validation.checks import validate
from support import SMALL, frames_of

DESIGN = replace(SMALL, products=4, mixed_bundles=10, stores=4, periods=52, common_costs="period")
DESIGN = replace(DESIGN, groups={"all": Group(1, 0.9, 0.22, 0)})
PAPER = Specification(characteristics=["display"])
NESTED = replace(PAPER, category_nest="estimated")


def tables_with(mu):
    return draw_markets(World(replace(DESIGN, category_nesting=mu), 1), listed_from=0)


@pytest.fixture(scope="module")
def nested_tables():
    return tables_with(0.5)


def test_mu_of_one_is_rejected_where_it_is_false_and_the_advice_silences_the_warning(nested_tables):
    findings, [notice] = mu_against_assumed(all_offers(nested_tables, PAPER))
    assert notice.code == "category_nest_rejected" and "Set category_nest=estimated" in notice
    assert findings["mu_p_value"][0] < 0.01 and findings["mu_used"][0] == 1
    advised, notices = mu_against_assumed(all_offers(nested_tables, NESTED))
    assert notices == [] and advised["mu"] == findings["mu"]


def test_where_the_papers_model_holds_nothing_is_found():
    fit = all_offers(tables_with(1), PAPER)
    assert mu_against_assumed(fit)[1] == [] and category_elasticities(fit, None)[1] == []


def test_a_given_mu_is_tested_too(nested_tables):
    _, [notice] = mu_against_assumed(all_offers(nested_tables, replace(PAPER, category_nest=0.2)))
    assert "reject μ = 0.2" in notice and "less elastic" in notice


@pytest.mark.slow
def test_with_the_nest_the_model_predicts_better_and_has_the_regressions_elasticity(nested_tables):
    found = validate(all_offers(nested_tables, NESTED))
    deviance = found.held_out.query("measure == 'deviance'").set_index("model")["value"]
    assert deviance["ponl"] < deviance["no_category_nest"]
    assert found.warnings.query("check == 'category'").empty and "controlled" in set(found.category["measure"])


def test_a_known_rebound_is_found_and_its_share_is_stated(nested_tables):
    """Every purchase is scaled by last period's price of a single unit to a known power."""
    frames = frames_of(nested_tables)
    markets = frames["markets"].astype({"period": int}).sort_values(["store", "period"])
    level = np.log(frames["prices"].set_index(["market", "product", "units"])["price"]).unstack([1, 2])
    level = (level - level.mean()).mean(axis="columns")
    previous = markets["market"].map(level).groupby(markets["store"]).shift().fillna(0).set_axis(markets["market"])
    purchases = frames["purchases"]
    frames["purchases"] = purchases.assign(trips=purchases["trips"] * np.exp(1.5 * purchases["market"].map(previous)))
    without, _ = category_elasticities(all_offers(nested_tables, NESTED), None)
    findings, notices = category_elasticities(all_offers(MarketTables(**frames), NESTED), None)
    rebound, error = findings["next_period"]
    assert abs(rebound - without["next_period"][0] - 1.5) < error
    assert findings["lasting"][0] == pytest.approx(findings["same_period"][0] + rebound)
    [notice] = [notice for notice in notices if notice.code == "stockpiling"]
    assert (
        f"{-rebound / findings['same_period'][0]:.0%} of the response is borrowed" in notice and "permanent" in notice
    )
