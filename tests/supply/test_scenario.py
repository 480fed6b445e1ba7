import subprocess
import sys
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
import pytest

from bundledemand import (
    ComplementsCounterfactuals,
    ComplementsSpecification,
    Counterfactuals,
    InputError,
    Panel,
    ProbitSpecification,
    ProductShares,
    Scenario,
    Specification,
    sample_probit,
)
from bundledemand.complements.fit import demand_at
from bundledemand.complements.model import ComplementsModel
from bundledemand.core.fields import described_arguments
from bundledemand.exhibits.wang.application import odd_prices
from bundledemand.policies.complements_application import check_settings
from bundledemand.policies.complements_bootstrap import policy_changes
from bundledemand.supply.levers.base import Lever
from bundledemand.supply.terms import Channel, PricingTerms
from support import environment

PRODUCTS = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": list("PQPR")})
STATUS_QUO = PricingTerms.status_quo(PRODUCTS.assign(units=1), costs=np.ones(4), units_sold=np.array([1, 5, 1, 3]))


def wang(alpha=2.0, products=PRODUCTS):
    rows = pd.DataFrame({"market": list("mn")}).merge(products, how="cross").assign(price=1.5, share=0.05)
    model = ComplementsModel(ProductShares(rows), ComplementsSpecification(random={}, synergies={"constant": "1"}))
    return ComplementsCounterfactuals(demand_at(model, pd.Series([alpha, 0.5], ["alpha", *model.names])))


class CostRise(Lever):
    channel = Channel.COST

    def apply(self, terms):
        return replace(terms, costs=terms.costs + terms.by_offer(self.value, self.name))

    def describe(self):
        return f"costs higher by {self.value}"


@dataclass(frozen=True, kw_only=True)
class WithCostRise(Scenario):
    cost_rise: float = field(default=0.0, metadata={"lever": CostRise})


def test_a_new_field_needs_only_its_lever_to_work_in_both_models(example_fit):
    scenario = WithCostRise(cost_rise=0.1)
    assert scenario.describe() == "costs higher by 0.1"
    supply = Counterfactuals(example_fit)
    single = supply.demand.offers["units"] == 1
    assert (supply.solve(scenario).prices.eval("price - observed_price")[single] > 0).all()
    for bundling in (False, True):
        pd.testing.assert_frame_equal(wang().solve(scenario, bundling), wang().solve(Scenario(unit_tax=0.1), bundling))


def test_every_field_is_documented_and_the_class_loads_without_numba_or_scipy():
    assert list(described_arguments(Scenario)) == [one.name for one in fields(Scenario)]
    program = "import sys, bundledemand.supply.scenario; assert not {'numba', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], env=environment(), check=True)


def test_a_products_entry_comes_before_its_categorys_and_that_before_its_producers():
    terms = Scenario(unit_tax={"a": 1, "x": 2, "P": 3, "Q": 4}).applied_to(STATUS_QUO)
    assert list(terms.tax) == [1, 2, 3, 0]


@pytest.mark.parametrize(
    ("scenario", "owners"),
    [
        (Scenario(merge="two largest"), "PQPQ"),
        (Scenario(merge=["P", "R"], owners={"c": "N"}), "PQNP"),
        (Scenario(merge=["Q", "R"], owners={"a": "R"}), "QQPQ"),
    ],
)
def test_products_change_hands_before_their_owners_merge(scenario, owners):
    assert "".join(scenario.owner(STATUS_QUO.offers, STATUS_QUO.units_sold)) == owners


@pytest.mark.parametrize(
    ("name", "value", "bundling"), [("sugar_tax", 0.01, False), ("same_sugar_as", "ban", True), ("linear", "all", True)]
)
def test_wangs_model_refuses_by_name_what_it_cannot_apply(name, value, bundling):
    with pytest.raises(InputError, match=f"Wang's model.*Leave out {name}"):
        wang().solve(Scenario(**{name: value}), bundling)


def test_wangs_supply_side_lists_negative_costs_and_markets_without_an_equilibrium():
    supply = wang(alpha=0.2)
    supply.industry.rationalised[0] = False
    supply.solve(Scenario(merge=["P", "Q"]))
    assert [notice.code for notice in supply.warnings] == ["implausible_margin", "negative_costs", "no_equilibrium"]
    assert supply.warnings[-1] == "Scenario 'a merger of P and Q': 1 of 2 markets have no equilibrium."


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, value) for name in ("unit_tax", "sugar_tax", "cost_change") for value in (np.nan, np.inf)],
        ("unit_tax", {"a": -np.inf}),
        ("ad_valorem_tax", 10),
        ("ad_valorem_tax", {"a": -1}),
        ("cost_change", 5),
        ("cost_change", {"a": -1.5}),
    ],
)
def test_a_number_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"Scenario: {name} is"):
        Scenario(**{name: value})


def test_a_tax_in_cents_on_prices_in_euros_is_refused_in_both_models(example_fit):
    with pytest.raises(InputError, match=r"unit_tax is .* 20\.0 times the median price of b"):
        wang().solve(Scenario(unit_tax={"a": 0.1, "b": 30}))
    with pytest.raises(InputError, match=r"complements_tax is 30, which is 20\.0 times"):
        rows = pd.DataFrame({"market": list("mn")}).merge(PRODUCTS, how="cross").assign(price=1.5, share=0.05)
        settings = {"complements_model": {}, "complements_groupings": {}, "complements_merger": ["P", "Q"]}
        check_settings(ProductShares(rows), settings, tax=30)
    for name in ("unit_tax", "sugar_tax"):
        with pytest.raises(InputError, match=f"{name} is 50, which is"):
            Counterfactuals(example_fit).solve_all({"tax": Scenario(**{name: 50})})


@pytest.mark.parametrize(("tax", "codes"), [(0.5, []), (-0.3, []), (-2, ["negative_prices"]), (6, ["far_prices"])])
def test_wangs_model_flags_prices_that_are_negative_or_far_from_those_observed(tax, codes):
    supply = wang()
    supply.solve(Scenario(unit_tax={"x": tax}))
    assert [notice.code for notice in supply.warnings] == codes
    changes, _ = policy_changes(wang(), ["P", "Q"], tax)
    assert [notice.code for notice in odd_prices(changes)] == codes


def test_whole_numbers_stand_for_names():
    coded = PRODUCTS.assign(producer=["101", "102", "101", "007"], units=1)
    status_quo = PricingTerms.status_quo(coded, np.ones(4), np.ones(4))
    scenario = Scenario(unit_tax={101: 0.2}, merge=[np.int64(101), "007"], owners={102: 5}, linear=102)
    terms = scenario.applied_to(status_quo)
    assert list(terms.tax) == [0.2, 0, 0.2, 0] and list(terms.linear) == [False, True, False, False]
    assert list(scenario.owner(coded, np.ones(4))) == ["101", "5", "101", "101"]
    assert Specification(producer_classes={1: [101]}).producer_classes == {"1": ("101",)}
    with pytest.raises(InputError, match=r"Did you mean '007'\? Put it in quotes"):
        Scenario(merge=[101, 7]).applied_to(status_quo)


# The product P has a sibling, c. The product Q is all that its producer makes.
NAMESAKES = PRODUCTS.assign(product=list("PQcd"))


@pytest.mark.parametrize("name", ["unit_tax", "ad_valorem_tax", "cost_change", "owners", "linear"])
def test_a_name_of_both_a_product_and_a_producer_must_say_which(name):
    def scenario(who):
        return Scenario(**{name: {"linear": [who], "owners": {who: "N"}}.get(name, {who: 0.5})})

    def changed(who):
        terms = scenario(who).applied_to(PricingTerms.status_quo(NAMESAKES.assign(units=1), np.ones(4), np.ones(4)))
        sold = terms.owner_names[terms.owner] == "N"
        return "".join(
            NAMESAKES["product"][(terms.tax > 0) | (terms.kept < 1) | (terms.costs > 1) | terms.linear | sold]
        )

    for refuse in (wang(products=NAMESAKES).solve, lambda asked: asked.check_names(NAMESAKES)):
        with pytest.raises(InputError, match=f"{name}: 'P' is ambiguous.*Write 'product=P' or 'producer=P'"):
            refuse(scenario("P"))
    assert [changed(who) for who in ("product=P", "producer=P", "Q", "category=y")] == ["P", "Pc", "Q", "cd"]


def test_only_producers_merge_and_the_papers_tax_is_on_a_category():
    supply = wang(products=NAMESAKES.assign(product=list("PQxd")))
    pd.testing.assert_frame_equal(*(supply.solve(Scenario(merge=[who, "R"])) for who in ("P", "producer=P")))
    ours, _ = policy_changes(supply, [], 0.2)
    pd.testing.assert_frame_equal(ours, policy_changes(wang(), [], 0.2)[0])


@pytest.mark.parametrize(("tax", "cause"), [(np.nan, "a finite number"), (72, "times the median"), (-2, "a subsidy")])
def test_suns_tax_has_a_range_and_is_checked_before_any_chain_runs(tax, cause):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"household": np.arange(200) // 10, "period": np.arange(200) % 10})
    for good in ("101", "102"):
        table[f"buys_{good}"] = rng.integers(2, size=200)
        table[f"price_{good}"] = rng.uniform(1, 2, 200)
    with pytest.raises(InputError, match=f"The tax on 101 .*probit_tax.*{cause}"):
        sample_probit(Panel(table), ProbitSpecification(endogenous=False), tax={101: tax})
