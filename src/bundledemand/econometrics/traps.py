"""Notices that the models share, and two checks that all make: for too few clusters, and for copies of price."""

from collections.abc import Sequence

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity

# Below about this many, clustered errors are known to be too small (Cameron, Gelbach and Miller, 2008).
FEWEST_CLUSTERS = 30
# An instrument that leaves less of price's variance unexplained cannot leave out the part due to demand.
CLOSEST_FIT = 0.99
# With fewer rows for each instrument, they could fit price closely by chance.
FEWEST_ROWS_PER_INSTRUMENT = 10

FEW_CLUSTERS = NoticeKind("few_clusters", Severity.CARE, "there are too few clusters")
PRICE_COPY = NoticeKind("instrument_reproduces_price", Severity.GRAVE, "an instrument reproduces price")
NOT_ESTIMATED = NoticeKind("not_estimated", Severity.GRAVE, "it could not be estimated")
NOT_CONVERGED = NoticeKind("not_converged", Severity.GRAVE, "the estimation has not converged")
WEAK_INSTRUMENTS = NoticeKind("weak_instruments", Severity.CARE, "the instruments are weak")
OVERIDENTIFICATION = NoticeKind(
    "overidentification_rejected", Severity.CARE, "the over-identifying restrictions are rejected"
)
DEMAND_RISES = NoticeKind("demand_does_not_fall", Severity.GRAVE, "some demand does not fall with price")
DEMAND_RISES_FOR_SOME = NoticeKind(
    "demand_rises_for_some", Severity.CARE, "demand rises with price for some households"
)


def few_clusters(count: int, remedy: str = "Cluster at a finer level, or bring more data.") -> list[Notice]:
    """A notice, if there are too few clusters for their errors to be trusted."""
    if count >= FEWEST_CLUSTERS:
        return []
    text = f"Too few clusters: {count}. With fewer than {FEWEST_CLUSTERS}, errors come out too small. {remedy}"
    return [FEW_CLUSTERS(text)]


def price_copies(
    price: Floats, instruments: Floats, exogenous: Floats, names: Sequence[str], of: str = "price"
) -> list[Notice]:
    """A notice, if one instrument or a combination of them is the price itself.

    Any fixed effects have been absorbed. What `exogenous` explains is left aside too.
    """
    both = np.column_stack([price, instruments])
    both -= exogenous @ np.linalg.lstsq(exogenous, both)[0]
    net_price = both[:, 0]
    net_instruments = both[:, 1:]
    variance = net_price @ net_price
    sizes = np.linalg.norm(net_instruments, axis=0)
    if len(price) < FEWEST_ROWS_PER_INSTRUMENT * len(names) or not variance > 0 or not sizes.any():
        return []

    scaled = net_instruments / np.where(sizes > 0, sizes, 1)
    explained = (net_price @ scaled) ** 2
    culprits = [name for name, part in zip(names, explained, strict=True) if part > CLOSEST_FIT * variance]
    unexplained = net_price - scaled @ np.linalg.lstsq(scaled, net_price)[0]
    if not culprits and unexplained @ unexplained >= (1 - CLOSEST_FIT) * variance:
        return []
    text = (
        f"An instrument reproduces {of}: {shortlist(culprits) or 'a combination of them'} explains more than "
        f"{CLOSEST_FIT:.0%} of its variation, so the estimates treat price as exogenous. Remove it, unless price is."
    )
    return [PRICE_COPY(text)]
