"""The record of a run: code, packages, settings, inputs, and what each rule cost."""

import hashlib
import platform
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bundledemand.errors import InputError
from bundledemand.running.settings import TABLES, Settings
from bundledemand.running.sources import Source
from bundledemand.running.usage import usage_by_rule
from bundledemand.whole_files import read_record, write_record

Record = dict[str, Any]


def write_manifest(
    results: Path, project: Path, settings: Settings, sources: Sequence[Source], succeeded: bool
) -> None:
    """The inputs are the user's tables, installed data files, and the files that a search of data_dir found."""
    path, earlier = results / "manifest.json", {}
    with suppress(OSError, InputError, KeyError):
        earlier = read_record(path)["inputs"]
    inputs = {settings.path(key) or "" for key in TABLES}
    for source in sources:
        searches = Path(source.folder).glob("*/*files.json") if source.data_dir else ()
        inputs |= {*source.given_files(), *(name for found in searches for name in _texts(read_record(found)))}
    files = sorted(name for name in inputs if Path(name).is_file())
    record = {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "succeeded": succeeded,
        "commit": _commit(project),
        "platform": f"{platform.platform()}, Python {platform.python_version()}",
        "settings": settings.in_effect(),
        "inputs": {name: _checksum(Path(name), earlier.get(name, {})) for name in files},
        "rules": usage_by_rule(results / "logs"),
        "packages": dict(sorted((package.name, package.version) for package in distributions())),
    }
    write_record(record, path)


def _commit(project: Path) -> str | None:
    """With `-dirty` if tracked files were changed; None outside a checkout."""
    if (project / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(command, cwd=project, capture_output=True, text=True, check=True).stdout.strip()
    return None


def _checksum(path: Path, earlier: Record) -> Record:
    """Store files are gigabytes long, so one that has kept its size and time is not read again."""
    stamp = {"bytes": path.stat().st_size, "modified_ns": path.stat().st_mtime_ns}
    if stamp.items() <= earlier.items():
        return earlier
    with path.open("rb") as file:
        return stamp | {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value
