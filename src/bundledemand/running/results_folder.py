"""The results folder during a run: one run at a time, no leftovers, and the reasons for a failure."""

import fcntl
import time
from collections.abc import Sequence
from pathlib import Path

from bundledemand.errors import InputError
from bundledemand.running import job_logs


class ResultsFolder:
    def __init__(self, path: str) -> None:
        self.path, self._started = Path(path), time.time()

    def keep_apart_from(self, inputs: str, datasets: Sequence[str]) -> None:
        """Jobs replace what is below the datasets' folders, so no input may lie there."""
        for dataset in datasets:
            if Path(inputs).resolve().is_relative_to((self.path / dataset).resolve()):
                raise InputError(
                    f"{inputs} lies where results are written, and could be overwritten. Choose another results_dir."
                )

    def claim(self) -> None:
        """The system releases the lock when the process ends, however it ends."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = (self.path / ".lock").open("w")
        except OSError as error:
            raise InputError(f"Cannot write to {self.path}: {error.strerror}. Choose another results_dir.") from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing to {self.path}. Wait for it, or choose another results_dir."
            ) from None
        except OSError:
            # Some network file systems have no locks. Another run's files must then be left alone.
            return
        for leftover in self.path.rglob(".*.partial"):
            leftover.unlink()

    def errors(self) -> list[str]:
        """What this run's failed jobs logged, each message once."""
        logs = [
            path for path in sorted((self.path / "logs").rglob("*.log")) if path.stat().st_mtime >= self._started - 1
        ]
        return list(dict.fromkeys(text for path in logs for text in job_logs.messages(path, "ERROR")))
