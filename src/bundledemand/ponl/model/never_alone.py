"""Observed bundles, under each treatment of products that a cell never buys alone (Appendix G)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, offsets, sums
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.choices import Bundles


class Observed(NamedTuple):
    """The bundles that were bought, and how far the treatment mattered.

    Attributes:
        bundles: after the treatment.
        bought_alone: cells by products: whether a single unit was bought.
        affected_share: the share of purchases that hold a product never bought alone.
    """

    bundles: Bundles
    bought_alone: Flags
    affected_share: float


def observed_bundles(tables: MarketTables, treatment: str) -> Observed:
    """The bundles bought, under one treatment of the products that a cell never buys alone.

    `split` cuts such products off their bundles, `drop` removes those bundles, and `exact` leaves them whole.
    Ratios are always to the observed trips without a purchase.
    """
    cell = tables.purchase_cell
    purchase, product, units = tables.contents
    trips = tables.purchases["trips"].to_numpy()
    outside = tables.markets["trips"].to_numpy() - tables.buying_trips
    bundles = Bundles(cell, trips / outside[cell], purchase, product, units)

    single = (sums(purchase, units, len(cell)) == 1)[purchase]
    alone = np.zeros((len(tables.markets), len(tables.products)), dtype=bool)
    nest = cell[purchase] * len(tables.products) + product
    alone.ravel()[nest[single]] = True
    stray = ~alone.ravel()[nest]
    affected = sums(purchase, stray, len(cell)) > 0
    if treatment == "drop":
        bundles = bundles.pick(np.flatnonzero(~affected))
    elif treatment == "split" and stray.any():
        bundles = _merge_equal(_split(bundles, stray))
    affected_share = float(trips[affected].sum() / trips.sum()) if len(trips) else 0.0
    return Observed(bundles, alone, affected_share)


def _split(bundles: Bundles, stray: Flags) -> Bundles:
    """Each stray edge becomes a bundle of its own; the rest of its bundle stays together."""
    order = np.argsort(2 * bundles.edge_bundle + stray, kind="stable")
    parent = bundles.edge_bundle[order]
    opens = stray[order] | (np.diff(parent, prepend=-1) > 0)
    return Bundles(
        cell=bundles.cell[parent[opens]],
        ratio=bundles.ratio[parent[opens]],
        edge_bundle=np.cumsum(opens) - 1,
        edge_product=bundles.edge_product[order],
        edge_units=bundles.edge_units[order],
    )


def _merge_equal(bundles: Bundles) -> Bundles:
    """Add up the ratios of bundles in one cell that have the same contents."""
    starts = offsets(bundles.edge_bundle, len(bundles.cell))
    offer = bundles.edge_product * (bundles.edge_units.max() + 1) + bundles.edge_units
    span = offer.max() + 1
    # Bundles are told apart one edge at a time: after round k, equal codes mean equal first k edges.
    code = bundles.cell.copy()
    unused = bundles.cell.max() + 1
    longer = np.arange(len(code))
    depth = 0
    while len(longer):
        inverse, distinct = pd.factorize(code[longer] * span + offer[starts[longer] + depth])
        code[longer] = unused + inverse
        unused += len(distinct)
        depth += 1
        longer = longer[starts[longer] + depth < starts[longer + 1]]
    ratio = sums(code, bundles.ratio, unused)[code]
    representative = np.full(unused, -1)
    representative[code] = np.arange(len(code))
    return bundles._replace(ratio=ratio).pick(np.sort(representative[representative >= 0]))
