"""What a price setter maximises, where that is not plain profit."""

from itertools import pairwise

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.supply.interface import GRADIENT, PULL, QUANTITY, WelfareDemand


class Objective:
    """Demand, with the derivatives of Σ kept × (price − cost / kept) × quantity + w × consumer surplus.

    A game is therefore played with costs divided by `kept`. The row `QUANTITY` of the conditions is times `kept` too.

    Args:
        demand: the demand, whose derivatives are those of plain profit.
        kept: the share of each price that an ad valorem tax leaves to the seller.
        surplus_weight: w.
    """

    def __init__(self, demand: WelfareDemand, kept: Floats, surplus_weight: float) -> None:
        self._demand = demand
        self._kept = kept
        self._is_profit = surplus_weight == 0 and bool((kept == 1).all())
        self.surplus_weight = surplus_weight
        self.offers = demand.offers
        self.starts = demand.starts
        self.prices = demand.prices

    def surplus(self, markets: Ints, prices: Floats) -> Floats:
        return self._demand.surplus(markets, prices)

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        """Consumer surplus falls with a price by the quantity that is bought."""
        if self._is_profit:
            self._demand.conditions(markets, prices, margins, firm, out)
            return
        self._demand.conditions(markets, prices, margins * self._kept, firm, out)
        _, rows = expand(self.starts, markets)
        kept = self._kept[rows]
        out[GRADIENT, rows] += (kept - 1 - self.surplus_weight) * out[QUANTITY, rows]
        out[QUANTITY, rows] *= kept
        out[PULL, rows] *= kept

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """At margins of zero the Hessian is twice the slopes.

        Their weight in it is the mean of two kept shares, and the Hessian of consumer surplus is minus the slopes.
        """
        if self._is_profit:
            return self._demand.curvature(markets, prices, margins, firm, starts)
        hessians = self._demand.curvature(markets, prices, margins * self._kept, firm, starts)
        at_zero = self._demand.curvature(markets, prices, np.zeros(len(margins)), firm, starts)
        for market, (start, end) in zip(markets, pairwise(starts), strict=True):
            kept = self._kept[self.starts[market] : self.starts[market + 1]]
            mean_kept = np.add.outer(kept, kept).ravel() / 2
            hessians[start:end] += (mean_kept - 1 - self.surplus_weight / 2) * at_zero[start:end]
        return hessians
