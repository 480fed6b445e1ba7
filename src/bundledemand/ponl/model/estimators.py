"""The PONL's estimators, each declared once. The workflow imports this as it starts, so it loads no heavy package."""

from typing import NamedTuple


class Estimator(NamedTuple):
    """An estimator. `label` names it in a sentence, and `heading` above a column."""

    label: str
    heading: str


ESTIMATORS = {
    "c2sls": Estimator(label="C2SLS", heading="C2SLS"),
    "zero_robust": Estimator(label="the zero-robust estimator", heading="Zero-robust"),
    "all_offers": Estimator(label="the all-offer estimator", heading="All offers"),
}
