"""Which of a run's warnings the console shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bundledemand.core.notices import Notice, Severity
from bundledemand.exhibits.names import PAPERS, fit_name, readable
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.running import job_logs
from bundledemand.running.display import Job
from bundledemand.running.sources import Source

MOST_WARNINGS = 5


class Raised(NamedTuple):
    """A notice about a dataset and paper, its `subject`. `other_fit` names a fit that is made for comparison only."""

    notice: Notice
    subject: str
    other_fit: str | None
    simulated: bool

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        """Our own come before other packages', the chosen fit's before the rest, real data first, then the gravest."""
        return self.notice.kind == job_logs.FOREIGN, bool(self.other_fit), self.simulated, -self.notice.severity

    def __str__(self) -> str:
        place = f"{self.subject}, {self.other_fit}" if self.other_fit else self.subject
        return f"{place}: {self.notice}"


def raised_by(jobs: Sequence[Job], sources: Mapping[str, Source]) -> list[Raised]:
    """Every warning of these jobs once, the most important first."""
    distinct = {one for job in jobs for one in _raised_in(job, sources.get(job.wildcards.get("dataset", "")))}
    return sorted(distinct, key=lambda one: (one.rank, str(one)))


def most_important(raised: Sequence[Raised]) -> list[Raised]:
    """The first of each kind for each subject. A fit that is made for comparison shows only if it is unusable."""
    first_of_kind: dict[tuple[str, str], Raised] = {}
    for one in raised:
        if not one.other_fit or one.notice.severity == Severity.GRAVE:
            first_of_kind.setdefault((one.subject, one.notice.code), one)
    return list(first_of_kind.values())[:MOST_WARNINGS]


def _raised_in(job: Job, source: Source | None) -> Iterator[Raised]:
    subject = source.title if source else job.name
    paper = (job.stage or "").partition(":")[0]
    if paper in PAPERS.values():
        subject = f"{subject}, {paper}"
    for notice in job_logs.warnings(job.log):
        yield Raised(notice, subject, _other_fit(job, source), simulated=bool(source and source.simulated))


def _other_fit(job: Job, source: Source | None) -> str | None:
    if source and job.rule in ESTIMATORS:
        nesting = job.wildcards["specification"]
        is_chosen = job.rule == source.setting("estimator") and nesting == source.setting("specification")
        return None if is_chosen else fit_name(job.rule, nesting)
    model = job.wildcards.get("model", "full")
    return None if model == "full" else readable(model)
