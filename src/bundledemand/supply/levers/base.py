"""What all fields of a scenario have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bundledemand.core.amounts import require_tax_in_range
from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError
from bundledemand.supply.terms import Channel, PricingTerms

ALL = "all"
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

    def check_names(self, of_products: PricingTerms) -> None:
        """Refuse unknown names, given terms with one offer for each product."""
        if not self.obstacle(of_products.offers):
            replace(self, value=self.settled(of_products)).apply(of_products)

    def check_against(self, status_quo: PricingTerms) -> None:
        """Refuse a value that is out of all proportion to the observed prices."""

    def why_idle(self, status_quo: PricingTerms) -> str | None:
        """Why the field alone would change nothing, if the observed prices already meet it."""
        return None

    def settled(self, terms: PricingTerms) -> Any:
        """The value, once the status quo has decided what a phrase such as `two largest` stands for."""
        return self.value

    def apply(self, terms: PricingTerms) -> PricingTerms:
        """The terms, changed by the settled value. Levers add to each other, and none may depend on coming first."""
        raise NotImplementedError

    def describe(self) -> str:
        """A phrase for the notes of a table."""
        raise NotImplementedError


class Names(Lever):
    """A list of names, for which one name may stand."""

    def checked(self) -> tuple[str, ...]:
        return (self.value,) if isinstance(self.value, str) else tuple(self.value)

    def covered(self, terms: PricingTerms) -> Flags:
        """The offers that the names stand for."""
        if self.value == (ALL,):
            return np.ones(len(terms.offers), dtype=bool)
        return terms.by_offer(dict.fromkeys(self.value, 1.0), self.name) > 0

    def listed(self) -> str:
        return "all products" if self.value == (ALL,) else ", ".join(self.value)


class Amounts(Lever):
    """A number, or numbers by name, each of which must be in a range."""

    # The range, in words.
    allowed: ClassVar[str] = "finite"

    def allows(self, number: float) -> bool:
        return bool(np.isfinite(number))

    def checked(self) -> Any:
        if not all(map(self.allows, numbers_in(self.value))):
            raise InputError(f"Scenario: {self.name} is {self.value!r}, but must be {self.allowed}. {self.advice}")
        return self.value

    def require_in_proportion(self, money: Floats, offers: pd.DataFrame) -> None:
        """Refuse an amount of `money` on each offer that is out of all proportion to some product's median price."""
        by_product = (money / offers["price"]).abs().groupby(offers["product"], observed=True).median()
        place = f"Scenario: {self.name} is {self.value!r}"
        require_tax_in_range(by_product.max(), place, by_product.idxmax(), self.advice)


class Proportions(Amounts):
    """Proportional changes in prices, which must leave them positive."""

    allowed = f"above -1 and at most {LARGEST_RISE}"

    def allows(self, number: float) -> bool:
        return -1 < number <= LARGEST_RISE


def numbers_in(value: Any) -> list[float]:
    """The number, or all those in a mapping, or none."""
    if isinstance(value, Mapping):
        return [number for entry in value.values() for number in numbers_in(entry)]
    return [] if value is None else [value]


def with_numbers(value: Any, *, times: float = 0.0, plus: float = 0.0) -> Any:
    """The number, or the mapping with each of its numbers, multiplied by `times` and then raised by `plus`."""
    if isinstance(value, Mapping) and value:
        return {name: with_numbers(entry, times=times, plus=plus) for name, entry in value.items()}
    return float((value or 0.0) * times + plus)


def in_words(amounts: float | Mapping[str, float], form: str = ".4g") -> str:
    """`0.1`, or `0.1 for cola and 0.2 for lemon`."""
    if isinstance(amounts, Mapping):
        return " and ".join(f"{amount:{form}} for {name}" for name, amount in amounts.items())
    return f"{amounts:{form}}"


def missing_sugar(offers: pd.DataFrame) -> str | None:
    """Why the offers' added sugar is not known, if it is not."""
    if "sugar_oz" not in offers:
        return (
            "the data have no added sugar; give products a column sugar_oz in market tables or sugar_oz_per_litre in "
            "receipts, or set sugar_table for other data"
        )
    missing = offers["sugar_oz"].isna()
    if missing.any():
        return f"the added sugar of {offers.loc[missing, 'product'].iloc[0]} is missing"
    return None
