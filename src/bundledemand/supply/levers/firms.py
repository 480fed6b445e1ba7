"""The fields that change who owns the products, and what they cost to supply."""

from dataclasses import replace

import pandas as pd

from bundledemand.supply.levers.base import ALL, LARGEST_RISE, Amounts, Lever, Names, in_words
from bundledemand.supply.names import looked_up, producers_named
from bundledemand.supply.terms import Channel, PricingTerms

LARGEST = "two largest"


class Merge(Names):
    channel = Channel.OWNER

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        if self.value in ((LARGEST,), (ALL,)) and offers["producer"].nunique() < 2:
            return "there is only one producer"
        return None

    def settled(self, terms: PricingTerms) -> tuple[str, ...]:
        """`all` stays, since it also takes in the owners that the same scenario creates."""
        if self.value == (ALL,):
            return self.value
        if self.value == (LARGEST,):
            return tuple(sorted(terms.units_by_owner().nlargest(2).index))
        return producers_named(self.value, set(terms.owner_names), f"Scenario, {self.name}")

    def apply(self, terms: PricingTerms) -> PricingTerms:
        if self.value == (ALL,):
            return replace(terms, one_owner=True)
        return replace(terms, merging=self.value)

    def describe(self) -> str:
        return "a merger of all producers" if self.value == (ALL,) else f"a merger of {' and '.join(self.value)}"


class Owners(Lever):
    channel = Channel.OWNER

    def apply(self, terms: PricingTerms) -> PricingTerms:
        present = pd.Series(terms.owner_names[terms.owner], index=terms.offers.index)
        named = looked_up(terms.offers, self.value, self.name)
        owner, owner_names = present.mask(named.notna(), named).factorize()
        return replace(terms, owner=owner, owner_names=owner_names)

    def describe(self) -> str:
        return " and ".join(f"{name} owned by {owner}" for name, owner in self.value.items())


class CostChange(Amounts):
    channel = Channel.COST
    advice = "For a rise of 10%, write 0.1, and for a fall of 10%, -0.1."
    allowed = f"from -1 to {LARGEST_RISE}"

    def allows(self, number: float) -> bool:
        return -1 <= number <= LARGEST_RISE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, costs=terms.costs * (1 + terms.by_offer(self.value, self.name)))

    def describe(self) -> str:
        return f"a proportional cost change of {in_words(self.value)}"
