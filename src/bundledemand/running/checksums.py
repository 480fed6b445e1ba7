"""The content of files, as SHA-256 checksums, without reading a large file again while it seems untouched."""

import hashlib
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError
from bundledemand.core.whole_files import read_record, write_record
from bundledemand.sources.search import all_files

# A file of up to this many bytes is read whenever its checksum is asked for.
ALWAYS_READ = 1_000_000

Stamp = dict[str, int]


class Checksums:
    """The checksums of large files are kept in the file `store`, each with the stamp that the file then had.

    Files below `home` are stored by their path from there, so that the folder can be renamed. With `recheck`, no
    stored checksum is trusted.
    """

    def __init__(self, store: Path, home: Path, recheck: bool = False) -> None:
        self._store = store
        self._home = os.path.join(os.path.abspath(home), "")  # noqa: PTH100, PTH118
        self._large: dict[str, dict[str, Any]] = {}
        self._unsaved = False
        if not recheck:
            with suppress(OSError, InputError, KeyError):
                self._large = read_record(store)["files"]

    def of(self, path: str) -> str | None:
        """The checksum of a file, or of a folder's names and files. None if there is no such thing."""
        try:
            status = Path(path).stat()
            if stat.S_ISDIR(status.st_mode):
                return self._of_folder(path)
            if status.st_size > ALWAYS_READ:
                return self._of_large_file(path, _stamp(status))
            return _read(path)
        except OSError:
            return None

    def state(self, path: str) -> Stamp | str | None:
        """Something that changes when the file does, and is quick to find whatever the file's size."""
        with suppress(OSError):
            status = Path(path).stat()
            if status.st_size > ALWAYS_READ:
                return _stamp(status)
        return self.of(path)

    def save(self) -> None:
        """Keep what was read for the next run. A folder that cannot be written to only costs that run time."""
        if self._unsaved and self._store.parent.is_dir():
            with suppress(OSError):
                write_record({"files": self._large}, self._store)
            self._unsaved = False

    def _of_large_file(self, path: str, stamp: Stamp) -> str:
        name = os.path.abspath(path).removeprefix(self._home)  # noqa: PTH100
        if self._large.get(name, {}).get("stamp") != stamp:
            self._large[name] = {"stamp": stamp, "sha256": _read(path)}
            self._unsaved = True
        return self._large[name]["sha256"]

    def _of_folder(self, folder: str) -> str:
        digest = hashlib.sha256()
        for path in all_files(folder):
            # Snakemake and file browsers leave hidden files of their own.
            if not path.name.startswith("."):
                digest.update(f"{path.relative_to(folder)} {self.of(str(path))}\n".encode())
        return digest.hexdigest()


def _stamp(status: os.stat_result) -> Stamp:
    """Tools that restore a file's date cannot restore the time of its last change, which the system sets."""
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "changed_ns": status.st_ctime_ns}


def _read(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
