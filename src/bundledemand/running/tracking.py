"""How a run keeps its outputs those of the present data and settings, and knows at its end which ones are."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bundledemand.core.errors import InputError
from bundledemand.running.records import Recipe, Records, checksum_of
from bundledemand.running.snakemake_internals import Planner, hasten_local_jobs

STAMPS = "*.stamp"


class Stock(NamedTuple):
    """The results folder at the end of a run.

    `given` are the files that its jobs read and none makes. Of the outputs that exist, each is `current` or
    `out_of_date`. `asked` are the current ones that lead to the run's targets, and `logs` are those of current jobs.
    """

    given: set[str]
    current: set[str]
    out_of_date: set[str]
    asked: set[str]
    logs: list[Path]


class ByRecords:
    """Each job runs again only if what it is made from has changed."""

    def __init__(self, workflow: Any, records: Records) -> None:
        self._workflow = workflow
        self._records = records
        self._seen = self._listing()
        self._planner = Planner(workflow, records)
        self._planner.take_over()

    def inputs_of_every_job(self) -> list[str]:
        return []

    def start(self) -> None:
        """The run now has the folder to itself, which it had not while it planned."""
        if self._listing() != self._seen:
            raise InputError(f"Another run has just written to {self._records.folder.parent}. Run again.")
        _remove(self._records.folder.glob(STAMPS))
        hasten_local_jobs(self._workflow)

    def finish(self) -> Stock:
        """Outputs that earlier runs left beside this run's are judged by the present settings too."""
        records = self._records
        asked = self._planner.recipes()
        stored = list(records.stored())
        known = {(recipe.rule, str(recipe.wildcards)) for recipe in asked}
        others = [
            recipe
            for record in stored
            if (record["rule"], str(record["wildcards"])) not in known
            and (recipe := self._planner.recipe_for(record["rule"], record["wildcards"]))
            and not any(map(records.producer, recipe.outputs))
        ]
        records.learn(others)
        good = [recipe for recipe in (*asked, *others) if not records.fault(recipe)]
        current = _existing(_outputs(good))
        recorded = {os.path.normpath(records.folder.parent / name) for record in stored for name in record["outputs"]}
        return Stock(
            given={path for recipe in (*asked, *good) for path in recipe.inputs if not records.producer(path)},
            current=current,
            out_of_date=_existing(recorded | _outputs(asked)) - current,
            asked=current & _outputs(asked),
            logs=[Path(recipe.log) for recipe in good],
        )

    def asks_for(self, output: str) -> bool:
        return output in _outputs(self._planner.recipes())

    def _listing(self) -> dict[str, int]:
        """A record is replaced by a new file whenever it is written."""
        return {path.name: path.stat().st_mtime_ns for path in self._records.folder.glob("*.job.json")}


class ByStamp:
    """The plain way, for a Snakemake that was not tested: any change at all makes every job run again.

    Every job has one more input, an empty file named after all `settings` and the content of all `given` files.
    Snakemake's own rule, that an output must be newer than its inputs, does the rest.
    """

    def __init__(self, records: Records, settings: dict[str, Any], given: Sequence[str]) -> None:
        self._records = records
        self._given = given
        # A copy of the folder has other dates, which can then not be relied on.
        place = str(records.folder.resolve())
        contents = [(path, records.checksums.of(path)) for path in given]
        self._stamp = records.folder / f"{checksum_of([place, settings, contents])}.stamp"
        if not self._stamp.exists():
            try:
                records.folder.mkdir(parents=True, exist_ok=True)
                self._stamp.touch()
            except OSError as error:
                raise InputError(f"Cannot write to {records.folder}: {error.strerror}.") from error
        records.checksums.save()

    def inputs_of_every_job(self) -> list[str]:
        return [str(self._stamp)]

    def start(self) -> None:
        """An earlier stamp would be older than the outputs of this run, and so vouch for them."""
        _remove(stamp for stamp in self._records.folder.glob(STAMPS) if stamp != self._stamp)

    def finish(self) -> Stock:
        """Only outputs that are newer than the stamp were made with these settings."""
        self.start()
        results = self._records.folder.parent
        since = self._stamp.stat().st_mtime_ns
        logs = [log for log in (results / "logs").rglob("*.log") if log.stat().st_mtime_ns >= since]
        return Stock(given=set(self._given), current=set(), out_of_date=set(), asked=set(), logs=logs)

    def asks_for(self, output: str) -> bool:
        return False


def _outputs(recipes: Iterable[Recipe]) -> set[str]:
    return {path for recipe in recipes for path in recipe.outputs}


def _existing(paths: Iterable[str]) -> set[str]:
    return {path for path in paths if Path(path).exists()}


def _remove(files: Iterable[Path]) -> None:
    for file in list(files):
        file.unlink(missing_ok=True)
