"""Both checks of a fit. One that the data cannot support is left empty, with a warning."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table
from bundledemand.ponl.results.fit import Fit
from bundledemand.reading.periods import period_order
from bundledemand.validation import elasticities, held_out
from bundledemand.validation.contradictions import NOT_CHECKED, contradictions


class Validation(NamedTuple):
    """The scores of `held_out` predictions, the compared `elasticities`, and a table of `warnings` by check."""

    held_out: pd.DataFrame
    elasticities: pd.DataFrame
    warnings: pd.DataFrame


def validate(fit: Fit, baseline_shares: str | None = None) -> Validation:
    scores, about_scores = _predict(fit)
    compared, about_compared = _compare(fit, baseline_shares)
    warnings = [notice_table(about_scores, check="held_out"), notice_table(about_compared, check="elasticities")]
    return Validation(scores, compared, pd.concat(warnings, ignore_index=True))


def _predict(fit: Fit) -> tuple[pd.DataFrame, list[Notice]]:
    try:
        predicted = held_out.predictions(fit.model.tables, fit.specification, fit.model.estimator)
    except InputError as reason:
        empty = pd.DataFrame({"model": held_out.MODELS, "measure": "deviance", "value": np.nan})
        return empty, [NOT_CHECKED(f"No predictions were made for held-out periods. {reason}")]
    scores = held_out.scores(predicted)
    order = period_order(fit.model.tables.markets["period"])
    return scores, held_out.defeats(scores) + order.notices("The table markets", "which periods are held out together")


def _compare(fit: Fit, baseline_shares: str | None) -> tuple[pd.DataFrame, list[Notice]]:
    try:
        compared = elasticities.compare(fit, baseline_shares)
    except InputError as reason:
        empty = pd.DataFrame(columns=elasticities.COLUMNS)
        return empty, [NOT_CHECKED(f"The elasticities were not compared with a regression's. {reason}")]
    return compared, contradictions(compared)
