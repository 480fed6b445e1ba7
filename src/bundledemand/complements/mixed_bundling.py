"""Mixed bundling, as a change of what is on offer. Each market gains a slot for each bundle that is offered."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.system import System, is_on_offer
from bundledemand.core.arrays import Flags, Floats, Ints


class BundleOffers(NamedTuple):
    """The bundles that get a price of their own.

    Attributes:
        bundles: Their numbers in the catalogue.
        holds: Markets × bundles × slots: the units of each product.
        seller: Markets × bundles: the code of their owner.
        available: Markets × bundles: whether all of their products are on sale.
    """

    bundles: Ints
    holds: Floats
    seller: Ints
    available: Flags

    def extended(self, values: Floats) -> Floats:
        """Values by market and slot, followed in each market by their sums over each bundle's units."""
        return np.concatenate([values, np.einsum("tbj,tj...->tb...", self.holds, values)], axis=1)


def with_bundle_offers(
    demand: ComplementsDemand, owner: pd.Series
) -> tuple[ComplementsDemand, Callable[[Floats], Floats]]:
    """The same demand once each bundle of one owner's products is an offer itself.

    Such a bundle becomes a product that combines with no other, at the sum of its parts' prices. The function that is
    also returned turns any amount for each old offer, such as its cost, into that sum for each new one.
    """
    owner_code, owner_names = owner.factorize()
    added = _bundles_of_one_owner(demand, owner_code, len(owner_names))
    system = _wider_system(demand.system, added)

    def over_parts(amounts: Floats) -> Floats:
        return added.extended(demand.padded(amounts))[system.present]

    offers = pd.concat([demand.offers.assign(producer=owner), _offer_rows(demand, added, owner_names)])
    market = np.append(demand.market, np.nonzero(added.available)[0])
    offers = offers.iloc[market.argsort(kind="stable")].reset_index(drop=True)
    offers["price"] = over_parts(demand.prices)

    # A bundle's synergy moves into its new slot's utility, and its parts can no longer be combined.
    slots = demand.delta.shape[1]
    delta = added.extended(demand.delta)
    delta[:, slots:] += demand.synergy[added.bundles].T
    synergy = demand.synergy.astype(float)
    synergy[added.bundles] = -np.inf

    result = ComplementsDemand(system, offers, delta, demand.price_coefficient, demand.coefficients, synergy)
    result.parts = added.holds
    return result, over_parts


def _bundles_of_one_owner(demand: ComplementsDemand, owner: Ints, owners: int) -> BundleOffers:
    """The bundles that have a single owner wherever they are available. `owner` is a code for each offer."""
    system = demand.system
    product = np.broadcast_to(system.product, system.present.shape)
    contents = system.catalogue.contents()
    units = contents.sum(axis=1)

    # Only a bundle that some owner could sell whole is looked at market by market.
    owns = np.zeros((system.catalogue.products, owners))
    owns[product[system.present], owner] = 1
    could_be_whole = ((contents @ owns) == units[:, None]).any(axis=1)
    candidates = np.flatnonzero(could_be_whole & is_on_offer(demand.synergy))

    holds = contents[candidates].toarray()[:, product].swapaxes(0, 1) * system.present[:, None]
    available = holds.sum(axis=2) == units[candidates]
    slot_owner = demand.padded(owner)[:, None]
    highest = np.where(holds > 0, slot_owner, -1).max(axis=2)
    lowest = np.where(holds > 0, slot_owner, owners).min(axis=2)
    kept = ((lowest == highest) | ~available).all(axis=0)
    return BundleOffers(candidates[kept], holds[:, kept], highest[:, kept], available[:, kept])


def _wider_system(system: System, added: BundleOffers) -> System:
    count = len(added.bundles)
    slots = system.present.shape[1]
    catalogue = system.catalogue
    x = added.extended(system.x)
    if system.bundle_x is not None:
        x[:, slots:] += system.bundle_x[added.bundles]
    new_products = np.broadcast_to(catalogue.products + np.arange(count), (len(system.product), count))
    return replace(
        system,
        present=np.hstack([system.present, added.available]),
        product=np.hstack([system.product, new_products]),
        x=x,
        catalogue=catalogue._replace(larger=np.pad(catalogue.larger, ((0, 0), (0, count)))),
    )


def _offer_rows(demand: ComplementsDemand, added: BundleOffers, owner_names: pd.Index) -> pd.DataFrame:
    """The new rows of `offers`, without their prices."""
    system = demand.system
    product = np.broadcast_to(system.product, system.present.shape)[system.present]
    names = pd.Series(demand.offers["product"].array, product).groupby(level=0).first()
    contents = system.catalogue.contents()
    labels = []
    for bundle in added.bundles:
        row = contents[[bundle]]
        labels.append("+".join(f"{names[j]}*{units:g}" for j, units in zip(row.indices, row.data, strict=True)))
    market, place = np.nonzero(added.available)
    return pd.DataFrame(
        {
            "market": demand.offers["market"].unique()[market],
            "product": pd.array(labels, dtype="str")[place],
            "producer": owner_names[added.seller[added.available]],
            "category": "bundle",
            "units": 1,
        }
    )
