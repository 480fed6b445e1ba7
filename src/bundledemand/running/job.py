"""What every script shares: its files and settings. Importing this sets up threads, the log and error messages."""

import hashlib
import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from bundledemand.core import notices, progress, storage, whole_files
from bundledemand.core.notices import Notice
from bundledemand.reading.config import read_shipped
from bundledemand.running.job_setup import results_log, set_up

_job: Any = sys.modules["__main__"].snakemake
rule = _job.rule
inputs = _job.input
outputs = _job.output
params = _job.params
wildcards = _job.wildcards
threads = _job.threads

_READERS: dict[str, Any] = {
    ".parquet": storage.read_frame,
    ".csv": storage.read_csv,
    ".json": whole_files.read_record,
    ".yaml": lambda path: read_shipped(Path(path)),
}
_WRITERS: dict[str, Any] = {
    ".parquet": storage.write_frame,
    ".csv": storage.write_csv,
    ".json": whole_files.write_record,
}


class Writable(Protocol):
    def write(self, path: whole_files.PathLike, data: str) -> None: ...


def read(files: str | Sequence[str]) -> Any:
    """A table or a record, by the file's suffix. Several tables are stacked, and no file gives None."""
    paths = [files] if isinstance(files, str) else files
    parts = [_READERS[Path(path).suffix](path) for path in paths]
    if not parts:
        return None
    return parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)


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
    """A checksum of the job's settings, its code and `files`, by which a checkpoint is known."""
    digest = hashlib.sha256(repr(list(params)).encode())
    for path in (*files, *inputs.code):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()


def note(*things: object) -> None:
    """Write to the log alone."""
    logging.info("\n%s", textwrap.indent("\n".join(map(str, things)), "  "))


def warn(warnings: Iterable[Notice | str]) -> None:
    """Tell those notices that neither this job nor one that made its tables has told."""
    for notice in warnings:
        if notice not in notices.heard():
            notices.tell(notices.restored(notice))


def tell(text: str) -> None:
    """A result for the console."""
    results_log.info("%s", text)


def _listen() -> ExitStack:
    """Every table that the job writes will carry its notices, and those of the tables that it is made from."""
    until_the_end = ExitStack()
    until_the_end.enter_context(notices.listening())
    for path in inputs:
        if path.endswith(".parquet"):
            notices.pass_on(storage.notices_of(path))
    return until_the_end


set_up(_job)
_listening = _listen()
