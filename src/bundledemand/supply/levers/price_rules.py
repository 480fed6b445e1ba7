"""The fields that restrict which prices firms may set. `controls.py` turns them into what firms still choose."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.levers.base import Amounts, Lever, Names, in_words, missing_sugar
from bundledemand.supply.terms import Channel, PricingTerms

SUGARY = "sugary"


class _Products(Names):
    """Names, `all`, or `sugary` for the products with added sugar."""

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return missing_sugar(offers) if self.value == (SUGARY,) else None

    def covered(self, terms: PricingTerms) -> Flags:
        if self.value == (SUGARY,):
            return (terms.offers["sugar_oz"] > 0).to_numpy()
        return super().covered(terms)

    def listed(self) -> str:
        return "sugary products" if self.value == (SUGARY,) else super().listed()


class Linear(_Products):
    channel = Channel.PRICE_RULE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, linear=terms.linear | self.covered(terms))

    def describe(self) -> str:
        return f"linear prices for {self.listed()}"


class AsPrinted(Lever):
    channel = Channel.PRICE_RULE

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, as_printed=True)

    def describe(self) -> str:
        return "by equation 53 as printed"


class NoMultibuy(_Products):
    channel = Channel.PACK_RULE

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        if "offer_packs" not in offers or "deal_saving" not in offers:
            return (
                "the data do not say which packs make up an offer; build them from receipts with measure=exact, or "
                "give prices the columns offer_packs and deal_saving; where every unit is one pack, use linear"
            )
        return super().obstacle(offers)

    def check_names(self, of_products: PricingTerms) -> None:
        """A table of products has no packs, and names do not need them."""
        if not super().obstacle(of_products.offers):
            self.covered(of_products)

    def why_idle(self, status_quo: PricingTerms) -> str | None:
        if (status_quo.offers["deal_saving"][self.covered(status_quo)] > 0).any():
            return None
        return (
            "the data show no multi-buy deal there. One that the receipts' lines do not reveal can be "
            "listed under packs in shelf."
        )

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, by_pack=terms.by_pack | self.covered(terms))

    def describe(self) -> str:
        return f"no multi-buy deals on {self.listed()}"


class PortionCap(Amounts):
    channel = Channel.PACK_RULE
    advice = "It is a size, in units."
    allowed = "positive"

    def allows(self, number: float) -> bool:
        return number > 0

    def why_idle(self, status_quo: PricingTerms) -> str | None:
        if (sizes_of(status_quo.offers) > self.apply(status_quo).cap).any():
            return None
        return f"no offer is larger than it. {self.advice}"

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, cap=np.minimum(terms.cap, terms.by_offer(self.value, self.name, others=np.inf)))

    def describe(self) -> str:
        return f"no discount beyond a size in units of {in_words(self.value)}"


class PriceFloor(Amounts):
    channel = Channel.FLOOR
    advice = "It is in the money of your prices, per unit of size."
    allowed = "finite and not negative"

    def allows(self, number: float) -> bool:
        return 0 <= number < np.inf

    def check_against(self, status_quo: PricingTerms) -> None:
        offers = status_quo.offers
        self.require_in_proportion(status_quo.by_offer(self.value, self.name) * sizes_of(offers), offers)

    def why_idle(self, status_quo: PricingTerms) -> str | None:
        offers = status_quo.offers
        if (offers["price"] < self.apply(status_quo).floor * sizes_of(offers)).any():
            return None
        return f"no observed price is below it. {self.advice}"

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, floor=np.maximum(terms.floor, terms.by_offer(self.value, self.name, others=-np.inf)))

    def describe(self) -> str:
        return f"a minimum price per unit of {in_words(self.value)}"
