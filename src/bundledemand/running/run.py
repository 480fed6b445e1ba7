"""One run of the workflow: its settings, sources and exhibits, and what is done as it starts and ends."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError
from bundledemand.running import job_logs
from bundledemand.running.catalogue import ExhibitCatalogue
from bundledemand.running.imports import PACKAGE
from bundledemand.running.manifest import PROJECT_FOLDERS, write_manifest
from bundledemand.running.records import Records
from bundledemand.running.results_folder import ResultsFolder
from bundledemand.running.setting_scope import without_effect
from bundledemand.running.settings import PLACES, Settings
from bundledemand.running.snakemake_internals import TESTED, is_tested, version
from bundledemand.running.sources import Source
from bundledemand.running.tracking import ByRecords, ByStamp, Stock
from bundledemand.running.variants import check_variants
from bundledemand.sources.search import all_files


@contextmanager
def explained() -> Iterator[None]:
    """A user's mistake ends the run with its message and no traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(str(error))


class Run:
    """`changes` are the user's settings, and `workflow` is Snakemake's. `stock` is known once the run has ended.

    `warnings` are about the settings.
    """

    def __init__(self, root: Path, changes: Mapping[str, Any], workflow: Any) -> None:
        self.root = root
        self.log = ""
        self.stock: Stock | None = None
        _reach_jobs(root)
        with explained():
            self.settings = Settings(root / "config", changes)
            self.results = os.path.normpath(Path(self.settings["results_dir"]).expanduser())
            self.sources = {name: Source(name, self.settings, self.results) for name in self.settings.datasets}
            self.chosen = [self.sources[name] for name in self.settings["datasets"]]
            check_variants(self.chosen)
            self.warnings = without_effect(self.settings, self.chosen)
            self.catalogue = ExhibitCatalogue(
                root / "config" / "exhibits.yaml",
                self.sources,
                self.chosen,
                self.results,
                self.settings.shows_studies(),
            )
            self._folder = ResultsFolder(self.results)
            self._keep_data_apart()
            data_dirs = [source.data_dir for source in self.sources.values() if source.data_dir]
            self._records = Records(self.results, [*data_dirs, str(PACKAGE)], self.settings["recheck_files"])
            self.tracking = ByRecords(workflow, self._records) if is_tested() else self._plain_way()
        if not job_logs.on_console():
            # Our console shows them last, where they are seen.
            for notice in self.warnings:
                print(f"WARNING: {notice}", file=sys.stderr)

    def _keep_data_apart(self) -> None:
        written = [name for name, source in self.sources.items() if source.needs_data_dir]
        places = {source.path(key) for source in self.sources.values() for key in PLACES}
        for place in sorted(filter(None, places)):
            self._folder.keep_apart_from(place, written)

    def _plain_way(self) -> ByStamp:
        print(
            f"Snakemake {version()} was not tested with this package, so any change to the settings, data or code "
            f"makes every job run again. Versions {TESTED[0]} to {TESTED[-1]} rerun only what a change affects.",
            file=sys.stderr,
        )
        given = {path for source in self.chosen for path in source.given_files()}
        for folder in (PACKAGE, *(self.root / name for name in PROJECT_FOLDERS)):
            given.update(str(path) for path in all_files(folder) if "__pycache__" not in path.parts)
        settings = self.settings.in_effect() | {"recheck_files": None}
        return ByStamp(self._records, settings, sorted(given))

    def datasets(self, reader: str | None = None, having: str | None = None) -> str:
        """A constraint for the wildcard `dataset`."""
        names = [
            name
            for name, source in self.sources.items()
            if reader in (None, source.reader) and (not having or source.has(having))
        ]
        return "|".join(names) or "no_dataset"

    def chunks(self, study: str, sizes: Mapping[str, Any], count: str = "replications") -> list[str]:
        return [f"{self.results}/montecarlo/chunks/{study}/{name}.parquet" for name in chunks(sizes, count)]

    def start(self, logs: Sequence[str]) -> None:
        """`logs` are Snakemake's own."""
        self.log = next((os.path.relpath(path) for path in logs), "")
        with explained():
            self._folder.claim()
            self.tracking.start()

    def succeed(self) -> None:
        self._record(succeeded=True)

    def fail(self) -> None:
        with suppress(OSError):
            self._record(succeeded=False)
        if not job_logs.on_console():
            # Snakemake's own report of a failed job is long, so the cause is said again at the end.
            for message in self._folder.errors():
                print(f"\n{message}\n", file=sys.stderr)

    def _record(self, succeeded: bool) -> None:
        self.stock = self.tracking.finish()
        path = Path(self.results, "manifest.json")
        write_manifest(path, self.root, self.settings, self._records, self.stock, succeeded)
        self._records.checksums.save()


def _reach_jobs(root: Path) -> None:
    """Jobs use this checkout's library and this interpreter."""
    paths = [str(root / "src"), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(paths))
    # Snakemake starts scripts through the shell without quoting the interpreter, whose path may hold a space.
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, *os.get_exec_path()])


def chunks(sizes: Mapping[str, Any], count: str) -> list[str]:
    """Runs of numbered draws, named `first-last`. `count` is the key of their number."""
    total = sizes[count]
    size = sizes["chunk"]
    return [f"{first}-{min(first + size, total) - 1}" for first in range(0, total, size)]
