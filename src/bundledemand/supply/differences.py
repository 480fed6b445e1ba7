"""Hessians of profit by finite differences, for demand models that supply only first derivatives."""

import numpy as np

from bundledemand.core.arrays import Floats, Ints, expand
from bundledemand.supply.interface import Demand

STEP = 1e-5


def numerical_curvature(
    demand: Demand, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints
) -> Floats:
    """`Demand.curvature` by central differences: the k-th offer of every market is moved at once."""
    place, offer = expand(demand.starts, markets)
    first, sizes = demand.starts[markets], np.diff(demand.starts)[markets]
    flat, up, down = np.zeros(starts[-1]), np.empty((3, len(prices))), np.empty((3, len(prices)))
    step = STEP * np.median(demand.prices)
    for k in range(sizes.max(initial=0)):
        change = np.zeros(len(prices))
        change[first[sizes > k] + k] = step
        demand.conditions(markets[sizes > k], prices + change, margins + change, firm, up)
        demand.conditions(markets[sizes > k], prices - change, margins - change, firm, down)
        rows = np.flatnonzero(sizes[place] > k)
        rows = rows[firm[offer[rows]] == firm[first[place[rows]] + k]]
        market, moved = place[rows], offer[rows]
        flat[starts[market] + (moved - first[market]) * sizes[market] + k] = (up[1, moved] - down[1, moved]) / (
            2 * step
        )
    return flat
