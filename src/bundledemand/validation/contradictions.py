"""Where a regression's elasticities contradict the model's."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.core.storage import notices_in
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL

# The test of a sign has one side only.
SIGN_LEVEL = 2 * REJECTION_LEVEL

CONTRADICTED = NoticeKind("elasticities_contradicted", Severity.CARE, "a regression contradicts some elasticities")
FALSE_COMPLEMENTS = NoticeKind(
    "false_complements",
    Severity.CARE,
    "it makes complements of substitutes, so the result of their merger is not to be relied on",
)
NOT_CHECKED = NoticeKind("not_checked", Severity.CARE, "a check could not be made")
Amounts: TypeAlias = pd.Series | float


class Doubt(NamedTuple):
    """What a comparison allows for, beside the regression's error.

    Attributes:
        periods: The regression's clusters, whose number gives Student's t its degrees of freedom.
        of_model: The relative error of the model's elasticities, which is taken to be that of α.
    """

    periods: int
    of_model: float

    def rejects(self, ours: Amounts, theirs: Amounts, their_error: Amounts, level: float = REJECTION_LEVEL) -> Any:
        """Whether the model's elasticity differs from the regression's."""
        error = np.hypot(their_error, self.of_model * ours)
        return abs(ours - theirs) > stdtrit(self.periods - 1, 1 - level / 2) * error


def contradictions(compared: pd.DataFrame, doubt: Doubt) -> list[Notice]:
    """The notices about a table from `elasticities.compare`.

    Sizes are held against the controlled regression, which asks the model's question, and signs against both. The
    many tests of cross-price elasticities share one level, or else a right model would often fail one of them.
    """
    is_own = compared["producer"] == compared["price_of"]
    own = compared[is_own]
    cross = compared[~is_own]
    wrong_own = own[_differs(own, "controlled", doubt, REJECTION_LEVEL)]
    wrong_cross = cross[_differs(cross, "controlled", doubt, REJECTION_LEVEL / max(len(cross), 1))]
    notices = _wrong_sizes(wrong_own, "own-price", label="{producer}")
    notices += _wrong_sizes(wrong_cross, "cross-price", label="{producer} to {price_of}")
    notices += _false_complements(cross, doubt)
    if unsolved := _blank_for(compared, ["regression", "controlled"]):
        text = f"Some regressions for {unsolved} have no solution, and are left empty."
        notices.append(NOT_CHECKED(f"{text} Prices do not vary enough, or other stores' predict them too weakly."))
    if absent := _blank_for(own, ["ponl"]):
        text = f"The model has no elasticities for {absent}, since its choice sets hold none of their bundles."
        notices.append(NOT_CHECKED(f"{text} Set never_alone=exact, which keeps every bundle."))
    return notices


def about_mergers(warnings: pd.DataFrame | None) -> list[Notice]:
    """Those of a validation's warnings, if there is one, that bear on the result of a merger."""
    if warnings is None:
        return []
    return [notice for notice in notices_in(warnings) if notice.code == FALSE_COMPLEMENTS.code]


def _blank_for(compared: pd.DataFrame, columns: list[str]) -> str:
    """The producers with a blank in any of `columns`, in words."""
    blank = compared[columns].isna().any(axis="columns")
    return shortlist(compared.loc[blank, "producer"].astype(str).unique().tolist())


def _differs(compared: pd.DataFrame, regression: str, doubt: Doubt, level: float) -> pd.Series:
    return doubt.rejects(compared["ponl"], compared[regression], compared[f"{regression}_error"], level)


def _wrong_sizes(rows: pd.DataFrame, elasticity: str, label: str) -> list[Notice]:
    if rows.empty:
        return []
    cases = [
        f"{label.format(**row)} ({row['ponl']:.2f} against {row['controlled']:.2f})" for row in rows.to_dict("records")
    ]
    return [CONTRADICTED(f"The data contradict the model's {elasticity} elasticity of {shortlist(cases)}.")]


def _false_complements(cross: pd.DataFrame, doubt: Doubt) -> list[Notice]:
    def finds_substitutes(regression: str) -> pd.Series:
        return _differs(cross, regression, doubt, SIGN_LEVEL) & (cross[regression] > 0)

    mistaken = cross[(cross["ponl"] < 0) & (finds_substitutes("regression") | finds_substitutes("controlled"))]
    if mistaken.empty:
        return []
    pairs = {" and ".join(sorted([row.producer, row.price_of])) for row in mistaken.itertuples()}
    return [
        FALSE_COMPLEMENTS(
            f"The model makes complements of {shortlist(sorted(pairs))}, where a regression finds substitutes. Do not "
            "rely on it for their merger."
        )
    ]
