"""Finding a source's files in the user's folder."""

import filecmp
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice


class Survey(NamedTuple):
    """What a folder holds, as far as names and headers tell before any job runs.

    `files` are those that are read, by kind. `defaults` replace the dataset's in datasets.yaml.
    """

    supplies: set[str]
    defaults: dict[str, Any]
    files: dict[str, list[str]]
    warnings: list[Notice]


def all_files(root: str | os.PathLike[str]) -> list[Path]:
    """Every file under `root`, in order. Links are followed."""
    return sorted(Path(folder, name) for folder, _, names in os.walk(root, followlinks=True) for name in names)


class FileSearch:
    """Searches among the files under `root`, by whole names and ignoring case.

    `problems` gathers what is missing or ambiguous, and `matched` all the files that any search has matched.
    Identical copies count as one. Without `compare`, copies are not read to see whether they are.
    """

    def __init__(self, root: Path, compare: bool = True) -> None:
        self.root = root
        self.problems = Problems()
        self._compare = compare
        # A broken link is as good as a missing file.
        self.files = [path for path in all_files(root) if path.exists()]
        self.matched: list[str] = []

    def find(self, pattern: str, among: Sequence[Path], wanted: str | None) -> str | None:
        """The path of the file whose name fits `pattern`. `wanted` describes a required file, and is None otherwise."""
        matches = [path for path in among if re.fullmatch(pattern, path.name, re.IGNORECASE)]
        if not matches:
            if wanted:
                self.problems.add(f"{self.root}: missing {wanted}.")
            return None
        self.matched += [str(path) for path in matches if str(path) not in self.matched]
        for other in matches[1:]:
            if self._compare and not filecmp.cmp(matches[0], other):
                self.problems.add(f"{matches[0]} and {other} have the same role but differ. Keep one.")
        return str(matches[0])
