"""Pricing under a tax that is a share of the price."""

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.supply.interface import Demand


class Taxed:
    """Demand as its sellers see it when they keep only the share `kept` of each price that households pay.

    Profit is Σ kept × (price − cost / kept) × quantity, so a game is played with costs divided by `kept`.
    """

    def __init__(self, demand: Demand, kept: Floats) -> None:
        self._demand, self._kept = demand, kept
        self.offers, self.starts, self.prices = demand.offers, demand.starts, demand.prices

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        self._demand.conditions(markets, prices, margins * self._kept, firm, out)
        rows = expand(self.starts, markets)[1]
        out[1, rows] += (self._kept[rows] - 1) * out[0, rows]
        out[::2, rows] *= self._kept[rows]

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """At margins of zero the Hessian is twice the slopes, whose weight in it is the mean of two kept shares."""
        blocks = (self._kept[self.starts[market] : self.starts[market + 1]] for market in markets)
        lost = np.concatenate([np.zeros(0), *(np.add.outer(kept, kept).ravel() / 2 - 1 for kept in blocks)])
        whole, at_zero = (
            self._demand.curvature(markets, prices, values, firm, starts)
            for values in (margins * self._kept, np.zeros(len(margins)))
        )
        return whole + lost * at_zero
