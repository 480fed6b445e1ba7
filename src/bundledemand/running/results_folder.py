"""The results folder during a run: one run at a time, no leftovers, and the reasons for a failure."""

import time
from collections.abc import Sequence
from pathlib import Path

from bundledemand.core.errors import InputError
from bundledemand.running import job_logs
from bundledemand.running.claim import Claim


class ResultsFolder:
    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self._started = time.time()

    def keep_apart_from(self, inputs: str, datasets: Sequence[str]) -> None:
        """Jobs replace what is below the datasets' folders, so no input may lie there."""
        for dataset in datasets:
            if Path(inputs).resolve().is_relative_to((self.path / dataset).resolve()):
                raise InputError(
                    f"{inputs} lies where results are written, and could be overwritten. Choose another results_dir."
                )

    def claim(self) -> None:
        """Once no other run can be writing here, any half-written file is one that a killed run left."""
        Claim(self.path)
        for leftover in self.path.rglob(".*.partial"):
            leftover.unlink()

    def errors(self) -> list[str]:
        """What this run's failed jobs logged, each message once."""
        logs = [
            path for path in sorted((self.path / "logs").rglob("*.log")) if path.stat().st_mtime >= self._started - 1
        ]
        return list(dict.fromkeys(text for path in logs for text in job_logs.messages(path, "ERROR")))
