"""What every script shares: its files and settings. Importing this sets up threads, the log and error messages."""

import atexit
import ctypes
import hashlib
import logging
import os
import sys
import textwrap
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Protocol

import pandas as pd
from threadpoolctl import threadpool_limits

from bundledemand.core import notices, progress, storage, whole_files
from bundledemand.core.errors import InputError, is_full_disk
from bundledemand.core.notices import Notice
from bundledemand.reading.config import read_config
from bundledemand.running import job_logs
from bundledemand.running.usage import usage_line

_job: Any = sys.modules["__main__"].snakemake
rule, inputs, outputs, params, wildcards = _job.rule, _job.input, _job.output, _job.params, _job.wildcards
threads = _job.threads

_READERS: dict[str, Any] = {
    ".parquet": storage.read_frame,
    ".csv": storage.read_csv,
    ".json": whole_files.read_record,
    ".yaml": lambda path: read_config(Path(path)),
}
_WRITERS: dict[str, Any] = {
    ".parquet": storage.write_frame,
    ".csv": storage.write_csv,
    ".json": whole_files.write_record,
}
_results = logging.getLogger("results")


class Writable(Protocol):
    def write(self, path: whole_files.PathLike, data: str) -> None: ...


def read(files: str | Sequence[str]) -> Any:
    """A table or a record, by the file's suffix. Several tables are stacked, and no file gives None."""
    parts = [_READERS[Path(file).suffix](file) for file in ([files] if isinstance(files, str) else files)]
    return pd.concat(parts, ignore_index=True) if len(parts) > 1 else next(iter(parts), None)


def kept_or(compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """A kept result, if the job has been given one in place of its chunks."""
    return read(inputs.kept) if inputs.kept else compute()


def write(**results: Any) -> None:
    """Each table, record or query goes to the output of its name."""
    for name, result in results.items():
        if isinstance(result, pd.DataFrame | dict):
            _WRITERS[Path(outputs[name]).suffix](result, outputs[name])
        else:
            result.write(outputs[name])


def show(exhibit: Writable, files: Sequence[str] = outputs) -> None:
    exhibit.write(files[0], params.label)


def folder(files: str | Sequence[str]) -> Path:
    return Path(files if isinstance(files, str) else files[0]).parent


def draws() -> Iterator[int]:
    """The numbers in a chunk's name, `first-last`."""
    first, last = map(int, wildcards.draws.split("-"))
    return progress.tracked(range(first, last + 1), "draws")


def fingerprint(*files: str) -> str:
    """Of the job's settings, its code and `files`, by which a checkpoint is known."""
    digest = hashlib.sha256(repr(list(params)).encode())
    for path in (*files, *inputs.code):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()


def note(*things: object) -> None:
    """For the log alone."""
    logging.info("\n%s", textwrap.indent("\n".join(map(str, things)), "  "))


def warn(warnings: Iterable[Notice | str]) -> None:
    """Tell those notices that neither this job nor one that made its tables has told."""
    for notice in warnings:
        if notice not in notices.heard():
            notices.tell(notices.restored(notice))


def tell(text: str) -> None:
    """A result for the console."""
    _results.info("%s", text)


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """A user's mistake needs a message and no traceback."""
    if isinstance(error, InputError):
        logging.error("%s", error)
    elif is_full_disk(error):
        logging.error("%s", job_logs.FULL_DISK)
        sys.exit(job_logs.FULL_DISK_STATUS)
    else:
        logging.error("The job failed.", exc_info=(kind, error, trace))


def _handler(stream: Any, start: str, level: int = logging.INFO) -> logging.Handler:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(logging.Formatter(f"{start}%(message)s"))
    handler.setLevel(level)
    return handler


def _open_log() -> None:
    """Beside the console, all that the job prints goes to its log. Under plain Snakemake it speaks for itself too."""
    log = Path(_job.log[0]).open("w", encoding="utf-8")  # noqa: SIM115
    name = " ".join([rule, *wildcards]).replace("%", "%%")
    for logger, kind, spoken in (
        (logging.root, "%(levelname)s", _handler(sys.stderr, f"%(levelname)s: {name}: ", logging.WARNING)),
        (progress.log, "PROGRESS", _handler(sys.stderr, f"{name}: ")),
        (_results, "RESULT", _handler(sys.stdout, "")),
    ):
        logger.handlers = [_handler(log, f"{kind}: "), *[spoken] * (not job_logs.on_console())]
        logger.propagate = False
    if job_logs.on_console():
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    logging.root.setLevel(logging.INFO)
    logging.getLogger("fontTools").setLevel(logging.WARNING)
    # On a full disk the log cannot be written either, which must not hide the cause.
    logging.raiseExceptions = False


def _keep_freed_memory() -> None:
    """By default glibc hands a large array back to the system, which must then clear new pages for the next."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 2**28)
        mallopt(mmap_threshold, 2**25)


def _log_warning(message: Warning | str, category: type[Warning], file: str, line: int, *_: Any) -> None:
    """The library warns with UserWarning. Other kinds are for programmers, and stay in the log."""
    if category is UserWarning:
        logging.warning("%s", message)
    else:
        logging.info("%s, line %d: %s: %s", file, line, category.__name__, message)


sys.excepthook, warnings.showwarning = _report, _log_warning  # type: ignore[assignment]
# pandas 2 would add a row for every combination of categories that does not occur.
warnings.filterwarnings("error", "The default of observed=False")
_open_log()
_keep_freed_memory()

# Every table that the job writes carries its notices, and those of the tables that it is made from.
_listening = ExitStack()
_listening.enter_context(notices.listening())
for _path in inputs:
    if _path.endswith(".parquet"):
        notices.pass_on(storage.notices_of(_path))

# Threads are the kernels'. Linear algebra stays on one, since its rounding depends on their number.
os.environ.update(NUMBA_NUM_THREADS=str(_job.threads), OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
threadpool_limits(1, user_api="blas")

_started = time.monotonic()
atexit.register(lambda: logging.info(usage_line(rule, time.monotonic() - _started)))
