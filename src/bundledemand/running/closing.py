"""The console's last words: the answer, the warnings that matter and where to look, or else the cause of a failure."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path

from rich.console import Console
from rich.text import Text

from bundledemand.errors import suggestion
from bundledemand.exhibits import cautions
from bundledemand.exhibits.names import ESTIMATORS, PAPERS, fit_name, readable
from bundledemand.running import job_logs
from bundledemand.running.display import Job
from bundledemand.running.launcher import targets
from bundledemand.running.run import Run
from bundledemand.running.sources import Source

MOST_WARNINGS, MOST_CAUSES = 5, 3
COLOURS = {cautions.NOTE: "green", cautions.CARE: "yellow", cautions.GRAVE: "red"}
KILLED = "The system killed the job, as it does when memory runs out. Try fewer --cores, or smaller sizes."


def summarise(console: Console, run: Run, jobs: Sequence[Job]) -> None:
    """Only files that this run's jobs read or wrote are surely up to date, so no other is quoted."""
    from bundledemand.exhibits.answers import answers

    files = {os.path.normpath(path) for job in jobs for path in job.files}
    found = answers(run.catalogue.answers(), files)
    for answer in found:
        console.print(Text(f"\n{answer.heading}", "bold"))
        beside_real_data = answer.simulated and not found[0].simulated
        for sentence in answer.sentences[: 1 if beside_real_data else None]:
            _item(console, sentence)
        _item(console, answer.verdict, COLOURS[answer.severity])
    _warn(console, run, jobs)
    console.print()
    for job in jobs:
        for result in job_logs.messages(job.log, "RESULT"):
            console.print(result)
    point_to_results(console, run, files)


def point_to_results(console: Console, run: Run, files: set[str] | None) -> None:
    """`files` are those that the run touched; None if it had nothing to do."""
    report = Path(run.results, "report.html")
    if files is None and report.exists():
        console.print(Text.assemble("Report, as last built: ", (str(report), "bold")))
    elif files and str(report) in files:
        console.print(Text.assemble("Report: ", (str(report), "bold")))
    else:
        console.print(Text.assemble("Results: ", (f"{run.results}/", "bold"), " (the target exhibits adds a report)"))


def _item(console: Console, text: str, style: str = "") -> None:
    lines = [Text(text)] if console.soft_wrap else Text(text).wrap(console, console.width - 2)
    for line in lines:
        console.print(f"  {line.plain.rstrip()}", style=style)


def _warn(console: Console, run: Run, jobs: Sequence[Job]) -> None:
    """One of each kind for each dataset and paper. Those that no verdict names come first."""
    cases, count = defaultdict(list), 0
    for job in jobs:
        source = run.sources.get(job.wildcards.get("dataset", ""))
        paper, other = (job.stage or "").partition(":")[0], _other_fit(job, source)
        about = [source.title if source else job.name, *[paper] * (paper in PAPERS.values())]
        for text in job_logs.messages(job.log, "WARNING"):
            kind, count = cautions.kind_of(text), count + 1
            if not other or kind.severity == cautions.GRAVE:
                rank = (kind.known, bool(other), bool(source and source.simulated), -kind.severity)
                cases[*about, kind.phrase].append((rank, ", ".join(filter(None, [*about, other])), text))
    shown = sorted(min(alike, key=itemgetter(0)) for alike in cases.values())[:MOST_WARNINGS]
    if count:
        console.print(Text("\nWarnings", "bold"))
    for _, place, text in shown:
        _item(console, f"{place}: {text}")
    if more := count - len(shown):
        amount = f"{more} more" if shown else f"{more}, none about the chosen fit,"
        _item(console, f"{amount} can be read beside the exhibits and in {run.results}/logs/.", "dim")


def _other_fit(job: Job, source: Source | None) -> str:
    """The name of a fit that is made for comparison only."""
    if source and job.rule in ESTIMATORS:
        fit = job.rule, job.wildcards["specification"]
        return "" if fit == (source.setting("estimator"), source.setting("specification")) else fit_name(*fit)
    return readable(job.wildcards.get("model", "full")).removeprefix("full")


def explain(console: Console, run: Run, failed: Sequence[Job], errors: Sequence[str]) -> None:
    """`errors` are Snakemake's messages, which say the cause only where no job's log does."""
    causes: dict[str, list[Job]] = defaultdict(list)
    for job in failed:
        causes[_cause(job, errors)].append(job)
    for cause, jobs in list(causes.items())[:MOST_CAUSES]:
        others = f", and {len(jobs) - 1} more for the same reason" if len(jobs) > 1 else ""
        console.print(Text(f"\nFailed: {jobs[0].name}{others}.", "bold red"))
        console.print(cause, soft_wrap=True)
        console.print(f"Log: {jobs[0].log if job_logs.text_of(jobs[0].log) else run.log}", soft_wrap=True)
    if len(causes) > MOST_CAUSES:
        console.print(f"{len(causes) - MOST_CAUSES} more failures are listed in {run.log}", soft_wrap=True)
    if not failed:
        console.print(_in_plain_words(errors[0]), soft_wrap=True)
        console.print(f"Log: {run.log or '.snakemake/log/'}", soft_wrap=True)


def _cause(job: Job, errors: Sequence[str]) -> str:
    if logged := job_logs.messages(job.log, "ERROR"):
        # A traceback is a fault of ours. Its end says what went wrong, and the log has the rest.
        return re.sub(r"(?s:\n.*)?\nTraceback \(most recent call last\):(?:\n .*)+", "", logged[0])
    said = "\n".join([error for error in errors if job.rule in error] or errors)
    if re.search(rf"exit status {job_logs.FULL_DISK_STATUS}\b|No space left", said):
        return job_logs.FULL_DISK
    if re.search(r"exit status 137\b|SIGKILL", said):
        return KILLED
    return said.strip()


def _in_plain_words(error: str) -> str:
    if missing := re.search(r"No rule to produce (.*?)(?: \(if you use|$)", error, re.MULTILINE):
        name = missing[1]
        advice = "Check its path." if "/" in name else suggestion(name, targets())
        return f"There is no target or output '{name}'. {advice}"
    return error.strip()
