"""A policy or a change of market structure, as a user declares it.

Each field of `Scenario` names a `Lever`, which checks its value, applies it to the `PricingTerms` and puts it in words.
Nothing else lists the fields. To add one, write its lever, and give `Scenario` the field and a line under `Args:`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.fields import require_types
from bundledemand.supply.levers.base import Amounts, Lever, with_numbers
from bundledemand.supply.levers.firms import CostChange, Merge, Owners
from bundledemand.supply.levers.imposed import PassThrough, PriceChange
from bundledemand.supply.levers.price_rules import AsPrinted, Linear, NoMultibuy, PortionCap, PriceFloor
from bundledemand.supply.levers.products import Characteristics, Remove
from bundledemand.supply.levers.taxes import AdValoremTax, MatchedTax, SameSugarAs, SugarTax, Tax, UnitTax
from bundledemand.supply.terms import Channel, PricingTerms

# One number for all products, or numbers by name.
ByName = float | Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A policy or a change of market structure. Any of the fields may be combined.

    Names are of products or of producers, and in Wang's model also of categories. A product's own entry comes first.
    A name that stands for different products in two of these ways is refused: write `product=W` or `producer=W`. A
    whole number stands for the name that it spells. A tax in money, or a floor, may be at most ten times a
    product's price. The paper has `linear`, `as_printed`, `sugar_tax` and `same_sugar_as`; the others are ours.

    Args:
        linear: The products that must have one price per size: `all`, `sugary`, or a list of names.
        as_printed: Whether those prices solve equation 53 as printed, which is not the profit maximum.
        sugar_tax: A tax, in money per ounce of added sugar.
        unit_tax: A tax, in money per unit of true size, for all products or by name.
        ad_valorem_tax: A tax that is a share of the price before it, such as 0.1, for all products or by name. It
            is above -1 and at most 3.
        merge: Producers that set their prices together, or `two largest` by volume sold, or `all`.
        owners: A new owner for each name.
        cost_change: The proportional change in marginal costs, from -1 to 3, for all products or by name.
        same_sugar_as: Another scenario's name. The sugar tax is then set to cut added sugar by as much.
        no_multibuy: The products of which several packs must cost that many times one: `all`, `sugary`, or a list of
            names. Firms reset each pack's price, so a larger pack may stay cheaper per size.
        price_floor: The least price per unit of true size, tax included, for all products or by name.
        portion_cap: A size in units, for all products or by name. Larger offers cost the same per size as the
            largest offer within it.
        remove: The products that are withdrawn, with every bundle that holds them.
        characteristics: New values of the fit's characteristics, each for all products or by name.
        price_change: Proportional changes in prices, above -1 and at most 3, for all products or by name. They are
            imposed, and no firm responds. With 0, any other field takes effect without a response.
        pass_through: The share of the scenario's taxes that is added to prices, from 0 to 3, in place of an
            equilibrium. Where it is given by name, it is 1 for the other products.
        match: Another scenario's name under `scenario`, and a `measure`, by default `volume`. This scenario's taxes
            are then scaled until the total of that measure is the same in both.

    Example:
        >>> Scenario(linear="all", merge=["North", "South"]).describe()
        'linear prices for all products, a merger of North and South'
    """

    linear: str | Sequence[str] = field(default=(), metadata={"lever": Linear})
    as_printed: bool = field(default=False, metadata={"lever": AsPrinted})
    sugar_tax: float = field(default=0.0, metadata={"lever": SugarTax})
    unit_tax: ByName = field(default=0.0, metadata={"lever": UnitTax})
    ad_valorem_tax: ByName = field(default=0.0, metadata={"lever": AdValoremTax})
    merge: str | Sequence[str] = field(default=(), metadata={"lever": Merge})
    owners: Mapping[str, str] = field(default_factory=dict, metadata={"lever": Owners})
    cost_change: ByName = field(default=0.0, metadata={"lever": CostChange})
    same_sugar_as: str | None = field(default=None, metadata={"lever": SameSugarAs})
    no_multibuy: str | Sequence[str] = field(default=(), metadata={"lever": NoMultibuy})
    price_floor: ByName = field(default=0.0, metadata={"lever": PriceFloor})
    portion_cap: ByName | None = field(default=None, metadata={"lever": PortionCap})
    remove: str | Sequence[str] = field(default=(), metadata={"lever": Remove})
    characteristics: Mapping[str, ByName] = field(default_factory=dict, metadata={"lever": Characteristics})
    price_change: ByName | None = field(default=None, metadata={"lever": PriceChange})
    pass_through: ByName | None = field(default=None, metadata={"lever": PassThrough})
    match: Mapping[str, str] = field(default_factory=dict, metadata={"lever": MatchedTax})

    def __post_init__(self) -> None:
        require_types(self, {lever.name: lever.advice for lever in self._all_levers()})
        for lever in self._all_levers():
            object.__setattr__(self, lever.name, lever.checked())
        self._check_combination()

    def _check_combination(self) -> None:
        """Refuse fields that together leave the answer open."""
        if self.match and self.same_sugar_as is not None:
            raise InputError("Scenario: match and same_sugar_as both set the tax. Keep one.")
        is_taxed = bool(self._taxes()) or self.same_sugar_as is not None
        if is_taxed and self.price_change is not None and self.pass_through is None:
            raise InputError(
                "Scenario: price_change lets no firm respond, so it leaves open who bears the tax. Add pass_through: "
                "1 to add the tax to prices, or 0 to leave it with the sellers."
            )

    @property
    def refers_to(self) -> str | None:
        """The name of the scenario by which this one's tax is set, if there is one."""
        return self.match.get("scenario", self.same_sugar_as)

    def require_own_rates(self) -> None:
        """Refuse a scenario that cannot be solved alone."""
        if self.refers_to is not None:
            raise InputError(f"A scenario with {self._referring} needs the one it refers to: give both to solve_all.")

    @property
    def _referring(self) -> str:
        return "match" if self.match else "same_sugar_as"

    def with_taxes_times(self, factor: float) -> Self:
        """The scenario with all of its taxes scaled.

        Args:
            factor: What each tax is multiplied by.

        Returns:
            The new scenario.
        """
        scaled = {tax.name: with_numbers(tax.value, times=factor) for tax in self._taxes()}
        return replace(self, **scaled)

    def with_amount(self, name: str, amount: float) -> Self:
        """The scenario with another number in one field.

        Args:
            name: A field that holds a number. Where it holds numbers by name, each of them is replaced.
            amount: The new number.

        Returns:
            The new scenario.
        """
        levers = {lever.name: lever for lever in self._all_levers() if isinstance(lever, Amounts)}
        if name not in levers:
            raise InputError(f"Scenario: '{name}' is no field that holds a number. {suggestion(name, levers)}")
        return replace(self, **{name: with_numbers(levers[name].value, plus=amount)})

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
        ones = np.ones(len(offers))
        status_quo = PricingTerms.status_quo(offers, costs=ones, units_sold=ones)
        for lever in self._levers():
            lever.check_names(status_quo)

    def check_amounts(self, status_quo: PricingTerms) -> None:
        """Refuse a tax that is out of all proportion to the observed prices, as one in cents is to prices in euros.

        Args:
            status_quo: The terms on which the observed prices were set.
        """
        for lever in self.settled(status_quo)._levers():
            lever.check_against(status_quo)

    def idle_fields(self, status_quo: PricingTerms) -> dict[str, str]:
        """The restrictions that the observed prices already meet.

        Args:
            status_quo: The terms on which the observed prices were set.

        Returns:
            For each such field, why it changes nothing by itself.
        """
        reasons = {lever.name: lever.why_idle(status_quo) for lever in self._levers()}
        return {name: reason for name, reason in reasons.items() if reason}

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

    def _taxes(self) -> list[Lever]:
        return [lever for lever in self._levers() if isinstance(lever, Tax)]

    def _all_levers(self) -> list[Lever]:
        return [one.metadata["lever"](one.name, getattr(self, one.name)) for one in fields(self)]

    def _levers(self) -> list[Lever]:
        """Those of the fields that are set, in the order of their channels."""
        defaults = {one.name: one.default for one in fields(self)}
        levers = [lever for lever in self._all_levers() if lever.value != defaults[lever.name] and lever.value != {}]
        return sorted(levers, key=lambda lever: list(Channel).index(lever.channel))


def check_references(scenarios: Mapping[str, Scenario]) -> None:
    """A scenario that `match` or `same_sugar_as` names must be among `scenarios`, and refer to no other itself."""
    targets = [name for name, scenario in scenarios.items() if scenario.refers_to is None]
    problems = Problems()
    for name, scenario in scenarios.items():
        like = scenario.refers_to
        if like is not None and like not in targets:
            problems.add(f"Scenario {name}: {scenario._referring} cannot be '{like}'. {suggestion(like, targets)}")
        if scenario.match and not scenario._taxes():
            problems.add(f"Scenario {name}: match scales a tax, but there is none. Add one, such as unit_tax: 0.1.")
    problems.raise_if_any()


def referred_to_first(scenarios: Mapping[str, Scenario]) -> list[str]:
    """The names, in an order in which the scenarios can be solved."""
    return sorted(scenarios, key=lambda name: scenarios[name].refers_to is not None)
