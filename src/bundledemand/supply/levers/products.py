"""The fields that change what is on offer, and so demand itself."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.core.characteristics import characteristic_column, characteristics_among
from bundledemand.core.errors import InputError
from bundledemand.reading.text import column_name
from bundledemand.supply.levers.base import Amounts, Names, in_words
from bundledemand.supply.terms import Channel, PricingTerms


class Remove(Names):
    channel = Channel.PRODUCT

    def apply(self, terms: PricingTerms) -> PricingTerms:
        withdrawn = terms.withdrawn | self.covered(terms)
        if withdrawn.all():
            raise InputError(f"Scenario: {self.name} leaves no product on sale. Leave at least one out of the list.")
        return replace(terms, withdrawn=withdrawn)

    def describe(self) -> str:
        return f"the withdrawal of {self.listed()}"


class Characteristics(Amounts):
    channel = Channel.PRODUCT
    advice = "Write it as {display: 0}, or as {display: {cola: 0}} for some products."

    def obstacle(self, offers: pd.DataFrame) -> str | None:
        known = characteristics_among(offers.columns)
        for name in self.value:
            if column_name(name) not in known:
                return (
                    f"the fit has no characteristic '{name}' that enters mean utility alone; "
                    f"it has {', '.join(known) or 'none'}; list it under the specification's characteristics"
                )
        return None

    def check_names(self, of_products: PricingTerms) -> None:
        for values in self.value.values():
            of_products.by_offer(values, self.name)

    def apply(self, terms: PricingTerms) -> PricingTerms:
        rises = {}
        for name, values in self.value.items():
            present = terms.offers[characteristic_column(column_name(name))].to_numpy()
            new = terms.by_offer(values, self.name, others=np.nan)
            rises[column_name(name)] = np.where(np.isnan(new), 0, new - present)
        return replace(terms, characteristic_rises={**terms.characteristic_rises, **rises})

    def describe(self) -> str:
        return ", ".join(f"{name} set to {in_words(values)}" for name, values in self.value.items())
