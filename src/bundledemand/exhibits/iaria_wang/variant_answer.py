"""What the answer says of the variants: each effect's range beside its interval, and whether it keeps its sign."""

import math
from collections.abc import Sequence

import pandas as pd

from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.exhibits.answer import Answer, ReadResult, listed
from bundledemand.exhibits.iaria_wang.conclusions import LOSS, Conclusion, conclusions_in, with_status
from bundledemand.exhibits.table import number
from bundledemand.validation.variant_terms import Status

SIGN_REVERSED = NoticeKind("sign_reversed", Severity.CARE, "other choices reverse a conclusion")
NO_USABLE_VARIANT = NoticeKind("no_usable_variant", Severity.CARE, "no variant can be relied on")
SUBJECTS = {"linear": "the ban", "merger": "the merger"}


def say_variants(answer: Answer, read: ReadResult, summary: pd.DataFrame) -> None:
    """Add the variants to `answer`, if the run has them. `summary` is as `conclusions_in` takes it."""
    variants = read("ponl/robustness.csv")
    totals = read("ponl/robustness_totals.csv")
    if variants is None or totals is None:
        return
    answer.say(_counts(variants))
    usable = len(with_status(variants, Status.OK))
    if not usable:
        answer.warnings.append(NO_USABLE_VARIANT("No variant can be relied on; ponl/robustness.csv says why."))
        return
    conclusions = conclusions_in(variants, totals, summary)
    for conclusion in conclusions:
        answer.say(_sentence(conclusion, usable))
        answer.of_variants.append(answer.sentences[-1])
    if reversals := [conclusion for conclusion in conclusions if conclusion.reversed_by]:
        answer.warnings.append(_about_reversals(reversals))


def _counts(variants: pd.DataFrame) -> str:
    """How many variants were tried, and how many are not in the ranges."""
    left_out = len(with_status(variants, Status.FAILED, Status.UNRELIABLE))
    absent = len(with_status(variants, Status.NOT_APPLICABLE))
    tried = len(with_status(variants, Status.OK)) + left_out
    sentence = f"The analysis is repeated under {tried} variant{'' if tried == 1 else 's'} of its choices"
    if left_out:
        sentence += f", of which {left_out} {'is' if left_out == 1 else 'are'} left out as failed or unreliable"
    if absent:
        sentence += f"; {absent} more {'does' if absent == 1 else 'do'} not apply"
    return f"{sentence} (ponl/robustness.csv says why)." if left_out or absent else f"{sentence}."


def _sentence(conclusion: Conclusion, usable: int) -> str:
    subject = _subject(conclusion)
    subject = subject[0].upper() + subject[1:]
    if conclusion.values.empty:
        return f"{subject} has no result under any variant."
    digits = 1 if abs(conclusion.reported) >= 0.1 else 2
    ends = [number(end, digits, sign="+") for end in (conclusion.values.min(), conclusion.values.max())]
    reach = f"is {ends[0]}%" if ends[0] == ends[1] else f"runs from {ends[0]}% to {ends[1]}%"
    counted = len(conclusion.values)
    reach += " over the variants" if counted == usable else f" over the {counted} of them with a result"
    if math.isfinite(conclusion.lower):
        reach += f", beside a 95% interval of {number(conclusion.lower, digits)} to {number(conclusion.upper, digits)}"
    return f"{subject} {reach}. It {_about_sign(conclusion)}."


def _subject(conclusion: Conclusion) -> str:
    scenario = SUBJECTS.get(conclusion.scenario, f"the scenario {conclusion.scenario}")
    if conclusion.outcome == LOSS:
        return f"{LOSS} from {scenario}"
    return f"{scenario}'s effect on {conclusion.outcome}"


def _about_sign(conclusion: Conclusion) -> str:
    if not conclusion.has_sign:
        return "is nil as reported"
    if conclusion.reversed_by:
        return f"changes sign under {_first_of(conclusion.reversed_by)}"
    if conclusion.vanishes_under:
        return f"keeps its sign, but is nil under {_first_of(conclusion.vanishes_under)}"
    return "keeps its sign"


def _first_of(names: Sequence[str]) -> str:
    return f"'{names[0]}' and {len(names) - 1} more" if len(names) > 1 else f"'{names[0]}'"


def _about_reversals(reversals: Sequence[Conclusion]) -> Notice:
    """One notice for all, whose summary names them in the verdict."""
    subjects = listed(map(_subject, reversals))
    kind = SIGN_REVERSED._replace(summary=f"other choices reverse the sign of {subjects}")
    return kind(f"Other choices reverse the sign of {subjects}; see ponl/robustness_totals.csv.")
