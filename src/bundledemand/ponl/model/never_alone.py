"""Observed bundles, under each treatment of products that a cell never buys alone (Appendix G)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, offsets, sums
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.choices import Bundles


class Observed(NamedTuple):
    """`bought_alone` is a matrix of cells by products. `affected_share` is a share of the trips with a purchase."""

    bundles: Bundles
    bought_alone: Flags
    affected_share: float


def observed_bundles(tables: MarketTables, treatment: str) -> Observed:
    """`split` cuts such products off their bundles, `drop` removes those bundles, `exact` leaves them whole.

    Ratios are always to the observed trips without a purchase.
    """
    cell, (purchase, product, units) = tables.purchase_cell, tables.contents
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
    return Observed(bundles, alone, float(trips[affected].sum() / trips.sum()) if len(trips) else 0.0)


def _split(bundles: Bundles, stray: Flags) -> Bundles:
    """Each stray edge becomes a bundle of its own; the rest of its bundle stays together."""
    order = np.argsort(2 * bundles.edge_bundle + stray, kind="stable")
    parent = bundles.edge_bundle[order]
    opens = stray[order] | (np.diff(parent, prepend=-1) > 0)
    return Bundles(
        bundles.cell[parent[opens]],
        bundles.ratio[parent[opens]],
        np.cumsum(opens) - 1,
        bundles.edge_product[order],
        bundles.edge_units[order],
    )


def _merge_equal(bundles: Bundles) -> Bundles:
    """Add up the ratios of bundles in one cell that have the same contents."""
    starts = offsets(bundles.edge_bundle, len(bundles.cell))
    offer = bundles.edge_product * (bundles.edge_units.max() + 1) + bundles.edge_units
    # Bundles are told apart one edge at a time: after round k, equal codes mean equal first k edges.
    code, unused = bundles.cell.copy(), bundles.cell.max() + 1
    longer, depth, span = np.arange(len(code)), 0, offer.max() + 1
    while len(longer):
        inverse, distinct = pd.factorize(code[longer] * span + offer[starts[longer] + depth])
        code[longer] = unused + inverse
        unused, depth = unused + len(distinct), depth + 1
        longer = longer[starts[longer] + depth < starts[longer + 1]]
    ratio = sums(code, bundles.ratio, unused)[code]
    representative = np.full(unused, -1)
    representative[code] = np.arange(len(code))
    return bundles._replace(ratio=ratio).pick(np.sort(representative[representative >= 0]))
