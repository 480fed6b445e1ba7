"""What every script shares. Importing it gives `snakemake`, and sets up threads, the log and error messages."""

import atexit
import logging
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any

from threadpoolctl import threadpool_limits

# Scripts use the library beside them, whether or not one is installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bundledemand.errors import InputError, is_full_disk
from bundledemand.running import progress
from bundledemand.running.usage import usage_line

snakemake: Any = sys.modules["__main__"].snakemake


def draws() -> Iterator[int]:
    """The numbers in a chunk's name, `first-last`."""
    first, last = map(int, snakemake.wildcards.draws.split("-"))
    return progress.tracked(range(first, last + 1), "draws")


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """A user's mistake needs a message and no traceback."""
    if isinstance(error, InputError):
        logging.error("%s", error)
    elif is_full_disk(error):
        logging.error("The disk is full, so %s was not written. Free some space and run again.", snakemake.output[0])
    else:
        logging.error("The job failed.", exc_info=(kind, error, trace))


sys.excepthook = _report

# Threads are the kernels'. Linear algebra stays on one, since its rounding depends on their number.
os.environ.update(NUMBA_NUM_THREADS=str(snakemake.threads), OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
threadpool_limits(1, user_api="blas")

_console = logging.StreamHandler()
_console.setLevel(logging.WARNING)
logging.basicConfig(
    level=logging.INFO,
    format="%(levelname)s: %(message)s",
    handlers=[logging.FileHandler(snakemake.log[0], "w", encoding="utf-8"), _console],
)
_progress = logging.StreamHandler()
_progress.setFormatter(
    logging.Formatter(f"{' '.join([snakemake.rule, *snakemake.wildcards])}: ".replace("%", "%%") + "%(message)s")
)
progress.log.addHandler(_progress)
logging.getLogger("fontTools").setLevel(logging.WARNING)
# On a full disk the log cannot be written either; the console must still get the message alone.
logging.raiseExceptions = False
logging.captureWarnings(True)

_started = time.monotonic()
atexit.register(lambda: logging.info(usage_line(snakemake.rule, time.monotonic() - _started)))
