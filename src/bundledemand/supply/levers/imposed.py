"""The fields that impose prices, in place of an equilibrium."""

from dataclasses import replace

from bundledemand.supply.levers.base import LARGEST_RISE, Amounts, Proportions, in_words, numbers_in
from bundledemand.supply.terms import Channel, PricingTerms


class PriceChange(Proportions):
    channel = Channel.IMPOSED
    advice = "For a rise of 10%, write 0.1, and for a fall of 10%, -0.1."

    def apply(self, terms: PricingTerms) -> PricingTerms:
        factor = terms.price_factor * (1 + terms.by_offer(self.value, self.name))
        return replace(terms, imposed=True, price_factor=factor)

    def describe(self) -> str:
        if not any(numbers_in(self.value)):
            return "no response by firms"
        return f"an imposed proportional price change of {in_words(self.value)}"


class PassThrough(Amounts):
    channel = Channel.IMPOSED
    advice = "For 80%, write 0.8."
    allowed = f"from 0 to {LARGEST_RISE}"

    def allows(self, number: float) -> bool:
        return 0 <= number <= LARGEST_RISE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, imposed=True, passed_through=terms.by_offer(self.value, self.name, others=1.0))

    def describe(self) -> str:
        return f"an imposed pass-through of {in_words(self.value)}"
