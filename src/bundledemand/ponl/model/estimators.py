"""The PONL's estimators, each declared once. The workflow imports this as it starts, so it loads no heavy package.

Other code asks an estimator's record what to do, and never looks at its name. So a new estimator that combines the
rows and the moments below needs only an entry in `ESTIMATORS`.
"""

from enum import Enum, auto
from typing import Literal, NamedTuple


class Rows(Enum):
    """The offers that serve as observations, in each market and group."""

    SOLD_SINGLE_UNITS = auto()
    PRICED_SINGLE_UNITS = auto()
    PRICED_OFFERS = auto()


class MomentForm(Enum):
    """The form of an estimator's moments.

    In `LOGS` they are those of the regression in equation 11, solved as a fixed point, and every row needs a sale. In
    `LEVELS` they are those of equation 10, minimised by a search, and rows without a sale count too.
    """

    LOGS = auto()
    LEVELS = auto()


class Estimator(NamedTuple):
    """All that sets one estimator apart from the others.

    Attributes:
        label: Its name in a sentence.
        heading: Its name above a column.
        rows: The offers that it learns from.
        moments: The form of its moments.
        prices: Whether an offer's price is the mean `paid`, or the one `posted` where the tables have it.
        nesting_ceiling: The largest λ that its search tries; the smallest is the floor of the inversion. It is None
            for a fixed point, which may lie at any λ.
        baseline_shares: The shares that the supply side starts from, unless the user chooses.
        allows_random_coefficient: Whether it can estimate one. Only moments in logs have one.
        keeps_bundles_whole: Whether it takes `never_alone` to be `exact`, whatever the specification says.
    """

    label: str
    heading: str
    rows: Rows
    moments: MomentForm
    prices: Literal["paid", "posted"]
    nesting_ceiling: float | None
    baseline_shares: Literal["observed", "smoothed"]
    allows_random_coefficient: bool
    keeps_bundles_whole: bool

    @property
    def in_levels(self) -> bool:
        return self.moments is MomentForm.LEVELS

    @property
    def uses_larger_offers(self) -> bool:
        return self.rows is Rows.PRICED_OFFERS

    @property
    def drops_unsold(self) -> bool:
        """Whether it selects its rows on their sales, which biases it in a thin sample."""
        return self.rows is Rows.SOLD_SINGLE_UNITS


ESTIMATORS = {
    "c2sls": Estimator(
        label="C2SLS",
        heading="C2SLS",
        rows=Rows.SOLD_SINGLE_UNITS,
        moments=MomentForm.LOGS,
        prices="paid",
        nesting_ceiling=None,
        baseline_shares="observed",
        allows_random_coefficient=True,
        keeps_bundles_whole=False,
    ),
    "zero_robust": Estimator(
        label="the zero-robust estimator",
        heading="Zero-robust",
        rows=Rows.PRICED_SINGLE_UNITS,
        moments=MomentForm.LEVELS,
        prices="posted",
        nesting_ceiling=5.0,
        baseline_shares="observed",
        allows_random_coefficient=False,
        keeps_bundles_whole=True,
    ),
    "all_offers": Estimator(
        label="the all-offer estimator",
        heading="All offers",
        rows=Rows.PRICED_OFFERS,
        moments=MomentForm.LEVELS,
        prices="posted",
        nesting_ceiling=5.0,
        baseline_shares="smoothed",
        allows_random_coefficient=False,
        keeps_bundles_whole=True,
    ),
}


def restricted_name(estimator: str) -> str:
    """The name, in tables and files, of an estimator's fit with every λ at most 1."""
    return f"{estimator}_restricted"


# The estimator behind each restricted fit's name.
RESTRICTED_FITS = {restricted_name(name): name for name in ESTIMATORS}
