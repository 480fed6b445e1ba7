"""What each dataset can supply, and where its files are, from its entry in config/datasets.yaml."""

from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bundledemand.running.settings import Settings
from bundledemand.sources.iri.layout import all_files

SPECIFICATION_KEYS = [
    *("characteristics", "fixed_effects", "never_alone", "allocation", "weight_matrix", "cluster", "method"),
    *("random_coefficient", "integration", "quadrature_nodes", "tolerance", "max_iterations"),
]


class Source:
    """Shared rules ask this, and never test a dataset's name. A `part` is lines, category_sales or goods."""

    def __init__(self, name: str, settings: Settings, results: str) -> None:
        self.name, self.settings, self.folder = name, settings, f"{results}/{name}"
        self._entry: dict[str, Any] = settings.description(name)
        self.title, self.label, self.reader = (self._entry[key] for key in ("title", "label", "reader"))
        self.simulated = "simulated" in self._entry
        self.needs_data_dir: bool = self._entry.get("needs_data_dir", False)
        self.data_dir = settings.path("data_dir") if self.needs_data_dir else None
        self.supplies: set[str] = set(self._entry.get("supplies", [])) | self._found()

    def _found(self) -> set[str]:
        """A folder without any known table is taken for the first kind, whose reader then says what is missing."""
        kinds: dict[str, list[str]] = self._entry.get("supplies_if_found", {})
        found = {kind for kind, tables in kinds.items() if self.tables(tables[:1])} or set(list(kinds)[:1])
        return found - {"lines"} if "market_tables" in found else found

    def setting(self, key: str) -> Any:
        return self.settings.of(self.name, key)

    def choices(self, *keys: str) -> dict[str, Any]:
        return {key: self.setting(key) for key in keys}

    def specification(self, nesting: str | None = None) -> dict[str, Any]:
        """The fields of the PONL's `Specification`; by default of the chosen one."""
        nesting = nesting or self.setting("specification")
        classes = ["producer_classes"] * (nesting == "by_group_producer")
        return {"nesting": nesting, **self.choices(*SPECIFICATION_KEYS, *classes)}

    def has(self, what: str) -> bool:
        return what in self.supplies

    def if_has(self, what: str, *paths: str) -> list[str]:
        """`paths` are below the dataset's results."""
        return [f"{self.folder}/{path}" for path in paths if self.has(what)]

    def tables(self, names: Iterable[str]) -> list[str]:
        """The user's files with these names. Those that are missing are reported by the job that reads them."""
        files, wanted = sorted(Path(self.data_dir).glob("*")) if self.data_dir else [], set(names)
        return [str(path) for path in files if path.stem.lower() in wanted]

    def tables_of(self, kind: str) -> list[str]:
        return self.tables(self._entry["supplies_if_found"][kind])

    def files(self, kind: str, path: str) -> list[str]:
        """The reader's files of one kind, each name put in place of the star in `path`."""
        years = sorted(self.setting("iri_years") or [None])
        folders = [good.get("folder") for good in (self.setting("goods") or {}).values()] or [None]
        names = [
            name.format(year=year, folder=folder)
            for name in self._entry["files"][kind]
            for year in years
            for folder in folders
        ]
        return [f"{self.folder}/{path.replace('*', name)}" for name in dict.fromkeys(names)]

    def raw_folder(self, part: str) -> str | None:
        return f"{self.folder}/{self._entry['simulated'][part]['folder']}" if self.simulated else self.data_dir

    def raw_files(self, part: str) -> list[str]:
        """The simulator's folder, or every file below data_dir that is not the workflow's own."""
        if not self.data_dir:
            return [folder] if (folder := self.raw_folder(part)) else []
        ours = [Path(folder).resolve() for folder in (Path(self.folder).parent, ".snakemake")]
        files = [path for path in all_files(self.data_dir) if not any(map(path.resolve().is_relative_to, ours))]
        # Braces would be read as wildcards, and no file that a reader needs has them in its name.
        return [str(path) for path in files if path.exists() and "{" not in str(path)]

    def years(self, part: str, chosen: Sequence[int]) -> Sequence[int]:
        """A simulator writes its own years, whatever was `chosen`."""
        return self._entry["simulated"][part]["years"] if self.simulated else chosen

    def truth(self, part: str, name: str) -> list[str]:
        """A file of true values, while the settings define the data as the simulator's households see them."""
        if not self.simulated:
            return []
        needed = self._entry["simulated"][part]["truth_while"]
        holds = all(value in (self.settings[key], self.setting(key)) for key, value in needed.items())
        return [f"{self.folder}/truth/{name}"] if holds else []

    def sugar_table(self) -> list[str]:
        if self.has("sugar"):
            return [f"{self.folder}/truth/added_sugar.csv"]
        return [path] if (path := self.settings.path("sugar_table")) else []

    def cities(self) -> dict[str, str]:
        """Each panel city's instrument city."""
        pairs = (pair.split(":") for pair in self.setting("cities")) if self.has("cities") else []
        return {city.strip().upper(): other.strip().upper() for city, other in pairs}

    def categories(self) -> dict[str, dict[str, Any]]:
        """The categories of Wang's application."""
        return {name: {"attributes": {}} | category for name, category in (self.setting("categories") or {}).items()}

    def category_files(self, ending: str) -> list[str]:
        return [f"{self.folder}/categories/{name}-{ending}" for name in self.categories()]

    def attributes(self) -> list[str]:
        return list(dict.fromkeys(name for category in self.categories().values() for name in category["attributes"]))

    def goods_in(self, folder: str) -> dict[str, dict[str, Any]]:
        """Those of Sun's goods that one category's files hold."""
        return {name: good for name, good in self.setting("goods").items() if good["folder"] == folder}

    def given_files(self) -> Iterator[str]:
        """The user's tables and the installed data files, for the manifest."""
        for kind in self._entry.get("supplies_if_found", {}):
            yield from self.tables_of(kind)
        for name, paths in self._entry.get("installed", {}).items():
            if (package := find_spec(name)) and package.origin:
                yield from (str(Path(package.origin).parent / path) for path in paths)
