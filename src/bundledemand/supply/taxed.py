"""Pricing under a tax that is a share of the price."""

from itertools import pairwise

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.supply.interface import GRADIENT, PULL, QUANTITY, Demand


class Taxed:
    """Demand as its sellers see it when they keep only the share `kept` of each price that households pay.

    Profit is Σ kept × (price − cost / kept) × quantity, so a game is played with costs divided by `kept`.
    """

    def __init__(self, demand: Demand, kept: Floats) -> None:
        self._demand = demand
        self._kept = kept
        self.offers = demand.offers
        self.starts = demand.starts
        self.prices = demand.prices

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        self._demand.conditions(markets, prices, margins * self._kept, firm, out)
        _, rows = expand(self.starts, markets)
        kept = self._kept[rows]
        out[GRADIENT, rows] += (kept - 1) * out[QUANTITY, rows]
        out[QUANTITY, rows] *= kept
        out[PULL, rows] *= kept

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """At margins of zero the Hessian is twice the slopes, whose weight in it is the mean of two kept shares."""
        hessians = self._demand.curvature(markets, prices, margins * self._kept, firm, starts)
        at_zero = self._demand.curvature(markets, prices, np.zeros(len(margins)), firm, starts)
        for market, (start, end) in zip(markets, pairwise(starts), strict=True):
            kept = self._kept[self.starts[market] : self.starts[market + 1]]
            mean_kept = np.add.outer(kept, kept).ravel() / 2
            hessians[start:end] += (mean_kept - 1) * at_zero[start:end]
        return hessians
