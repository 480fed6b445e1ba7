"""Hessians of profit by finite differences, for demand models that supply only first derivatives."""

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.supply.interface import GRADIENT, Demand

STEP = 1e-5


def numerical_curvature(
    demand: Demand, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints
) -> Floats:
    """`Demand.curvature` by central differences: the k-th offer of every market is moved at once."""
    place, offer = expand(demand.starts, markets)
    first = demand.starts[markets]
    sizes = np.diff(demand.starts)[markets]
    flat = np.zeros(starts[-1])
    up = np.empty((3, len(prices)))
    down = np.empty((3, len(prices)))
    step = STEP * np.median(demand.prices)
    for k in range(sizes.max(initial=0)):
        has_kth = sizes > k
        change = np.zeros(len(prices))
        change[first[has_kth] + k] = step
        demand.conditions(markets[has_kth], prices + change, margins + change, firm, up)
        demand.conditions(markets[has_kth], prices - change, margins - change, firm, down)

        # The k-th column has an entry for each offer of the k-th offer's owner.
        rows = np.flatnonzero(has_kth[place])
        own_rows = rows[firm[offer[rows]] == firm[first[place[rows]] + k]]
        market = place[own_rows]
        responding = offer[own_rows]
        entries = starts[market] + (responding - first[market]) * sizes[market] + k
        flat[entries] = (up[GRADIENT, responding] - down[GRADIENT, responding]) / (2 * step)
    return flat
