"""A policy or a change of market structure, as a user declares it.

Each field of `Scenario` names a `Lever`, which checks its value, applies it to the `PricingTerms` and puts it in words.
Nothing else lists the fields. To add one, write its lever, and give `Scenario` the field and a line under `Args:`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bundledemand.core.amounts import require_tax_in_range
from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.fields import require_types
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.names import looked_up, producers_named
from bundledemand.supply.terms import Channel, PricingTerms

LARGEST = "two largest"
# The largest proportional rise. It admits the highest real taxes, and refuses 5 written for 5%.
LARGEST_RISE = 3


@dataclass(frozen=True)
class Lever:
    """One field of a scenario, with its value. Only a field that is not at its default is applied or described."""

    name: str
    value: Any

    channel: ClassVar[Channel]
    # A sentence that is added to the complaint about a value of the wrong type.
    advice: ClassVar[str] = ""

    def checked(self) -> Any:
        """The value in its usual form. It is of the declared type, and is refused here for any other fault."""
        return self.value

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        """Why these data cannot support the field, if they cannot."""
        return None

    def check_against(self, status_quo: PricingTerms) -> None:
        """Refuse a value that is out of all proportion to the observed prices."""

    def settled(self, terms: PricingTerms) -> Any:
        """The value, once the status quo has decided what a phrase such as `two largest` stands for."""
        return self.value

    def apply(self, terms: PricingTerms) -> PricingTerms:
        """The terms, changed by the settled value. Levers add to each other, and none may depend on coming first."""
        raise NotImplementedError

    def describe(self) -> str:
        """A phrase for the notes of a table."""
        raise NotImplementedError


class _Names(Lever):
    """A list of names, for which one name may stand."""

    def checked(self) -> tuple[str, ...]:
        return (self.value,) if isinstance(self.value, str) else tuple(self.value)


class _Amounts(Lever):
    """A number, or numbers by name, each of which must be in a range."""

    # The range, in words.
    allowed: ClassVar[str]

    def allows(self, number: float) -> bool:
        raise NotImplementedError

    def checked(self) -> Any:
        numbers = self.value.values() if isinstance(self.value, Mapping) else [self.value]
        if not all(map(self.allows, numbers)):
            raise InputError(f"Scenario: {self.name} is {self.value!r}, but must be {self.allowed}. {self.advice}")
        return self.value


class _Money(_Amounts):
    """A tax in money, whose range depends on the prices in the data."""

    allowed = "finite"

    def allows(self, number: float) -> bool:
        return bool(np.isfinite(number))

    def check_against(self, status_quo: PricingTerms) -> None:
        offers = status_quo.offers
        over_price = (self.apply(status_quo).tax - status_quo.tax) / offers["price"]
        by_product = over_price.abs().groupby(offers["product"], observed=True).median()
        place = f"Scenario: {self.name} is {self.value!r}"
        require_tax_in_range(by_product.max(), place, by_product.idxmax(), self.advice)


class _Linear(_Names):
    channel = Channel.PRICE_RULE

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return _missing_sugar(offers) if self.value == ("sugary",) else None

    def apply(self, terms: PricingTerms) -> PricingTerms:
        if self.value == ("all",):
            chosen = np.ones(len(terms.offers), dtype=bool)
        elif self.value == ("sugary",):
            chosen = (terms.offers["sugar_oz"] > 0).to_numpy()
        else:
            chosen = terms.by_offer(dict.fromkeys(self.value, 1.0), self.name) > 0
        return replace(terms, linear=terms.linear | chosen)

    def describe(self) -> str:
        if self.value in (("all",), ("sugary",)):
            return f"linear prices for {self.value[0]} products"
        return f"linear prices for {', '.join(self.value)}"


class _AsPrinted(Lever):
    channel = Channel.PRICE_RULE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, as_printed=True)

    def describe(self) -> str:
        return "by equation 53 as printed"


class _SugarTax(_Money):
    channel = Channel.SUGAR_TAX
    advice = "It is in the money of your prices, per ounce of added sugar; for one cent, write 0.01."

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return _missing_sugar(offers)

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, tax=terms.tax + self.value * terms.offers["sugar_oz"].to_numpy())

    def describe(self) -> str:
        return f"a tax of {self.value:.4g} per ounce of added sugar"


class _SameSugarAs(Lever):
    channel = Channel.SUGAR_TAX

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return _missing_sugar(offers)

    def apply(self, terms: PricingTerms) -> PricingTerms:
        """It acts through `sugar_tax`, for which `Counterfactuals.solve_all` searches."""
        return terms

    def describe(self) -> str:
        return f"set to cut added sugar as {self.value} does"


class _UnitTax(_Money):
    channel = Channel.TAX
    advice = "It is in money per unit; for a tax of 10%, write ad_valorem_tax=0.1."

    def apply(self, terms: PricingTerms) -> PricingTerms:
        per_unit = terms.by_offer(self.value, self.name)
        return replace(terms, tax=terms.tax + per_unit * sizes_of(terms.offers))

    def describe(self) -> str:
        return f"a tax per unit of {self.value}"


class _AdValoremTax(_Amounts):
    channel = Channel.TAX
    advice = "For a tax of 10%, write 0.1."
    allowed = f"above -1 and at most {LARGEST_RISE}"

    def allows(self, number: float) -> bool:
        return -1 < number <= LARGEST_RISE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, kept=terms.kept / (1 + terms.by_offer(self.value, self.name)))

    def describe(self) -> str:
        return f"an ad valorem tax of {self.value}"


class _Merge(_Names):
    channel = Channel.OWNER

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        if self.value == (LARGEST,) and offers["producer"].nunique() < 2:
            return "there is only one producer"
        return None

    def settled(self, terms: PricingTerms) -> tuple[str, ...]:
        if self.value == (LARGEST,):
            return tuple(sorted(terms.units_by_owner().nlargest(2).index))
        return producers_named(self.value, set(terms.owner_names), f"Scenario, {self.name}")

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, merging=self.value)

    def describe(self) -> str:
        return f"a merger of {' and '.join(self.value)}"


class _Owners(Lever):
    channel = Channel.OWNER

    def apply(self, terms: PricingTerms) -> PricingTerms:
        present = pd.Series(terms.owner_names[terms.owner], index=terms.offers.index)
        named = looked_up(terms.offers, self.value, self.name)
        owner, owner_names = present.mask(named.notna(), named).factorize()
        return replace(terms, owner=owner, owner_names=owner_names)

    def describe(self) -> str:
        return f"new owners {self.value}"


class _CostChange(_Amounts):
    channel = Channel.COST
    advice = "For a rise of 10%, write 0.1, and for a fall of 10%, -0.1."
    allowed = f"from -1 to {LARGEST_RISE}"

    def allows(self, number: float) -> bool:
        return -1 <= number <= LARGEST_RISE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, costs=terms.costs * (1 + terms.by_offer(self.value, self.name)))

    def describe(self) -> str:
        return f"a proportional cost change of {self.value}"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A policy or a change of market structure. Any of the fields may be combined.

    Names are of products or of producers, and in Wang's model also of categories. A product's own entry comes first.
    A name that stands for different products in two of these ways is refused: write `product=W` or `producer=W`. A
    whole number stands for the name that it spells. A tax in money may be at most ten times a product's price.

    Args:
        linear: The products that must have one price per size: `all`, `sugary`, or a list of names.
        as_printed: Whether those prices solve equation 53 as printed, which is not the profit maximum.
        sugar_tax: A tax, in money per ounce of added sugar.
        unit_tax: A tax, in money per unit of true size, for all products or by name.
        ad_valorem_tax: A tax that is a share of the price before it, such as 0.1, for all products or by name. It
            is above -1 and at most 3.
        merge: Producers that set their prices together, or `two largest` by volume sold.
        owners: A new owner for each name.
        cost_change: The proportional change in marginal costs, from -1 to 3, for all products or by name.
        same_sugar_as: Another scenario's name. The sugar tax is then set to cut added sugar by as much.

    Example:
        >>> Scenario(linear="all", merge=["North", "South"]).describe()
        'linear prices for all products, a merger of North and South'
    """

    linear: str | Sequence[str] = field(default=(), metadata={"lever": _Linear})
    as_printed: bool = field(default=False, metadata={"lever": _AsPrinted})
    sugar_tax: float = field(default=0.0, metadata={"lever": _SugarTax})
    unit_tax: float | Mapping[str, float] = field(default=0.0, metadata={"lever": _UnitTax})
    ad_valorem_tax: float | Mapping[str, float] = field(default=0.0, metadata={"lever": _AdValoremTax})
    merge: str | Sequence[str] = field(default=(), metadata={"lever": _Merge})
    owners: Mapping[str, str] = field(default_factory=dict, metadata={"lever": _Owners})
    cost_change: float | Mapping[str, float] = field(default=0.0, metadata={"lever": _CostChange})
    same_sugar_as: str | None = field(default=None, metadata={"lever": _SameSugarAs})

    def __post_init__(self) -> None:
        require_types(self, {lever.name: lever.advice for lever in self._all_levers()})
        for lever in self._all_levers():
            object.__setattr__(self, lever.name, lever.checked())

    def describe(self) -> str:
        """The scenario in words.

        Returns:
            A phrase for each field that is set, or `no change`.
        """
        return ", ".join(lever.describe() for lever in self._levers()) or "no change"

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        """Why some data cannot support the scenario.

        Args:
            offers: A table with the columns product, producer and, if known, sugar_oz.

        Returns:
            The first reason, or None if there is none.
        """
        reasons = (lever.obstacle(offers) for lever in self._levers())
        return next(filter(None, reasons), None)

    def require_channels(self, channels: Collection[Channel], model: str) -> None:
        """Refuse, by its name, a field that a model cannot apply.

        Args:
            channels: The ways in which a scenario can act on the model.
            model: The model's name, for the message.
        """
        for lever in self._levers():
            if lever.channel not in channels:
                raise InputError(
                    f"Cannot simulate this scenario: {model} has no {lever.channel.value}. Leave out {lever.name}."
                )

    def check_names(self, products: pd.DataFrame) -> None:
        """Refuse now the names that a simulation would refuse.

        Args:
            products: A table with the columns product, producer and, if known, sugar_oz.
        """
        offers = products.filter(["product", "producer", "sugar_oz"]).assign(units=1)
        if not self.obstacle(offers):
            ones = np.ones(len(offers))
            self.applied_to(PricingTerms.status_quo(offers, costs=ones, units_sold=ones))

    def check_amounts(self, status_quo: PricingTerms) -> None:
        """Refuse a tax that is out of all proportion to the observed prices, as one in cents is to prices in euros.

        Args:
            status_quo: The terms on which the observed prices were set.
        """
        for lever in self.settled(status_quo)._levers():
            lever.check_against(status_quo)

    def settled(self, status_quo: PricingTerms) -> Self:
        """The scenario with names in place of phrases such as `two largest`. One with an obstacle is refused.

        Args:
            status_quo: The terms on which the observed prices were set.

        Returns:
            A scenario that does the same.
        """
        if obstacle := self.obstacle(status_quo.offers):
            raise InputError(f"Cannot simulate this scenario: {obstacle}.")
        return replace(self, **{lever.name: lever.settled(status_quo) for lever in self._levers()})

    def applied_to(self, status_quo: PricingTerms) -> PricingTerms:
        """Apply every field that is set.

        Args:
            status_quo: The terms on which the observed prices were set.

        Returns:
            The taxes, costs, owners and restrictions under the scenario.
        """
        terms = status_quo
        for lever in self.settled(status_quo)._levers():
            terms = lever.apply(terms)
        return terms

    def owner(self, offers: pd.DataFrame, units_sold: Floats) -> pd.Series:
        """Who sets each price under the scenario.

        Args:
            offers: A table with the columns product, producer and units.
            units_sold: The units that each offer sells, which decide who is largest.

        Returns:
            The name of each offer's firm.
        """
        status_quo = PricingTerms.status_quo(offers, np.zeros(len(offers)), units_sold)
        firm, names = self.applied_to(status_quo).firms()
        return pd.Series(names[firm], index=offers.index, name="producer")

    def _all_levers(self) -> list[Lever]:
        return [one.metadata["lever"](one.name, getattr(self, one.name)) for one in fields(self)]

    def _levers(self) -> list[Lever]:
        """Those of the fields that are set, in the order of their channels."""
        defaults = {one.name: one.default for one in fields(self)}
        levers = [lever for lever in self._all_levers() if lever.value != defaults[lever.name] and lever.value != {}]
        return sorted(levers, key=lambda lever: list(Channel).index(lever.channel))


def _missing_sugar(offers: pd.DataFrame) -> str | None:
    if "sugar_oz" not in offers:
        return (
            "the data have no added sugar; give products a column sugar_oz in market tables or sugar_oz_per_litre in "
            "receipts, or set sugar_table for other data"
        )
    missing = offers["sugar_oz"].isna()
    if missing.any():
        return f"the added sugar of {offers.loc[missing, 'product'].iloc[0]} is missing"
    return None
