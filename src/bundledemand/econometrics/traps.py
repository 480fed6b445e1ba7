"""Warnings that all three models share: too few clusters, and instruments that are the price itself."""

from collections.abc import Sequence

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import shortlist

# Below about this many, clustered errors are known to be too small (Cameron, Gelbach and Miller, 2008).
FEWEST_CLUSTERS = 30
# An instrument that leaves less of price's variance unexplained cannot leave out the part due to demand.
CLOSEST_FIT = 0.99


def few_clusters(count: int, remedy: str = "Cluster at a finer level, or bring more data.") -> list[str]:
    text = f"Too few clusters: {count}. With fewer than {FEWEST_CLUSTERS}, errors come out too small. {remedy}"
    return [text] * (count < FEWEST_CLUSTERS)


def price_copies(
    price: Floats, instruments: Floats, exogenous: Floats, names: Sequence[str], of: str = "price"
) -> list[str]:
    """Any fixed effects have been absorbed. What `exogenous` explains is left aside too."""
    both = np.column_stack([price, instruments])
    both -= exogenous @ np.linalg.lstsq(exogenous, both)[0]
    price, instruments = both[:, 0], both[:, 1:]
    variance, sizes = price @ price, np.linalg.norm(instruments, axis=0)
    if len(price) < 10 * len(names) or not variance > 0 or not sizes.any():
        return []
    scaled = instruments / np.where(sizes > 0, sizes, 1)
    culprits = [name for name, fit in zip(names, (price @ scaled) ** 2, strict=True) if fit > CLOSEST_FIT * variance]
    left = price - scaled @ np.linalg.lstsq(scaled, price)[0]
    if not culprits and left @ left >= (1 - CLOSEST_FIT) * variance:
        return []
    return [
        f"An instrument reproduces {of}: {shortlist(culprits) or 'a combination of them'} explains more than "
        f"{CLOSEST_FIT:.0%} of its variation, so the estimates treat price as exogenous. Remove it, unless price is."
    ]
