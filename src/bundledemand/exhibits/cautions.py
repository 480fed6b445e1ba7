"""Notices as an exhibit shows them: repeated ones merged, and the grave ones named first."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.core.storage import notices_in

SEE_ELSEWHERE = NoticeKind("see_elsewhere", Severity.CARE, "another exhibit has warnings")


class Caution(NamedTuple):
    """A notice on an exhibit. `about` names the fit or column, where the exhibit has several."""

    notice: Notice
    about: str = ""


def cautions_by_model(warnings: pd.DataFrame, labels: Mapping[str, str]) -> list[Caution]:
    """The rows of a table of notices, each about the label of its `model`."""
    models = warnings["model"]
    return [Caution(notice, labels[model]) for notice, model in zip(notices_in(warnings), models, strict=True)]


def reasons(notices: Iterable[Notice]) -> list[str]:
    """The summaries of the notices that call for care or worse: each once, the gravest first."""
    serious = [notice for notice in notices if notice.severity > Severity.NOTE]
    serious.sort(key=lambda notice: -notice.severity)
    return list(dict.fromkeys(notice.summary for notice in serious))


def merged(cautions: Iterable[Caution]) -> list[list[Caution]]:
    """A list for each summary, in the order given. Within it, equal texts become one that names all they are about."""
    subjects: dict[str, dict[Notice, list[str]]] = {}
    for notice, about in cautions:
        alike = subjects.setdefault(notice.summary, {})
        named = alike.setdefault(notice, [])
        if about and about not in named:
            named.append(about)
    return [[Caution(notice, "; ".join(named)) for notice, named in alike.items()] for alike in subjects.values()]


def pointer(exhibit: str, notices: Iterable[Notice]) -> list[Caution]:
    """A caution that stands for the notices that another exhibit gives in full; none if they are only notes."""
    summaries = reasons(notices)
    if not summaries:
        return []
    return [Caution(SEE_ELSEWHERE(f"See the warnings of {exhibit}: {'; '.join(summaries)}."))]
