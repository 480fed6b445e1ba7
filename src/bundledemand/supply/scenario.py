"""A policy or a change of market structure, as a user declares it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.fields import require_types

LARGEST = "two largest"
ADVICE = {
    "unit_tax": "It is in money per unit; for a tax of 10%, write ad_valorem_tax=0.1.",
    "ad_valorem_tax": "For a tax of 10%, write 0.1.",
    "cost_change": "For a rise of 10%, write 0.1.",
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Any of these may be combined. Names are of products or of producers.

    linear: the products that must have one price per unit: `all`, `sugary`, or a list of names.
    as_printed: solve equation 53 as printed for those, which is not the profit maximum.
    sugar_tax: money per ounce of added sugar.
    unit_tax: money per unit, for all products or by name.
    ad_valorem_tax: a share of the price before this tax, such as 0.1, for all products or by name.
    merge: producers that set their prices together, or `two largest` by units sold.
    owners: a new owner for each name.
    cost_change: the proportional change in marginal costs, for all products or by name.
    same_sugar_as: another scenario's name. The sugar tax is then set to cut added sugar by as much.
    """

    linear: str | Sequence[str] = ()
    as_printed: bool = False
    sugar_tax: float = 0.0
    unit_tax: float | Mapping[str, float] = 0.0
    ad_valorem_tax: float | Mapping[str, float] = 0.0
    merge: str | Sequence[str] = ()
    owners: Mapping[str, str] = field(default_factory=dict)
    cost_change: float | Mapping[str, float] = 0.0
    same_sugar_as: str | None = None

    def __post_init__(self) -> None:
        require_types(self, ADVICE)
        for name in ("sugar_tax", "unit_tax", "ad_valorem_tax", "cost_change"):
            value, lowest = getattr(self, name), -1 if name == "ad_valorem_tax" else -np.inf
            if not all(lowest < one < np.inf for one in (value.values() if isinstance(value, Mapping) else [value])):
                raise InputError(f"Scenario: {name} is {value!r}, but must be finite and above {lowest}.")
        for name in ("linear", "merge"):
            value = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))

    @property
    def needs_sugar(self) -> bool:
        return self.linear == ("sugary",) or self.sugar_tax != 0 or self.same_sugar_as is not None

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        """Why these data cannot support the scenario, if they cannot."""
        if self.needs_sugar and "sugar_oz" not in offers:
            return "the data have no added sugar; give products a column sugar_oz, or set sugar_table"
        if self.needs_sugar and offers["sugar_oz"].isna().any():
            return f"the added sugar of {offers.loc[offers['sugar_oz'].isna(), 'product'].iloc[0]} is missing"
        if self.merge == (LARGEST,) and offers["producer"].nunique() < 2:
            return "there is only one producer"
        return None

    def check_names(self, products: pd.DataFrame) -> None:
        """Refuse now what a simulation on these products would refuse."""
        offers, ones = products.assign(units=1), np.ones(len(products))
        if not self.obstacle(offers):
            for step in (self.is_linear, self.tax, self.kept):
                step(offers)
            self.costs(offers, ones)
            self.owner(offers, ones)

    def is_linear(self, offers: pd.DataFrame) -> Flags:
        if self.linear == ("all",):
            return np.ones(len(offers), dtype=bool)
        if self.linear == ("sugary",):
            return (offers["sugar_oz"] > 0).to_numpy()
        return _by_name(offers, dict.fromkeys(self.linear, 1.0), "linear") > 0

    def tax(self, offers: pd.DataFrame) -> Floats:
        """On the whole of each offer."""
        per_unit = _by_name(offers, self.unit_tax, "unit_tax") * offers["units"].to_numpy()
        return per_unit + self.sugar_tax * offers["sugar_oz"].to_numpy() if self.sugar_tax else per_unit

    def kept(self, offers: pd.DataFrame) -> Floats:
        """The share of each price that the ad valorem tax leaves."""
        return 1 / (1 + _by_name(offers, self.ad_valorem_tax, "ad_valorem_tax"))

    def costs(self, offers: pd.DataFrame, costs: Floats) -> Floats:
        return costs * (1 + _by_name(offers, self.cost_change, "cost_change"))

    def merging(self, offers: pd.DataFrame, units_sold: Floats) -> list[str]:
        if self.merge == (LARGEST,):
            return sorted(pd.Series(units_sold).groupby(offers["producer"]).sum().nlargest(2).index)
        _require_known(self.merge, offers["producer"].unique(), "merge", "producer")
        if len(set(self.merge)) == 1:
            raise InputError(f"A merger needs at least two producers, but only '{self.merge[0]}' is named.")
        return list(self.merge)

    def owner(self, offers: pd.DataFrame, units_sold: Floats) -> pd.Series:
        owner = offers["producer"]
        if self.owners:
            _require_known(self.owners, _names(offers), "owners")
            owner = offers["product"].map(self.owners).fillna(owner.map(self.owners)).fillna(owner)
        if merging := self.merging(offers, units_sold):
            owner = owner.mask(owner.isin(merging), merging[0])
        return owner


def _names(offers: pd.DataFrame) -> list[str]:
    return [*offers["product"].unique(), *offers["producer"].unique()]


def _by_name(offers: pd.DataFrame, values: float | Mapping[str, float], setting: str) -> Floats:
    """A value for each offer. A product's own entry comes before its producer's."""
    if not isinstance(values, Mapping) or not values:
        return np.full(len(offers), 0.0 if isinstance(values, Mapping) else values)
    _require_known(values, _names(offers), setting)
    return offers["product"].map(values).fillna(offers["producer"].map(values)).fillna(0).to_numpy(dtype=float)


def _require_known(names: Iterable[str], known: Sequence[str], setting: str, what: str = "product or producer") -> None:
    problems = Problems()
    problems.add_each(
        [name for name in names if name not in known],
        lambda name: f"Scenario, {setting}: no {what} with sales is called '{name}'. {suggestion(name, set(known))}",
    )
    problems.raise_if_any()
