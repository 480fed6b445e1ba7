"""What each job's outputs were made from, kept in `records/` in the results folder, and whether that still holds.

A job's signature is a checksum of its settings, of the content of its code and of the user's files that it reads, and
of the signatures of the jobs that make its other inputs. Its outputs are current while the signature is the recorded
one and they are as the job left them. No date and no folder's name enters.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from bundledemand.core.errors import InputError, shortlist
from bundledemand.core.whole_files import read_record, write_record
from bundledemand.running.checksums import Checksums

Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Recipe:
    """One job, under the present settings. It waits for the files `waits_for`, but is not made from them."""

    rule: str
    wildcards: Mapping[str, str]
    settings: Mapping[str, Any]
    inputs: Sequence[str]
    waits_for: Sequence[str]
    outputs: Sequence[str]
    log: str = ""


class Cause(NamedTuple):
    """Why a job must run: a `kind` of cause that many jobs share, and the settings or files at fault."""

    kind: str
    names: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.kind}: {shortlist(list(self.names))}" if self.names else self.kind


NO_RECORD = "no record of what the outputs were made from"
CHANGED = "settings, code or inputs have changed"
ALTERED = "outputs are not as the job left them"


class Records:
    """The records of one results folder. A given file is known by its path from one of `roots`, or else by its name."""

    def __init__(self, results: str, roots: Sequence[str], recheck: bool = False) -> None:
        self._results = results
        self._roots = roots
        self.folder = Path(results, "records")
        self.checksums = Checksums(self.folder / "large_files.json", Path(results), recheck)
        self._producers: dict[str, Recipe] = {}
        self._made_from: dict[Recipe, Record] = {}
        self._signatures: dict[Recipe, str] = {}
        self._given: dict[str, tuple[str, str | None]] = {}
        self._states_at_start: dict[str, object] = {}
        self._unrecorded: set[Recipe] = set()

    def learn(self, recipes: Iterable[Recipe]) -> None:
        """Take note of which job makes which file. Any other file is a given one: code, or the user's."""
        self._producers |= {path: recipe for recipe in recipes for path in recipe.outputs}

    def producer(self, path: str) -> Recipe | None:
        return self._producers.get(path)

    def fault(self, recipe: Recipe) -> Cause | None:
        """Why the job's outputs are not current. An output that has been deleted is no fault."""
        record = _read(self._file(recipe))
        if record is None:
            return Cause(NO_RECORD)
        if record["signature"] != self._signature(recipe):
            return Cause(CHANGED, _differences(record, self._ingredients(recipe)))
        altered = [
            path
            for path in recipe.outputs
            if self.checksums.of(path) not in (None, record["outputs"].get(self.name_of(path)))
        ]
        return Cause(ALTERED, altered) if altered else None

    def watch(self, recipes: Iterable[Recipe]) -> None:
        """Note the state of the given files of jobs that are about to run."""
        given = {path for recipe in recipes for path in recipe.inputs if not self.producer(path)}
        self._states_at_start = {path: self.checksums.state(path) for path in given}

    def write(self, recipe: Recipe) -> list[str]:
        """Record a job that has just succeeded, and return those of its given files that changed meanwhile.

        What such a job read is unknown, so neither it nor any job that builds on it gets a record.
        """
        given = [path for path in recipe.inputs if not self.producer(path)]
        changed = [path for path in given if self.checksums.state(path) != self._states_at_start[path]]
        if changed or any(self.producer(path) in self._unrecorded for path in recipe.inputs):
            self._unrecorded.add(recipe)
            self._file(recipe).unlink(missing_ok=True)
            return changed
        outputs = {self.name_of(path): self.checksums.of(path) for path in recipe.outputs}
        record = self._ingredients(recipe) | {"signature": self._signature(recipe), "outputs": outputs}
        write_record(record, self._file(recipe))
        return []

    def stored(self) -> Iterator[Record]:
        """The record of every job that has run in this folder."""
        for path in sorted(self.folder.glob("*.job.json")):
            if record := _read(path):
                yield record

    def name_of(self, output: str) -> str:
        """An output's path from the results folder."""
        return os.path.relpath(output, self._results)

    def _file(self, recipe: Recipe) -> Path:
        name = ",".join(quote(part, safe="") for part in (recipe.rule, *recipe.wildcards.values()))
        return self.folder / f"{name}.job.json"

    def _signature(self, recipe: Recipe) -> str:
        if recipe not in self._signatures:
            self._signatures[recipe] = checksum_of(self._ingredients(recipe))
        return self._signatures[recipe]

    def _ingredients(self, recipe: Recipe) -> Record:
        if recipe not in self._made_from:
            self._made_from[recipe] = {
                "rule": recipe.rule,
                "wildcards": dict(recipe.wildcards),
                "settings": json.loads(_as_json(dict(recipe.settings))),
                "inputs": [self._input(path) for path in recipe.inputs],
            }
        return self._made_from[recipe]

    def _input(self, path: str) -> tuple[str, str | None]:
        """An input's name, with its producer's signature or else the checksum of its content."""
        if producer := self.producer(path):
            return self.name_of(path), self._signature(producer)
        if path not in self._given:
            root = next((root for root in self._roots if Path(path).is_relative_to(root)), Path(path).parent)
            self._given[path] = str(Path(path).relative_to(root)), self.checksums.of(path)
        return self._given[path]


def checksum_of(value: object) -> str:
    """The order of a mapping counts, as that of the scenarios or of the goods does for the results."""
    return hashlib.sha256(_as_json(value).encode()).hexdigest()


def _as_json(value: object) -> str:
    """YAML reads some names as dates, which JSON lacks."""
    return json.dumps(value, default=str)


def _read(path: Path) -> Record | None:
    """A damaged record is as good as none."""
    with suppress(OSError, InputError):
        record = read_record(path)
        if record.keys() >= {"rule", "wildcards", "settings", "inputs", "signature", "outputs"}:
            return record
    return None


def _differences(then: Record, now: Record) -> list[str]:
    """The names of the settings and inputs that differ."""
    names = []
    for part in ("settings", "inputs"):
        old = dict(then[part])
        new = dict(now[part])
        names += [name for name in old | new if _as_json(old.get(name)) != _as_json(new.get(name))]
    return names
