"""The terms on which firms set prices. A scenario changes them, and an industry finds the prices that follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.supply.conduct import RETAILER
from bundledemand.supply.interface import WelfareDemand
from bundledemand.supply.names import looked_up

AnyDemand = TypeVar("AnyDemand", bound=WelfareDemand)
# What a withdrawn offer loses in utility. Its probability then underflows to exactly zero, and unlike with an
# infinite loss no difference of utilities is undefined.
WITHDRAWN_UTILITY = -1e4


class Channel(Enum):
    """A way in which a scenario can act. Each field acts through one, and each model says which it has."""

    PRICE_RULE = "restrictions on prices"
    PACK_RULE = "packs of several sizes"
    FLOOR = "minimum prices"
    SUGAR_TAX = "taxes on added sugar"
    TAX = "taxes"
    MATCH = "taxes that are set by another scenario"
    OWNER = "changes of ownership"
    COST = "changes in costs"
    PRODUCT = "changes in products"
    IMPOSED = "imposed prices"


@dataclass(frozen=True, eq=False, kw_only=True)
class PricingTerms:
    """All that firms take as given, and what changes in demand. Each array has an element for each offer.

    Attributes:
        offers: product, producer and units; and, where the model has them, offer_size, category, sugar_oz,
            offer_packs, deal_saving and the characteristics.
        units_sold: the volume that each offer sells at the observed prices, in units.
        costs: marginal costs, before tax.
        tax: money, on the whole of each offer.
        kept: the share of each price that an ad valorem tax leaves.
        linear: whether the offer's product must have one price per size.
        as_printed: whether those prices solve equation 53 as printed.
        by_pack: whether the offer must cost the sum of its packs' prices.
        cap: the size beyond which the offer's product may have no further discount.
        floor: the offer's least price per size.
        owner: a place in `owner_names`, before any merger.
        owner_names: the names of the owners.
        merging: those of the owners who set their prices together.
        one_owner: whether all owners do.
        by_retailer: whether one retailer sets all prices, whoever owns the products.
        surplus_weight: what a price setter adds to its profit for each unit of consumer surplus.
        withdrawn: whether the offer is off the market.
        characteristic_rises: for each characteristic that changes, its new value less the observed one.
        imposed: whether prices are imposed, and no firm responds.
        price_factor: what an imposed price is multiplied by.
        passed_through: the share of the offer's taxes that is then added to it.
    """

    offers: pd.DataFrame
    units_sold: Floats
    costs: Floats
    tax: Floats
    kept: Floats
    linear: Flags
    as_printed: bool = False
    by_pack: Flags
    cap: Floats
    floor: Floats
    owner: Ints
    owner_names: pd.Index
    merging: tuple[str, ...] = ()
    one_owner: bool = False
    by_retailer: bool = False
    surplus_weight: float = 0.0
    withdrawn: Flags
    characteristic_rises: Mapping[str, Floats] = field(default_factory=dict)
    imposed: bool = False
    price_factor: Floats
    passed_through: Floats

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
            by_pack=np.zeros(len(offers), dtype=bool),
            cap=np.full(len(offers), np.inf),
            floor=np.full(len(offers), -np.inf),
            owner=owner,
            owner_names=owner_names,
            withdrawn=np.zeros(len(offers), dtype=bool),
            price_factor=np.ones(len(offers)),
            passed_through=np.ones(len(offers)),
        )

    def demand_from(self, observed: AnyDemand) -> AnyDemand:
        """Demand on these terms, which is the observed one unless products change."""
        if not (self.withdrawn.any() or self.characteristic_rises):
            return observed
        return observed.changed(np.where(self.withdrawn, WITHDRAWN_UTILITY, 0), self.characteristic_rises)

    @property
    def is_taxed(self) -> bool:
        return bool(self.tax.any() or (self.kept != 1).any())

    def taxes_on(self, prices: Floats) -> Floats:
        """What the taxes would add to these prices, were they passed on in full."""
        return (prices + self.tax) / self.kept - prices

    def firms(self) -> tuple[Ints, pd.Index]:
        """Who sets each offer's price, as a place among the firms' names. A merged firm has its first member's."""
        if self.by_retailer:
            return np.zeros_like(self.owner), pd.Index([RETAILER])
        names = self.owner_names
        if self.one_owner:
            return np.zeros_like(self.owner), names[:1]
        if self.merging:
            names = names.where(~names.isin(self.merging), self.merging[0])
        firm_of_owner, firm_names = names.factorize()
        return firm_of_owner[self.owner], firm_names

    def units_by_owner(self) -> pd.Series:
        """The volume that each owner sells, in the order of their names."""
        sold = sums(self.owner, np.nan_to_num(self.units_sold), len(self.owner_names))
        return pd.Series(sold, index=self.owner_names).sort_index()

    def by_offer(self, values: float | Mapping[str, float], name: str, others: float = 0.0) -> Floats:
        """One number for all offers, or numbers by name and `others` for the rest. An error has the field's `name`."""
        if isinstance(values, Mapping):
            return looked_up(self.offers, values, name).astype(float).fillna(others).to_numpy()
        return np.full(len(self.offers), values, dtype=float)
