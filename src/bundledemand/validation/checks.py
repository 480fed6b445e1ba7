"""The checks of a fit. One that the data cannot support is left empty, with a warning."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table
from bundledemand.ponl.results.fit import Fit
from bundledemand.reading.periods import period_order
from bundledemand.validation import category, elasticities, held_out
from bundledemand.validation.contradictions import NOT_CHECKED, contradictions


class Validation(NamedTuple):
    """The scores of `held_out` predictions, the compared `elasticities`, `warnings` by check, and the `category`'s."""

    held_out: pd.DataFrame
    elasticities: pd.DataFrame
    warnings: pd.DataFrame
    category: pd.DataFrame


def validate(fit: Fit, baseline_shares: str | None = None) -> Validation:
    scores, about_scores = _predict(fit)
    compared, about_compared = _compare(fit, baseline_shares)
    of_category, about_category = _check_category(fit, baseline_shares)
    notices = {"held_out": about_scores, "elasticities": about_compared, "category": about_category}
    warnings = pd.concat([notice_table(found, check=check) for check, found in notices.items()], ignore_index=True)
    return Validation(scores, compared, warnings, of_category)


def without_a_fit(reason: str) -> Validation:
    """Empty checks, for a dataset whose model could not be estimated."""
    warnings = notice_table([NOT_CHECKED(f"There is no fit to check. {reason}")], check="held_out")
    return Validation(_no_scores(), pd.DataFrame(columns=elasticities.COLUMNS), warnings, category.as_table({}))


def _no_scores() -> pd.DataFrame:
    return pd.DataFrame({"model": held_out.MODELS, "measure": "deviance", "value": np.nan})


def _predict(fit: Fit) -> tuple[pd.DataFrame, list[Notice]]:
    try:
        predicted = held_out.predictions(fit.model.tables, fit.specification, fit.model.estimator)
    except InputError as reason:
        return _no_scores(), [NOT_CHECKED(f"No predictions were made for held-out periods. {reason}")]
    scores = held_out.scores(predicted)
    order = period_order(fit.model.tables.markets["period"])
    return scores, held_out.defeats(scores) + order.notices("The table markets", "which periods are held out together")


def _compare(fit: Fit, baseline_shares: str | None) -> tuple[pd.DataFrame, list[Notice]]:
    try:
        compared = elasticities.compare(fit, baseline_shares)
    except InputError as reason:
        empty = pd.DataFrame(columns=elasticities.COLUMNS)
        return empty, [NOT_CHECKED(f"The elasticities were not compared with a regression's. {reason}")]
    return compared, contradictions(compared, elasticities.doubt_about(fit))


def _check_category(fit: Fit, baseline_shares: str | None) -> tuple[pd.DataFrame, list[Notice]]:
    checks = {
        "μ = 1 was not tested.": partial(category.mu_against_assumed, fit),
        "The category's elasticity was not compared with a regression's, nor stockpiling looked for.": partial(
            category.category_elasticities, fit, baseline_shares
        ),
    }
    findings: category.Findings = {}
    notices = []
    for omission, check in checks.items():
        try:
            found, about_found = check()
        except InputError as reason:
            notices.append(NOT_CHECKED(f"{omission} {reason}"))
        else:
            findings |= found
            notices += about_found
    return category.as_table(findings), notices
