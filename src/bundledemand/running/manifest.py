"""The record of a run: its code, settings, packages, inputs and outputs, and what each rule cost."""

import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bundledemand.core.whole_files import write_record
from bundledemand.running.imports import PACKAGE
from bundledemand.running.records import Records
from bundledemand.running.settings import Settings
from bundledemand.running.tracking import Stock
from bundledemand.running.usage import usage_by_rule

# What these hold is described by the commit.
PROJECT_FOLDERS = ("src", "rules", "config", "results/reference")


def write_manifest(path: Path, project: Path, settings: Settings, records: Records, stock: Stock, ok: bool) -> None:
    """`ok` is whether the run succeeded."""
    ours = [PACKAGE, *(project / folder for folder in PROJECT_FOLDERS)]
    data = [name for name in stock.given if Path(name).is_file() and not any(map(Path(name).is_relative_to, ours))]
    record = {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "succeeded": ok,
        "commit": _commit(project),
        "platform": f"{platform.platform()}, Python {platform.python_version()}",
        "settings": settings.in_effect(),
        "inputs": {name: _described(name, records) for name in sorted(data)},
        "outputs": {records.name_of(name): records.checksums.of(name) for name in sorted(stock.current)},
        "out_of_date": [records.name_of(name) for name in sorted(stock.out_of_date)],
        "rules": usage_by_rule(stock.logs),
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


def _described(name: str, records: Records) -> dict[str, Any]:
    status = Path(name).stat()
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "sha256": records.checksums.of(name)}
