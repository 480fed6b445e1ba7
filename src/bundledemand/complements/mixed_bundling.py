"""Mixed bundling, as a change of what is on offer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.complements.catalogue import BundleList
from bundledemand.complements.demand import ComplementsDemand
from bundledemand.core.arrays import Floats


def with_bundle_offers(demand: ComplementsDemand, owner: pd.Series, costs: Floats) -> tuple[ComplementsDemand, Floats]:
    """The same demand, and costs, once each bundle of one owner's products is an offer itself.

    Such a bundle becomes a product that combines with no other, at the sum of its parts' prices and costs.
    """
    system, offers, catalogue = demand.system, demand.offers, demand.system.catalogue
    products, slots = catalogue.larger.shape[1], system.present.shape[1]
    product = np.broadcast_to(system.product, system.present.shape)
    code, names = owner.factorize()
    owns = np.zeros((products, len(names)))
    owns[product[system.present], code] = 1
    contents = catalogue.contents()
    units = contents.sum(axis=1)
    # Those that some owner could sell whole, in some market.
    whole = np.flatnonzero(((contents @ owns) == units[:, None]).any(axis=1) & np.isfinite(demand.synergy))
    holds = contents[whole].toarray()[:, product].swapaxes(0, 1) * system.present[:, None]
    codes = demand.padded(code)[:, None]
    seller = np.where(holds > 0, codes, -1).max(axis=2)
    available = holds.sum(axis=2) == units[whole]
    everywhere = ((np.where(holds > 0, codes, len(names)).min(axis=2) == seller) | ~available).all(axis=0)
    whole, holds, seller, available = (
        whole[everywhere],
        holds[:, everywhere],
        seller[:, everywhere],
        available[:, everywhere],
    )

    def extended(values: Floats) -> Floats:
        return np.concatenate([values, np.einsum("tbj,tj...->tb...", holds, values)], axis=1)

    present = np.hstack([system.present, available])
    labels = pd.Series(offers["product"].array, product[system.present]).groupby(level=0).first()
    named = [
        "+".join(f"{labels[j]}*{n:g}" for j, n in zip(row.indices, row.data, strict=True))
        for row in (contents[[b]] for b in whole)
    ]
    market, bundle = np.nonzero(available)
    added = pd.DataFrame(
        {
            "market": offers["market"].unique()[market],
            "product": pd.array(named, dtype="str")[bundle],
            "producer": names[seller[available]],
            "category": "bundle",
            "units": 1,
        }
    )
    order = np.argsort(
        np.concatenate(
            [demand.market * (slots + len(whole)) + demand.slot, market * (slots + len(whole)) + slots + bundle]
        )
    )
    frame = pd.concat([offers.assign(producer=owner), added]).iloc[order].reset_index(drop=True)
    x = extended(system.x)
    if system.bundle_x is not None:
        x[:, slots:] += system.bundle_x[whole]
    wider = replace(
        system,
        present=present,
        product=np.hstack(
            [system.product, np.broadcast_to(products + np.arange(len(whole)), (len(system.product), len(whole)))]
        ),
        x=x,
        catalogue=BundleList(catalogue.first, catalogue.second, np.pad(catalogue.larger, ((0, 0), (0, len(whole))))),
    )
    delta = extended(demand.delta) + np.append(np.zeros(slots), demand.synergy[whole])
    synergy = np.where(np.isin(np.arange(len(units)), whole), -np.inf, demand.synergy)
    frame["price"] = extended(demand.padded(demand.prices))[present]
    result = ComplementsDemand(wider, frame, delta, demand.price_coefficient, demand.coefficients, synergy)
    result.parts = holds
    return result, extended(demand.padded(costs))[present]
