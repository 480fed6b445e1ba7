"""A Snakemake logger that shows progress by stage, and then the answer or the cause of a failure."""

import logging
import os
import sys
import traceback
from collections import Counter
from typing import Any

from rich.console import Console
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from bundledemand.running import closing, job_logs
from bundledemand.running.display import Display, Job
from bundledemand.running.run import Run
from bundledemand.running.stages import stage_of

NOTHING_TO_DO = "Nothing to be done"


class LogHandler(LogHandlerBase):
    """A dry run, a quiet one, and commands that run no job keep Snakemake's own words."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._passing = bool(self.common_settings.dryrun or self.common_settings.quiet)
        if not self._passing:
            os.environ[job_logs.CONSOLE_VARIABLE] = "1"
        self._out = self._console(sys.stdout)
        self._err = self._console(sys.stderr)
        self._run: Run | None = None
        self._rules: Any = None
        self._display: Display | None = None
        self._executing = self._finished = self._interrupted = self._ended = False
        self._held: list[str] = []
        self._errors: list[str] = []
        self._jobs: dict[int, Job] = {}
        self._failed: list[Job] = []

    def _console(self, stream: Any) -> Console:
        """Lines are wrapped on a terminal only, and names from the data are never read as markup."""
        stream.reconfigure(errors="replace")
        plain: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False, "soft_wrap": not stream.isatty()}
        return Console(file=stream, no_color=self.common_settings.nocolor or None, **plain)

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        text = record.getMessage()
        event = fields.get("event")
        if "run" in fields:
            self._run = fields["run"]
            self._rules = fields["rules"]
        elif self._passing:
            stream = sys.stdout if self.common_settings.stdout else sys.stderr
            print(self.format(record), end="\n\n" if event == LogEvent.JOB_INFO else "\n", file=stream)
        elif event == LogEvent.WORKFLOW_STARTED:
            self._executing = True
        elif not self._executing:
            self._held.append(self.format(record))
        elif event == LogEvent.RUN_INFO:
            self._begin(fields["stats"])
        elif event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self._follow(event, fields)
        elif event == LogEvent.PROGRESS and fields["done"] == fields["total"]:
            # Any job that failed has succeeded on another try.
            self._finished = True
            self._failed.clear()
            self._errors.clear()
        elif "user request" in text:
            self._interrupted = True
        elif record.levelno >= logging.ERROR:
            self._errors.append(text)
        elif record.levelno == logging.WARNING or "Creating conda environment" in text:
            self._err.print(text)
        elif text.startswith(NOTHING_TO_DO) and self._run:
            self._err.print(f"{NOTHING_TO_DO}: all that was asked for is up to date.")
            closing.say_nothing_to_do(self._out, self._run)

    def _stage(self, rule: str) -> str | None:
        """A target runs no script, and has no stage."""
        code = getattr(self._rules, rule).input.get("code")
        return stage_of(code[0]) if code else None

    def _begin(self, counts: dict[str, int]) -> None:
        totals = Counter[str]()
        for rule, count in counts.items():
            if rule != "total" and (stage := self._stage(rule)):
                totals[stage] += count
        self._display = Display(self._err, totals)

    def _follow(self, event: LogEvent, fields: dict[str, Any]) -> None:
        assert self._display
        if event == LogEvent.JOB_INFO:
            job = Job(
                rule=fields["rule_name"],
                stage=self._stage(fields["rule_name"]),
                wildcards=dict(fields["wildcards"]),
                files=[*fields["input"], *fields["output"]],
                log=next(iter(fields["log"]), ""),
            )
            self._jobs[fields["jobid"]] = job
            self._display.start(job)
        elif event == LogEvent.JOB_FINISHED:
            self._display.end(self._jobs[fields["job_id"]], succeeded=True)
        elif (failed := self._jobs.get(fields["jobid"])) and failed not in self._failed:
            self._failed.append(failed)
            self._display.end(failed, succeeded=False)

    def close(self) -> None:
        """Snakemake calls this last, and would hide an error in it."""
        if not self._ended:
            self._ended = True
            try:
                self._end()
            except Exception:
                traceback.print_exc()
        super().close()

    def _end(self) -> None:
        if self._display:
            self._display.stop()
        if not self._executing or not self._run:
            sys.stderr.writelines(f"{text}\n" for text in self._held)
        elif self._interrupted:
            self._err.print("Stopped. Finished jobs are kept: run the same command to go on.")
        elif self._failed or self._errors:
            closing.explain(self._err, self._run, self._failed, self._errors)
        elif self._finished and self._run.stock:
            closing.summarise(self._out, self._run, list(self._jobs.values()))
