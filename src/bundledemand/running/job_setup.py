"""What a job's process does before its script runs: it opens its log, and sets its threads and its error messages."""

import atexit
import logging
import os
import sys
import time
import warnings
from pathlib import Path
from types import TracebackType
from typing import Any, TextIO

from threadpoolctl import threadpool_limits

from bundledemand.core import progress
from bundledemand.core.errors import InputError, is_full_disk
from bundledemand.running import job_logs
from bundledemand.running.usage import usage_line

results_log = logging.getLogger("results")


def set_up(job: Any) -> None:
    """`job` is the object that Snakemake gives a script."""
    sys.excepthook = _report
    warnings.showwarning = _log_warning  # type: ignore[assignment]
    # pandas 2 would add a row for every combination of categories that does not occur.
    warnings.filterwarnings("error", "The default of observed=False")
    _open_log(job)

    # Threads are the kernels'. Linear algebra stays on one, since its rounding depends on their number.
    os.environ.update(NUMBA_NUM_THREADS=str(job.threads), OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1, user_api="blas")

    started = time.monotonic()
    atexit.register(lambda: logging.info(usage_line(job.rule, time.monotonic() - started)))


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Log the error that ends the job. A user's mistake needs a message and no traceback."""
    if isinstance(error, InputError):
        logging.error("%s", error)
    elif is_full_disk(error):
        logging.error("%s", job_logs.FULL_DISK)
        sys.exit(job_logs.FULL_DISK_STATUS)
    else:
        logging.error("The job failed.", exc_info=(kind, error, trace))


class _Line(logging.Formatter):
    """A message, with the code and severity of any notice that it tells."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        if hasattr(record, "notice"):
            record.message = job_logs.tagged(record.notice)
        return super().formatMessage(record)


def _handler(stream: TextIO, start: str, level: int = logging.INFO) -> logging.Handler:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_Line(f"{start}%(message)s"))
    handler.setLevel(level)
    return handler


def _open_log(job: Any) -> None:
    """Beside the console, all that the job prints goes to its log. Under plain Snakemake it speaks for itself too."""
    log = Path(job.log[0]).open("w", encoding="utf-8")  # noqa: SIM115
    for logger, kind in ((logging.root, "%(levelname)s"), (progress.log, "PROGRESS"), (results_log, "RESULT")):
        logger.handlers = [_handler(log, f"{kind}: ")]
        logger.propagate = False
    if job_logs.on_console():
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    else:
        name = " ".join([job.rule, *job.wildcards]).replace("%", "%%")
        logging.root.addHandler(_handler(sys.stderr, f"%(levelname)s: {name}: ", logging.WARNING))
        progress.log.addHandler(_handler(sys.stderr, f"{name}: "))
        results_log.addHandler(_handler(sys.stdout, ""))
    logging.root.setLevel(logging.INFO)
    logging.getLogger("fontTools").setLevel(logging.WARNING)
    # On a full disk the log cannot be written either, which must not hide the cause.
    logging.raiseExceptions = False


def _log_warning(message: Warning | str, category: type[Warning], file: str, line: int, *_: Any) -> None:
    """Another package's warning. Kinds other than UserWarning are for programmers, and stay in the log."""
    if category is UserWarning:
        logging.warning("%s", message)
    else:
        logging.info("%s, line %d: %s: %s", file, line, category.__name__, message)
