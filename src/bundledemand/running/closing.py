"""The console's last words: the answer, the warnings that matter and where to look, or else the cause of a failure."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from bundledemand.core.errors import suggestion
from bundledemand.core.notices import Severity
from bundledemand.running import job_logs
from bundledemand.running.display import Job
from bundledemand.running.launcher import targets
from bundledemand.running.run import Run
from bundledemand.running.shown_warnings import most_important, raised_by

MOST_CAUSES = 3
COLOURS = {Severity.NOTE: "green", Severity.CARE: "yellow", Severity.GRAVE: "red"}
KILLED = "The system killed the job, as it does when memory runs out. Try fewer --cores, or smaller sizes."


def summarise(console: Console, run: Run, jobs: Sequence[Job]) -> None:
    """Only outputs of the present data and settings are quoted, and only of the models that the run was about."""
    from bundledemand.exhibits.answers import answers

    assert run.stock is not None
    touched = {os.path.normpath(path) for job in jobs for path in job.files}
    current = (run.stock.current | touched) - run.stock.out_of_date
    asked = run.stock.asked | touched
    fits = [fit for fit in run.catalogue.answers() if not asked.isdisjoint(run.catalogue.files_of(fit))]
    found = answers(fits, current)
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
    if count := len(run.stock.out_of_date):
        console.print(
            f"Outputs of other data or settings are still in the folder: manifest.json lists the {count} as "
            "out_of_date, and running their targets renews them."
        )
    point_to_results(console, run, _report_of(run) in current)


def say_nothing_to_do(console: Console, run: Run) -> None:
    _warn(console, run, jobs=[])
    point_to_results(console, run, run.tracking.asks_for(_report_of(run)))


def point_to_results(console: Console, run: Run, report_is_current: bool) -> None:
    report = _report_of(run)
    if report_is_current:
        console.print(Text.assemble("Report: ", (report, "bold")))
    else:
        does = "brings the report up to date" if Path(report).exists() else "adds a report"
        console.print(Text.assemble("Results: ", (f"{run.results}/", "bold"), f" (the target exhibits {does})"))


def _report_of(run: Run) -> str:
    return os.path.normpath(f"{run.results}/report.html")


def _item(console: Console, text: str, style: str = "") -> None:
    lines = [Text(text)] if console.soft_wrap else Text(text).wrap(console, console.width - 2)
    for line in lines:
        console.print(f"  {line.plain.rstrip()}", style=style)


def _warn(console: Console, run: Run, jobs: Sequence[Job]) -> None:
    raised = raised_by(jobs, run.sources)
    shown = most_important(raised)
    if raised or run.warnings:
        console.print(Text("\nWarnings", "bold"))
    for notice in run.warnings:
        _item(console, notice)
    for one in shown:
        _item(console, str(one))
    if more := len(raised) - len(shown):
        amount = f"{more} more" if shown else f"{more}, none about the chosen fit,"
        _item(console, f"{amount} can be read beside the exhibits and in {run.results}/logs/.", "dim")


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
