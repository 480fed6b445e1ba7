"""The fit that the jobs on policies start from."""

from bundledemand.core.errors import NotApplicable
from bundledemand.core.notices import Notice
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.quantity_discounts import refusal_of
from bundledemand.policies.refusal import NO_POLICIES
from bundledemand.ponl.results.fit import Fit


def fit_or_refusal(path: PathLike, markets: PathLike) -> Fit | Notice:
    """The stored fit, or else why it supports no policy: it could not be made, or has no costs or equilibria."""
    try:
        fit = Fit.read(path, MarketTables.read(markets))
    except NotApplicable as reason:
        return NO_POLICIES(str(reason))
    return refusal_of(fit) or fit
