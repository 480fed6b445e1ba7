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
    ProductShares,
    Scenario,
)
from bundledemand.complements.fit import demand_at
from bundledemand.complements.model import ComplementsModel
from bundledemand.core.fields import described_arguments
from bundledemand.supply.scenario import Lever
from bundledemand.supply.terms import Channel, PricingTerms
from support import environment

PRODUCTS = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": list("PQPR")})
STATUS_QUO = PricingTerms.status_quo(PRODUCTS.assign(units=1), costs=np.ones(4), units_sold=np.array([1, 5, 1, 3]))


def wang(alpha=2.0):
    rows = pd.DataFrame({"market": list("mn")}).merge(PRODUCTS, how="cross").assign(price=1.5, share=0.05)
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
    assert [notice.code for notice in supply.warnings] == ["negative_costs", "no_equilibrium"]
    assert supply.warnings[-1] == "Scenario 'a merger of P and Q': 1 of 2 markets have no equilibrium."
