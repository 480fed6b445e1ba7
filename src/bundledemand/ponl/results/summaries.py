"""Several fits as the flat tables that the workflow writes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.core.storage import notice_table
from bundledemand.econometrics.traps import NOT_ESTIMATED
from bundledemand.ponl.estimators.refits import FULL_TEST, robust_set
from bundledemand.ponl.results.fit import Fit

KEYS = ["estimator", "specification"]
# The tests that every fit gets, each with the block of parameters that it holds to be equal.
EQUALITIES = {"equal α": "alpha", "equal λ": "lambda"}
OUTLINE_POINTS = 24
EMPTY_SET = NoticeKind("empty_robust_set", Severity.NOTE, "the robust set on all moments is empty")
EMPTY_SET_TEXT = (
    "The S test rejects every value at 5%, so its set is empty. The robust intervals use only the moments that the "
    "estimator sets to zero, and describe the best fit of a model that the data reject."
)


class SkippedFit(NamedTuple):
    """A fit that could not be made, and why."""

    estimator: str
    specification: str
    reason: str


def with_restricted(fits: Sequence[Fit]) -> list[Fit]:
    """Each fit, followed by its restriction to λ ≤ 1 and μ ≤ 1 if it needs one."""
    return [one for fit in fits for one in (fit, fit.restricted) if one is not None]


def estimates_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit and parameter. Least-squares estimates follow the others, under the estimator `ols`."""
    frames = {}
    least_squares = {}
    for fit in fits:
        nesting = fit.specification.nesting
        frames[fit.estimator, nesting] = fit.estimates.join(fit.robust_intervals)
        if fit.restricted is not None:
            frames[fit.restricted.estimator, nesting] = fit.restricted.estimates[["estimate", "std_error"]]
        if fit.ols is not None:
            least_squares["ols", nesting] = fit.ols
    return pd.concat(frames | least_squares, names=KEYS).reset_index()


def joint_set(fit: Fit) -> pd.DataFrame:
    """The outline of the robust 95% set for the first α and the first λ. It is `closed` where the set ends."""
    layout = fit.model.layout
    positions = [layout.place("alpha").start, layout.place("lambda").start]
    names = [layout.names[position] for position in positions]
    if not fit.has_covariance:
        return pd.DataFrame([fit.parameters[names]]).assign(closed=False, robust_test=FULL_TEST)
    found, test = robust_set(fit.model, fit.parameters.to_numpy(), fit.covariance.to_numpy(), tested=2)
    corners, closed = found.outline(positions, OUTLINE_POINTS)
    return pd.DataFrame(corners, columns=names).assign(closed=closed, robust_test=test)


def diagnostics_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit, and for each restricted one."""
    return pd.DataFrame(
        {
            "estimator": fit.estimator,
            "specification": fit.specification.nesting,
            "fixed_effects": "+".join(fit.specification.fixed_effects) or "none",
            "cluster": fit.specification.cluster,
            "never_alone": fit.specification.never_alone,
            "category_nest": str(fit.specification.category_nest),
            "in_range": not fit.out_of_range,
            **fit.diagnostics.scalars(),
        }
        for fit in with_restricted(fits)
    )


def wald_table(fits: Sequence[Fit], restrictions: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """A row for each fit and test: that its α are equal, that its λ are, and the user's `restrictions`, by name.

    A fit that lacks a parameter of a test has no row for it. One of the user's that no fit allows is refused.
    """
    rows = []
    reasons: dict[str, str] = {}
    for fit in fits:
        blocks = {test: fit.model.layout.blocks[block].names for test, block in EQUALITIES.items()}
        equalities = {test: [" = ".join(names)] for test, names in blocks.items() if len(names) > 1}
        for test, equations in (equalities | dict(restrictions)).items():
            try:
                rows.append((fit.estimator, fit.specification.nesting, test, *fit.wald(equations)))
            except InputError as error:
                reasons.setdefault(test, str(error))
    table = pd.DataFrame(rows, columns=[*KEYS, "test", "statistic", "degrees", "p_value"])
    problems = Problems()
    untested = [test for test in restrictions if test not in set(table["test"])]
    problems.add_each(untested, lambda test: f"The setting wald_tests.{test} fits no estimate. {reasons[test]}")
    problems.raise_if_any()
    return table


def warnings_table(fits: Sequence[Fit], skipped: Sequence[SkippedFit]) -> pd.DataFrame:
    """A row for each notice: the fits' own, those about their robust intervals, and those of the fits not made."""
    listed = [(fit.estimator, fit.specification.nesting, fit.warnings) for fit in fits]
    for fit in fits:
        if (fit.robust_intervals["robust_test"] != FULL_TEST).any():
            listed.append((fit.estimator, fit.specification.nesting, [EMPTY_SET(EMPTY_SET_TEXT)]))
    tables = [notice_table(notices, estimator=name, specification=nesting) for name, nesting, notices in listed]
    for one in skipped:
        notices = [NOT_ESTIMATED(one.reason)]
        tables.append(notice_table(notices, estimator=one.estimator, specification=one.specification))
    return pd.concat(tables, ignore_index=True)
