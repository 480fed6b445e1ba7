"""Both checks of a fit. One that the data cannot support is left empty, with a warning."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation import elasticities, held_out


class Validation(NamedTuple):
    held_out: pd.DataFrame
    elasticities: pd.DataFrame
    warnings: pd.DataFrame


def validate(fit: Fit, baseline_shares: str | None = None) -> Validation:
    try:
        scores = held_out.scores(held_out.predictions(fit.model.tables, fit.specification, fit.model.estimator))
        rows = [("held_out", warning) for warning in held_out.warnings(scores)]
    except InputError as reason:
        scores = pd.DataFrame({"model": held_out.MODELS, "measure": "deviance", "value": np.nan})
        rows = [("held_out", f"No predictions were made for held-out periods. {reason}")]
    try:
        compared = elasticities.compare(fit, baseline_shares)
        rows += [("elasticities", warning) for warning in elasticities.warnings(compared)]
    except InputError as reason:
        compared = pd.DataFrame(columns=elasticities.COLUMNS)
        rows += [("elasticities", f"The elasticities were not compared with a regression's. {reason}")]
    return Validation(scores, compared, pd.DataFrame(rows, columns=["check", "warning"]))
