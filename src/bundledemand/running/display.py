"""Progress by stage: bars on a terminal, and elsewhere a line as each stage ends."""

import threading
import time
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from bundledemand.running import job_logs
from bundledemand.running.stages import STAGES

# A log is told what runs after this many seconds of silence, or a fifth of the time so far if that is more.
SILENCE_SECONDS = 120
SILENCE_SHARE = 0.2


class Job(NamedTuple):
    rule: str
    stage: str | None
    wildcards: Mapping[str, str]
    files: list[str]
    log: str

    @property
    def name(self) -> str:
        return f"{self.rule} ({', '.join(self.wildcards.values())})" if self.wildcards else self.rule

    @property
    def state(self) -> str:
        return ": ".join([self.name, *job_logs.messages(self.log, "PROGRESS")[-1:]])


class Display:
    """`totals` counts the jobs of each stage."""

    def __init__(self, console: Console, totals: Mapping[str, int]) -> None:
        self._console = console
        self._totals = {name: totals[name] for name in [*STAGES.values(), "Other"] if name in totals}
        self._done = Counter[str]()
        self._running = list[Job]()
        self._started = self._spoke = time.monotonic()
        self._stopped = threading.Event()
        self._live = None
        if console.is_interactive:
            self._live = Live(console=console, get_renderable=self._bars, refresh_per_second=2, redirect_stdout=False)
            self._live.start()
        else:
            threading.Thread(target=self._watch, daemon=True).start()

    @property
    def clock(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    def start(self, job: Job) -> None:
        self._running.append(job)

    def end(self, job: Job, succeeded: bool) -> None:
        self._running = [other for other in self._running if other != job]
        if succeeded and job.stage in self._totals:
            self._done[job.stage] += 1
            if not self._live and self._done[job.stage] == self._totals[job.stage]:
                self._say(f"{job.stage} done")

    def stop(self) -> None:
        self._stopped.set()
        self._running = []
        if self._live:
            self._live.stop()

    def _say(self, text: str) -> None:
        self._spoke = time.monotonic()
        self._console.print(f"{self.clock:>7} {self._done.total():>4}/{sum(self._totals.values())}  {text}")

    def _watch(self) -> None:
        while not self._stopped.wait(5):
            now = time.monotonic()
            running = self._running[:3]
            if running and now - self._spoke > max(SILENCE_SECONDS, SILENCE_SHARE * (now - self._started)):
                self._say(f"running {' | '.join(job.state for job in running)}")

    def _bars(self) -> Table:
        table = Table.grid(padding=(0, 1), expand=True)
        for options in ({}, {}, {"justify": "right"}, {"ratio": 1}):
            table.add_column(no_wrap=True, overflow="ellipsis", **options)
        rows = [(name, self._done[name], total) for name, total in self._totals.items()]
        for name, done, total in [*rows, (f"All, after {self.clock}", self._done.total(), sum(self._totals.values()))]:
            state = next((job.state for job in self._running if job.stage == name), "")
            bar = ProgressBar(total, done, width=16, complete_style="blue", finished_style="green")
            table.add_row(Text(name, "" if done or state else "dim"), bar, f"{done}/{total}", Text(state, "dim"))
        return table
