"""The fields that levy a tax, and those that set its rate by another scenario."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.levers.base import Amounts, Lever, Proportions, in_words, missing_sugar
from bundledemand.supply.terms import Channel, PricingTerms


class Tax(Amounts):
    """A tax of any kind, which `match` scales and `pass_through` adds to prices."""


class _InMoney(Tax):
    """A tax whose range depends on the prices in the data."""

    def check_against(self, status_quo: PricingTerms) -> None:
        self.require_in_proportion(self.apply(status_quo).tax - status_quo.tax, status_quo.offers)


class SugarTax(_InMoney):
    channel = Channel.SUGAR_TAX
    advice = "It is in the money of your prices, per ounce of added sugar; for one cent, write 0.01."

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return missing_sugar(offers)

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, tax=terms.tax + self.value * terms.offers["sugar_oz"].to_numpy())

    def describe(self) -> str:
        return f"a tax of {self.value:.4g} per ounce of added sugar"


class UnitTax(_InMoney):
    channel = Channel.TAX
    advice = "It is in money per unit; for a tax of 10%, write ad_valorem_tax=0.1."

    def apply(self, terms: PricingTerms) -> PricingTerms:
        per_unit = terms.by_offer(self.value, self.name)
        return replace(terms, tax=terms.tax + per_unit * sizes_of(terms.offers))

    def describe(self) -> str:
        return f"a tax per unit of {in_words(self.value)}"


class AdValoremTax(Tax, Proportions):
    channel = Channel.TAX
    advice = "For a tax of 10%, write 0.1."

    def apply(self, terms: PricingTerms) -> PricingTerms:
        return replace(terms, kept=terms.kept / (1 + terms.by_offer(self.value, self.name)))

    def describe(self) -> str:
        return f"an ad valorem tax of {in_words(self.value)}"


class SameSugarAs(Lever):
    channel = Channel.SUGAR_TAX

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return missing_sugar(offers)

    def apply(self, terms: PricingTerms) -> PricingTerms:
        """It acts through `sugar_tax`, for which `matching.py` searches."""
        return terms

    def describe(self) -> str:
        return f"set to cut added sugar as {self.value} does"


class MatchedTax(Lever):
    channel = Channel.MATCH
    advice = "Write it as {scenario: NAME, measure: volume}."

    def checked(self) -> Any:
        if not self.value:
            return {}
        if "scenario" not in self.value or not self.value.keys() <= {"scenario", "measure"}:
            raise InputError(f"Scenario: {self.name} is {dict(self.value)!r}. {self.advice}")
        return {"measure": "volume", **self.value}

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        return missing_sugar(offers) if self.value["measure"].startswith("sugar_oz") else None

    def apply(self, terms: PricingTerms) -> PricingTerms:
        """It acts through the scenario's taxes, for whose scale `matching.py` searches."""
        return terms

    def describe(self) -> str:
        return f"set to change {self.value['measure']} as {self.value['scenario']} does"
