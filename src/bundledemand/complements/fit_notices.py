"""What a user must know before relying on a fit of Wang's model, read off its diagnostics and its model."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.parameters import parameters_of
from bundledemand.complements.synergy_terms import is_of_table
from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity, restored
from bundledemand.econometrics import traps
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL, STRICTEST_F

# A search has found the lowest point if its objective is at most this multiple of the lowest.
SAME_OBJECTIVE = 1.001
# The largest shares that go without a word: of a parameter's variance, and of households whose demand slopes up.
MOST_FROM_INTEGRATION = 0.5
MOST_UPWARD = 0.001

SEARCHES_DIFFER = NoticeKind("searches_differ", Severity.NOTE, "the searches ended at different points")
AT_BOUND = NoticeKind("parameter_at_bound", Severity.NOTE, "a parameter is at a bound")
NO_TEST = NoticeKind("no_overidentification_test", Severity.NOTE, "the instruments could not be tested")
INTEGRATION_ERROR = NoticeKind("integration_error", Severity.NOTE, "integration adds to the errors")
NOT_SEPARATE = NoticeKind(
    "synergy_of_units_unidentified", Severity.CARE, "shares may not identify the synergy of units"
)
DISCOUNTS_FIXED = NoticeKind("discounts_outside_profit", Severity.NOTE, "profit leaves out the discounts on bundles")
DISCOUNT = "discount"


def notices_of_fit(report: Mapping[str, Any], alphas: pd.Series, fixed: Collection[str]) -> list[Notice]:
    """`report` is the fit's diagnostics, `alphas` its price coefficients, and `fixed` the names not estimated."""
    found = []
    if not report["converged"]:
        text = f"Not converged after {report['evaluations']} evaluations. Raise `max_evaluations`."
        found.append(traps.NOT_CONVERGED(text))
    found += _about_instruments(report)
    found += _about_the_minimum(report, fixed)
    for name, value in alphas[alphas <= 0].items():
        found.append(traps.DEMAND_RISES(f"Demand does not fall with price: {name} = {value:.3f}."))
    if report["upward_share"] > MOST_UPWARD:
        text = f"Demand rises with price for {report['upward_share']:.1%} of households."
        found.append(traps.DEMAND_RISES_FOR_SOME(text))
    return found


def notices_of_model(model: ComplementsModel, micro_moments: int) -> list[Notice]:
    """What the synergies' terms mean for identification (Corollary 1), and for the supply side."""
    of_bundles = [parameter for parameter in parameters_of(model.specification) if parameter.of_bundles]
    is_mixed = ~model.system.catalogue.has_one_product
    estimated = [parameter.name for parameter in of_bundles if parameter.name not in model.specification.fixed]
    of_units = [name for name in estimated if not model.feature_of(name)[is_mixed].any()]
    found = []
    if of_units and not micro_moments:
        text = (
            f"{shortlist(of_units)} applies only to several units of one product. Product-level shares cannot tell "
            "such a synergy from the spread of tastes (Wang's Corollary 1), so it rests on the assumed form of that "
            "spread. Add purchase rates in the table joint, or estimate the PONL from receipts."
        )
        found.append(NOT_SEPARATE(text))
    if is_of_table(model.data, DISCOUNT) and any(DISCOUNT in str(parameter.term) for parameter in of_bundles):
        text = "Costs and scenarios take the discounts on bundles as fixed, and as paid by someone who sets no price."
        found.append(DISCOUNTS_FIXED(text))
    return found


def why_no_test(report: Mapping[str, Any]) -> str | None:
    """Why J is blank, if it is."""
    if report["j_degrees"] == 0:
        return "there are as many moments as parameters, which leaves nothing to test"
    if np.isnan(report["j_p_value"]):
        return "the moments' covariance is singular, as with fewer clusters than moments"
    return None


def _about_instruments(report: Mapping[str, Any]) -> list[Notice]:
    found = []
    strength = report["first_stage_f"]
    critical = report.get("first_stage_critical", STRICTEST_F)
    if not strength >= critical:
        found.append(traps.WEAK_INSTRUMENTS(f"Weak instruments for price (F = {strength:.1f}, below {critical:.1f})."))
    if report["j_p_value"] < REJECTION_LEVEL:
        text = f"The over-identifying restrictions are rejected (p = {report['j_p_value']:.2g})."
        found.append(traps.OVERIDENTIFICATION(text))
    if report["j_degrees"] and (reason := why_no_test(report)):
        found.append(NO_TEST(f"J is blank: {reason}. Use fewer instruments, or smaller clusters."))
    return found + [restored(trap) for trap in report.get("traps", [])]


def _about_the_minimum(report: Mapping[str, Any], fixed: Collection[str]) -> list[Notice]:
    found = []
    objectives = np.array(report["objectives"])
    higher = (objectives > SAME_OBJECTIVE * objectives.min()).sum()
    if higher:
        text = f"{higher} of {len(objectives)} searches ended higher or had no inverse; the lowest is used."
        found.append(SEARCHES_DIFFER(text))
    bounded = [name for name in report["held"] if name not in fixed]
    if bounded:
        found.append(AT_BOUND(f"At zero or at a bound, and so without a standard error: {shortlist(bounded)}."))
    share = report.get("integration_share", 0)
    if share > MOST_FROM_INTEGRATION:
        text = f"Integration makes up to {share:.0%} of a parameter's variance. It is counted; more draws cut it."
        found.append(INTEGRATION_ERROR(text))
    return found
