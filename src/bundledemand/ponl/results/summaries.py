"""Several fits as the flat tables that the workflow writes."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.ponl.estimators.refits import ROBUST_TESTS, robust_set
from bundledemand.ponl.results.fit import Fit

KEYS = ["estimator", "specification"]
OUTLINE_POINTS = 24
EMPTY_SET = (
    "The S test rejects every value at 5%, so its set is empty. The robust intervals use only the moments that the "
    "estimator sets to zero, and describe the best fit of a model that the data reject."
)


def with_restricted(fits: Sequence[Fit]) -> list[Fit]:
    """Each fit, followed by its restriction to λ ≤ 1 if it needs one."""
    return [one for fit in fits for one in (fit, fit.restricted) if one is not None]


def estimates_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Least-squares estimates follow the others, under the estimator `ols`."""
    frames = {}
    for fit in fits:
        frames[fit.estimator, fit.specification.nesting] = fit.estimates.join(fit.robust_intervals)
        if fit.restricted is not None:
            frames[fit.restricted.estimator, fit.specification.nesting] = fit.restricted.estimates.iloc[:, :2]
    frames |= {("ols", fit.specification.nesting): fit.ols for fit in fits if fit.ols is not None}
    return pd.concat(frames, names=KEYS).reset_index()


def joint_set(fit: Fit) -> pd.DataFrame:
    """The outline of the robust 95% set for the first α and the first λ. It is `closed` where the set ends."""
    names = [fit.parameters.index[0], fit.model.nesting_names[0]]
    if not fit.has_covariance:
        return pd.DataFrame([fit.parameters[names]]).assign(closed=False, robust_test=ROBUST_TESTS[0])
    found, test = robust_set(fit.model, fit.parameters.to_numpy(), fit.covariance.to_numpy(), 2)
    corners, closed = found.outline(fit.parameters.index.get_indexer(names).tolist(), OUTLINE_POINTS)
    return pd.DataFrame(corners, columns=names).assign(closed=closed, robust_test=test)


def diagnostics_table(fits: Sequence[Fit]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "estimator": fit.estimator,
            "specification": fit.specification.nesting,
            "fixed_effects": "+".join(fit.specification.fixed_effects) or "none",
            "cluster": fit.specification.cluster,
            "never_alone": fit.specification.never_alone,
            "in_range": not fit.out_of_range,
            **fit.diagnostics.scalars(),
        }
        for fit in with_restricted(fits)
    )


def warnings_table(
    fits: Sequence[Fit], skipped: Sequence[tuple[str, ...]], about_data: Sequence[str] = ()
) -> pd.DataFrame:
    """`skipped` has the rows of fits that were not made."""
    rows = [
        (fit.estimator, fit.specification.nesting, warning) for fit in fits for warning in (*fit.warnings, *about_data)
    ]
    rows += [
        (fit.estimator, fit.specification.nesting, EMPTY_SET)
        for fit in fits
        if fit.robust_intervals["robust_test"].iloc[0] != ROBUST_TESTS[0]
    ]
    return pd.DataFrame([*rows, *skipped], columns=[*KEYS, "warning"])
