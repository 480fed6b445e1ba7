"""What each dataset can supply, and where its files are, from its entry in config/datasets.yaml."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bundledemand.reading.text import column_name
from bundledemand.running.setting_model import SpecificationFields
from bundledemand.running.settings import DATASET_KEYS, DEFAULTS, Settings
from bundledemand.sources.iri.layout import candidates
from bundledemand.sources.search import Survey


class Source:
    """One dataset, as the rules see it. They ask this, and never test a dataset's name.

    A `part` of a dataset is what one model takes from it: lines, category_sales or goods.
    """

    def __init__(self, name: str, settings: Settings, results: str) -> None:
        self.name = name
        self.settings = settings
        self.folder = f"{results}/{name}"
        self._entry: dict[str, Any] = settings.description(name)
        self.title: str = self._entry["title"]
        self.label: str = self._entry["label"]
        self.reader: str = self._entry["reader"]
        self.simulated = "simulated" in self._entry
        # A variation on the simulated dataset reads that one's files and true values.
        self.simulators_folder = f"{results}/{self._entry.get('like', name)}"
        self.needs_data_dir: bool = self._entry.get("needs_data_dir", False)
        self.data_dir = self.path("data_dir") if self.needs_data_dir else None
        self._raw_files: dict[tuple[str, str | None], list[str]] = {}
        self._survey = self._survey_folder()
        self.supplies: set[str] = set(self._entry.get("supplies", [])) | self._survey.supplies
        self.warnings = self._survey.warnings
        settings.add_defaults(name, self._survey.defaults)
        names_its_category = "like" in self._entry or settings.is_overridden(name, "category")
        if self._feeds_one_category() and not names_its_category:
            self.title += f", {self.setting('category').lower()}"
        # Those that its entry adds to the default variants of every dataset, and the names of those that it leaves out.
        self.own_variants: dict[str, dict[str, Any]] = self._entry.get("variants", {})
        self.without_variants: list[str] = self._entry.get("without_variants", [])
        has_variants = self.setting("variants") != {} or self.setting("extra_variants")
        if has_variants and (self.has("lines") or self.has("market_tables")):
            self.supplies.add("variants")

    def _survey_folder(self) -> Survey:
        if not self._entry.get("surveyed") or (self.needs_data_dir and not self.data_dir):
            return Survey(supplies=set(), defaults={}, files={}, warnings=[])
        survey = import_module(f"bundledemand.sources.{self.reader}.folder").survey
        return survey(self.data_dir, self.choices(*DATASET_KEYS) | {"sugar_table": self.path("sugar_table")})

    def path(self, key: str) -> str | None:
        """The absolute path that a setting names."""
        return self.settings.path(self.name, key)

    def table(self, key: str) -> list[str]:
        """The user's table that a setting names, if it names one."""
        path = self.path(key)
        return [path] if path else []

    def is_given(self, key: str) -> bool:
        return self.settings.given(self.name, key) is not None

    def setting(self, key: str) -> Any:
        return self.settings.of(self.name, key)

    def choices(self, *keys: str) -> dict[str, Any]:
        return {key: self.setting(key) for key in keys}

    def specification(self, nesting: str | None = None, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The fields of the PONL's `Specification`; by default of the chosen one. `changes` are a variant's."""
        values = self.choices("specification", *SpecificationFields.model_fields) | dict(changes or {})
        nesting = nesting or values["specification"]
        fields = {key: values[key] for key in SpecificationFields.model_fields}
        if nesting != "by_group_producer":
            del fields["producer_classes"]
        return {"nesting": nesting, **fields}

    def has(self, what: str) -> bool:
        return what in self.supplies

    def if_has(self, what: str, *paths: str) -> list[str]:
        """`paths` are below the dataset's results."""
        return [f"{self.folder}/{path}" for path in paths if self.has(what)]

    def tables_of(self, kind: str) -> list[str]:
        """The user's files of one kind. Those that are missing are reported by the job that reads them."""
        return self._survey.files.get(kind, [])

    def flows(self, kinds: Iterable[str]) -> list[str]:
        """The counts of each step from these kinds of data, where it has them, to a model's input."""

        return [path for kind in kinds if self.has(kind) for path in self._flows_of(kind)]

    def _flows_of(self, kind: str) -> list[str]:
        if kind == "category_sales":
            reading = self.category_files("flow.parquet")
            later = ["categories/flow_shares", "categories/flow_instruments"]
        elif kind == "goods":
            reading = self.files("goods", "goods/*-flow.parquet")
            later = ["goods/flow_choices"]
        elif kind == "lines":
            reading = self.files("counts", "flow/*.parquet")
            later = ["flow/trips", "flow/markets", "flow/prices", "flow/instruments"]
        else:
            reading = self._flows_of_all_categories() if kind in ("receipt_shares", "receipt_panel") else []
            later = [f"flow/{kind}"]
        return reading + [f"{self.folder}/{name}.parquet" for name in later]

    def _flows_of_all_categories(self) -> list[str]:
        return self.of_all_categories("flow") if self._feeds_one_category() else self.files("counts", "flow/*.parquet")

    def of_all_categories(self, *names: str) -> list[str]:
        """The tables of receipts that Wang's and Sun's models take, which the setting `category` does not narrow."""
        folder = "scanner/all_categories" if self._feeds_one_category() else "scanner"
        return [f"{self.folder}/{folder}/{name}.parquet" for name in names]

    def sales_of_all_categories(self) -> list[str]:
        return (
            self.of_all_categories("sales") if self._feeds_one_category() else self.files("sales", "scanner/*.parquet")
        )

    def _feeds_one_category(self) -> bool:
        return self.has("any_category") and self.setting("category") is not None

    def units(self) -> dict[str, str]:
        return {"size": self.setting("size_label"), "money": self.setting("money_label")}

    def covariates(self) -> list[str]:
        """Those of Sun's model."""
        return [name for key in ("covariates", "pair_covariates") for name in self.setting("probit_model").get(key, [])]

    def alternatives(self, model: str) -> dict[str, dict[str, Any]]:
        """The model's specification, as `default`, and then with each alternative that changes it."""
        base = self.setting(f"{model}_model")
        changed = {name: base | changes for name, changes in self.setting(f"{model}_alternatives").items()}
        return {"default": base} | {name: fields for name, fields in changed.items() if fields != base}

    def category_column(self) -> str | None:
        """The column of the products that holds their categories, if a model needs it."""
        column = column_name(self.setting("category_column"))
        if self.has("receipt_shares") or self.has("receipt_panel"):
            return column
        if self._feeds_one_category():
            return DEFAULTS["category_column"] if column == "none" else column
        return None

    def files(self, kind: str, path: str) -> list[str]:
        """The reader's files of one kind, each name put in place of the star in `path`."""
        years = sorted(self.setting(self._entry.get("years", "iri_years")) or [None])
        folders = [good.get("folder") for good in (self.setting("goods") or {}).values()] or [None]
        names = [
            name.format(year=year, folder=folder)
            for name in self._entry["files"][kind]
            for year in years
            for folder in folders
        ]
        return [f"{self.folder}/{path.replace('*', name)}" for name in dict.fromkeys(names)]

    def raw_folder(self, part: str) -> str | None:
        if self.simulated:
            return f"{self.simulators_folder}/{self._entry['simulated'][part]['folder']}"
        return self.data_dir

    def iri_search(self, part: str, category: str | None = None) -> dict[str, Any]:
        """What to look for in a folder of IRI's layout, as the arguments of `iri.layout.locate`."""
        years = self.setting("iri_years")
        if part == "lines":
            return {"category": "carbbev", "years": years, "outlets": self.setting("iri_outlets"), "panel": True}
        assert category
        if part == "category_sales":
            folder = self.categories()[category]["folder"]
            return {"category": folder, "years": self.years(part, years), "outlets": ["GR"], "panel": False}
        years = self.years(part, [self.setting("probit_year")])
        return {"category": category, "years": years, "outlets": ["GR"], "panel": True}

    def raw_files(self, part: str, category: str | None = None) -> list[str]:
        """The simulator's folder, or the files in data_dir that the search finds. Its check reports missing ones."""
        if not self.data_dir:
            return [folder] if (folder := self.raw_folder(part)) else []
        if (part, category) not in self._raw_files:
            self._raw_files[part, category] = candidates(self.data_dir, **self.iri_search(part, category))
        return self._raw_files[part, category]

    def years(self, part: str, chosen: Sequence[int]) -> Sequence[int]:
        """A simulator writes its own years, whatever was `chosen`."""
        return self._entry["simulated"][part]["years"] if self.simulated else chosen

    def has_truth(self, part: str) -> bool:
        """Whether the settings define the data as the simulator's households see them. Null stands for not given."""
        if not self.simulated:
            return False
        needed = self._entry["simulated"][part]["truth_while"]
        return all(value in (self.settings.given(self.name, key), self.setting(key)) for key, value in needed.items())

    def truth(self, part: str, name: str) -> list[str]:
        """One of the simulator's files of true values, while they hold."""
        return [f"{self.simulators_folder}/truth/{name}"] if self.has_truth(part) else []

    def sugar_table(self) -> list[str]:
        if self.has("sugar"):
            return [f"{self.simulators_folder}/truth/added_sugar.csv"]
        return self.table("sugar_table")

    def cities(self) -> dict[str, str]:
        """Each panel city's instrument city."""
        if not self.has("cities"):
            return {}
        pairs = [pair.split(":") for pair in self.setting("cities")]
        return {city.strip().upper(): other.strip().upper() for city, other in pairs}

    def categories(self) -> dict[str, dict[str, Any]]:
        """The categories of Wang's application."""
        defaults = {"attributes": {}, "producer_column": self.setting("producer_column")}
        return {name: defaults | category for name, category in (self.setting("categories") or {}).items()}

    def category_files(self, ending: str) -> list[str]:
        return [f"{self.folder}/categories/{name}-{ending}" for name in self.categories()]

    def attributes(self) -> list[str]:
        return list(dict.fromkeys(name for category in self.categories().values() for name in category["attributes"]))

    def goods_in(self, folder: str) -> dict[str, dict[str, Any]]:
        """Those of Sun's goods that one category's files hold."""
        return {name: good for name, good in self.setting("goods").items() if good["folder"] == folder}

    def installed_files(self) -> list[str]:
        """The data files that come with a package."""
        return [
            str(Path(package.origin).parent / path)
            for name, paths in self._entry.get("installed", {}).items()
            if (package := find_spec(name)) and package.origin
            for path in paths
        ]

    def given_files(self) -> Iterator[str]:
        """Every file of data that any job may read, and none makes."""
        yield from (path for paths in self._survey.files.values() for path in paths)
        yield from self.installed_files()
        yield from self.table("sugar_table")
        yield from self.table("nielsen_producers")
        if self.data_dir and self.reader == "iri":
            yield from self.raw_files("lines")
            for category in self.categories():
                yield from self.raw_files("category_sales", category)
            for good in self.setting("goods").values():
                yield from self.raw_files("goods", good["folder"])
