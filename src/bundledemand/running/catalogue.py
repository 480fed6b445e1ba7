"""The exhibits of config/exhibits.yaml, and the report's sections."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bundledemand.exhibits.names import PAPERS, readable
from bundledemand.reading.config import read_shipped
from bundledemand.running.questions import ownership_changes, sweeps_of
from bundledemand.running.sources import Source

SUFFIXES = {"table": (".csv", ".tex", ".html"), "figure": (".pdf", ".png", ".html")}
TITLES = {"overview": "All papers", **PAPERS}
SHOWN = {"table": ".html", "figure": ".png"}
# The group that comes before the report's answers, and so is in no chapter.
LEADING = "leading"
GROUPS = {
    LEADING: "Across datasets",
    "data": "",
    "model": "The model",
    "studies": "Simulation studies",
    "overview": "Overview",
    "scores": "Overview",
}
# The groups of exhibits that do not depend on a run's datasets.
OF_THE_PAPERS = ("model", "studies", "scores")
# What an exhibit may need that no source supplies, but the settings ask for.
ASKED_FOR = {"new_owners": ownership_changes, "sweeps": sweeps_of}


class Exhibit(NamedTuple):
    paper: str
    group: str
    kind: str
    caption: str
    needs: str | None
    grouping: str | None
    compares: str | None

    def suits(self, source: Source) -> bool:
        if self.grouping and self.grouping not in source.setting("complements_groupings"):
            return False
        if self.needs in ASKED_FOR:
            return bool(ASKED_FOR[self.needs](source))
        return not self.needs or any(map(source.has, self.needs.split("|")))


class ExhibitCatalogue:
    """Every exhibit that exists, and which of them a run shows.

    `chosen` are the run's sources, of which real ones come before simulated ones wherever results are shown. Without
    `with_studies`, the run shows only what is made from them.
    """

    def __init__(
        self, path: Path, known: Mapping[str, Source], chosen: Sequence[Source], results: str, with_studies: bool = True
    ) -> None:
        self.papers: dict[str, Any] = read_shipped(path)
        self._known = known
        self._results = results
        self._sources = sorted(chosen, key=lambda source: source.simulated)
        left_out = [LEADING] if with_studies else [LEADING, *OF_THE_PAPERS]
        self._groups = [group for group in GROUPS if group not in left_out]
        self.exhibits = {
            name: Exhibit(paper, group, kind, entry[kind], *map(entry.get, ("needs", "grouping", "compares")))
            for paper, groups in self.papers.items()
            for group in GROUPS
            for name, entry in groups.get(group, {}).items()
            for kind in SUFFIXES.keys() & entry.keys()
        }

    def outputs(self, name: str, like: str) -> tuple[list[str], str, dict[str, Any]]:
        """A rule's files, the one that Snakemake's report shows, and where in that report it goes."""
        one = self.exhibits[like]
        without_constraints = re.sub(r",[^}]*", "", name)
        folder = f"{self._results}/{{dataset}}" if one.group == "data" else self._results
        stem = f"{folder}/exhibits/{name}"

        def labels(wildcards: Any) -> dict[str, str]:
            made = without_constraints.format_map(wildcards)
            return {
                "exhibit": readable(made.removeprefix(f"{one.paper}_")).capitalize(),
                "shows": self.exhibits[made].caption,
            }

        marks = {
            "category": TITLES[one.paper],
            "subcategory": GROUPS[one.group] or (lambda wildcards: self._known[wildcards.dataset].title),
            "labels": labels,
        }
        return [stem + suffix for suffix in SUFFIXES[one.kind]], stem + SHOWN[one.kind], marks

    def sources(self, paper: str) -> list[Source]:
        """Those that the paper's model can be estimated on."""
        return [source for source in self._sources if source.supplies & set(self.papers[paper].get("takes", []))]

    def compared(self, paper: str) -> list[Source]:
        """Those whose answers are set side by side: the real ones if they are several, or else the simulated ones."""
        for simulated in (False, True):
            alike = [source for source in self.sources(paper) if source.simulated == simulated]
            if len(alike) > 1:
                return alike
        return []

    def flows(self, paper: str) -> Callable[[Any], list[str]]:
        """As a rule's input: the counts on the way to the paper's model."""
        return lambda wildcards: self._known[wildcards.dataset].flows(self.papers[paper]["takes"])

    def results(self, paper: str, *paths: str) -> list[str]:
        """Each of `paths` below each of those sources' results."""
        return [f"{source.folder}/{path}" for source in self.sources(paper) for path in paths]

    def answer_files(self, paper: str, sources: Sequence[Source] | None = None) -> list[str]:
        """Those from which the paper's answers are told, by default for all its sources."""
        return [path for source in sources or self.sources(paper) for path in self._answer_files(paper, source)]

    def files_of(self, fit: Mapping[str, Any]) -> list[str]:
        """Those from which one entry of `answers` is told."""
        source = next(source for source in self._sources if source.folder == fit["folder"])
        return [os.path.normpath(path) for path in self._answer_files(fit["paper"], source)]

    def _answer_files(self, paper: str, source: Source) -> list[str]:
        paths = [f"{source.folder}/{name}" for name in self.papers[paper]["answer"]]
        for need, names in self.papers[paper].get("answer_with", {}).items():
            paths += source.if_has(need, *names)
        return paths

    def sections(self, paper: str, groups: Sequence[str] | None = None) -> dict[str, list[str]]:
        """Each section's title, and the pages of its exhibits; by default those of the groups that the run shows."""
        sections: dict[str, list[str]] = {}
        for group in groups or self._groups:
            listed = {name: one for name, one in self.exhibits.items() if (one.paper, one.group) == (paper, group)}
            if group == "data":
                for source in self.sources(paper):
                    names = [name for name, one in listed.items() if one.suits(source)]
                    sections[source.title] = [f"{source.folder}/exhibits/{name}.html" for name in names]
            else:
                for name, one in listed.items():
                    if not one.compares or self.compared(one.compares):
                        sections.setdefault(GROUPS[group], []).append(f"{self._results}/exhibits/{name}.html")
        return sections

    def pages(self, paper: str, groups: Sequence[str] | None = None) -> list[str]:
        return [page for pages in self.sections(paper, groups).values() for page in pages]

    def chapters(self) -> dict[str, dict[str, list[str]]]:
        """The whole report: the title and the sections of each paper that has any."""
        return {TITLES[paper]: self.sections(paper) for paper in self.papers if self.sections(paper)}

    def tables(self, suffix: str = ".csv") -> list[str]:
        """A file of each exhibit that is a table."""
        pages = [Path(page) for paper in self.papers for page in self.pages(paper)]
        return [str(page.with_suffix(suffix)) for page in pages if self.exhibits[page.stem].kind == "table"]

    def answers(self) -> list[dict[str, Any]]:
        """What `exhibits.answers` needs to know of each dataset and paper."""
        return [
            described(paper, source)
            for source in self._sources
            for paper in self.papers
            if source in self.sources(paper)
        ]


def described(paper: str, source: Source) -> dict[str, Any]:
    """What `exhibits.answers` needs to know of one dataset and paper."""
    return {
        "paper": paper,
        "folder": source.folder,
        "title": source.title,
        "label": source.label,
        "simulated": source.simulated,
        **source.choices("estimator", "specification"),
        "scenarios": source.settings.users_scenarios(source.name),
    }
