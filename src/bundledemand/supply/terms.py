"""The terms on which firms set prices. A scenario changes them, and an industry finds the prices that follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.supply.conduct import RETAILER
from bundledemand.supply.names import looked_up


class Channel(Enum):
    """A way in which a scenario can act. Each field acts through one, and each model says which it has."""

    PRICE_RULE = "restrictions on prices"
    SUGAR_TAX = "taxes on added sugar"
    TAX = "taxes"
    OWNER = "changes of ownership"
    COST = "changes in costs"


@dataclass(frozen=True, eq=False, kw_only=True)
class PricingTerms:
    """All that firms take as given, apart from demand. Each array has an element for each offer.

    Attributes:
        offers: product, producer and units; and, where the model has them, offer_size, category and sugar_oz.
        units_sold: the volume that each offer sells at the observed prices, in units.
        costs: marginal costs, before tax.
        tax: money, on the whole of each offer.
        kept: the share of each price that an ad valorem tax leaves.
        linear: whether the offer's product must have one price per size.
        as_printed: whether those prices solve equation 53 as printed.
        owner: a place in `owner_names`, before any merger.
        owner_names: the names of the owners.
        merging: those of the owners who set their prices together.
        by_retailer: whether one retailer sets all prices, whoever owns the products.
        surplus_weight: what a price setter adds to its profit for each unit of consumer surplus.
    """

    offers: pd.DataFrame
    units_sold: Floats
    costs: Floats
    tax: Floats
    kept: Floats
    linear: Flags
    as_printed: bool = False
    owner: Ints
    owner_names: pd.Index
    merging: tuple[str, ...] = ()
    by_retailer: bool = False
    surplus_weight: float = 0.0

    @classmethod
    def status_quo(cls, offers: pd.DataFrame, costs: Floats, units_sold: Floats) -> Self:
        """Producers own their products, pay no tax, and set any prices they like."""
        owner, owner_names = offers["producer"].factorize()
        return cls(
            offers=offers,
            units_sold=units_sold,
            costs=costs,
            tax=np.zeros(len(offers)),
            kept=np.ones(len(offers)),
            linear=np.zeros(len(offers), dtype=bool),
            owner=owner,
            owner_names=owner_names,
        )

    def firms(self) -> tuple[Ints, pd.Index]:
        """Who sets each offer's price, as a place among the firms' names. A merged firm has its first member's."""
        if self.by_retailer:
            return np.zeros_like(self.owner), pd.Index([RETAILER])
        names = self.owner_names
        if self.merging:
            names = names.where(~names.isin(self.merging), self.merging[0])
        firm_of_owner, firm_names = names.factorize()
        return firm_of_owner[self.owner], firm_names

    def units_by_owner(self) -> pd.Series:
        """The volume that each owner sells, in the order of their names."""
        sold = sums(self.owner, np.nan_to_num(self.units_sold), len(self.owner_names))
        return pd.Series(sold, index=self.owner_names).sort_index()

    def by_offer(self, values: float | Mapping[str, float], field: str) -> Floats:
        """One number for all offers, or numbers by name and zero for the others. An error names the `field`."""
        if isinstance(values, Mapping):
            return looked_up(self.offers, values, field).astype(float).fillna(0).to_numpy()
        return np.full(len(self.offers), values)
