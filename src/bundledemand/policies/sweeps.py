"""A sweep as the settings declare it: a scenario, the values of one of its numbers, and the measure to draw."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError, suggestion
from bundledemand.supply.levers.base import missing_sugar
from bundledemand.supply.scenario import Scenario

# The measures that a curve can show, and what its axis calls them. A producer's profit is one too.
IN_PERCENT = {
    "volume_percent": "Volume bought",
    "units_percent": "Units bought",
    "sugar_oz_percent": "Added sugar",
    "purchase_probability_percent": "Purchases",
    "price_percent": "Prices",
    "expenditure_percent": "Spending",
    "profit_percent": "Profit",
    "compensating_variation_percent": "Households' loss, of spending",
}
IN_MONEY = {
    "expenditure_change": "Change in spending",
    "profit_change": "Change in profit",
    "consumer_surplus_change": "Change in consumer surplus",
    "compensating_variation": "Households' loss",
    "tax_revenue": "Tax revenue",
    "externality_change": "Change in external cost",
    "welfare_change": "Change in total welfare",
}
RATIOS = {"pass_through": "Pass-through"}
NEED_EXTERNALITY = ("externality_change", "welfare_change")


class Sweep(NamedTuple):
    """The `field` of the scenario that has the `others` takes each of the `values`."""

    others: Mapping[str, Any]
    field: str
    values: Sequence[float]

    @property
    def scenario(self) -> Scenario:
        return Scenario(**self.others)

    def scenarios(self) -> list[Scenario]:
        return [self.scenario.with_amount(self.field, amount) for amount in self.values]


def producers_measures(producers: Iterable[str]) -> list[str]:
    return [f"profit[{name}]_{form}" for name in producers for form in ("change", "percent")]


def check_measure(name: str, measure: str, products: pd.DataFrame, has_externality: bool) -> None:
    """Refuse a measure that the sweep `name` could not draw."""
    place = f"The setting sweeps.{name}.measure"
    known = [*IN_PERCENT, *IN_MONEY, *RATIOS, *producers_measures(products["producer"].unique())]
    if measure not in known:
        spelled_out = [one for one in known if one in (f"{measure}_percent", f"{measure}_change")]
        advice = f"Did you mean '{spelled_out[0]}'?" if spelled_out else suggestion(measure, known)
        raise InputError(f"{place} cannot be '{measure}'. {advice}")
    if measure in NEED_EXTERNALITY and not has_externality:
        raise InputError(f"{place} is {measure}, which needs the setting externality. If there is none, set it to 0.")
    if measure == "sugar_oz_percent" and (reason := missing_sugar(products)):
        raise InputError(f"{place} cannot be {measure}, since {reason}.")
