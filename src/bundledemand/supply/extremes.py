"""Equilibrium prices that the data cannot speak to: those far outside the observed ones.

A ban rightly gives a large offer the price per size of a small one, so an offer's own observed price is too narrow
a yardstick. Its product's dearest price is too wide a one, since a single mislabelled pack sets it. A price is
therefore compared with both its own and those per size at which most of its product's purchases were made.

An offer that is hardly bought, and then only beside other products, can move far without moving any result. Such
offers count only where, together, they hold more than a sliver of their product's purchases in the market.
"""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.supply.interface import FAR, Demand, sizes_of

# The share of a product's purchases that is too small to count: at each end of its prices, or in a market.
TAIL = 0.05


def far_from_observed(demand: Demand, quantities: Floats, prices: Floats) -> Flags:
    """Whether each of `prices` is `FAR` times beyond those observed, at which the offers sold `quantities`.

    A negative price is counted as such, and not here.
    """
    raised = prices > FAR * demand.prices
    cut = (prices >= 0) & (prices < demand.prices / FAR)
    if not (raised | cut).any():
        return raised
    lowest, highest = _usual_prices(demand, quantities)
    far = (raised & (prices > FAR * highest)) | (cut & (prices < lowest / FAR))
    sold = np.nan_to_num(quantities)
    purchases = demand.offers[["market", "product"]].assign(far=sold * far, all=sold)
    totals = purchases.groupby(["market", "product"], observed=True).transform("sum")
    return far & (totals["far"] >= TAIL * totals["all"]).to_numpy()


def _usual_prices(demand: Demand, quantities: Floats) -> tuple[Floats, Floats]:
    """What each offer would cost at the lowest, and at the highest, usual price per size of its product."""
    sizes = sizes_of(demand.offers)
    product = demand.offers["product"].factorize()[0]
    rows = pd.DataFrame({"product": product, "per_size": demand.prices / sizes, "sold": np.nan_to_num(quantities)})
    rows = rows.sort_values("per_size")
    sold = rows.groupby("product")["sold"]
    sold_up_to = sold.cumsum()
    total = sold.transform("sum")

    def quantile(share: float) -> Floats:
        per_size = rows[sold_up_to >= share * total].groupby("product")["per_size"].first()
        return per_size.reindex(product).to_numpy() * sizes

    return quantile(TAIL), quantile(1 - TAIL)
