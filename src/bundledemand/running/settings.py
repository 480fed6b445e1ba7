"""The value of each setting for each dataset of a run."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.exhibits.names import readable
from bundledemand.markets.groups import Grouping
from bundledemand.reading.config import read_config, read_shipped
from bundledemand.running.setting_model import AllSettings, DatasetSettings, RunSettings, VariantSettings
from bundledemand.running.setting_types import problems_in
from bundledemand.running.sizes import sizes_with, with_sizes
from bundledemand.supply.scenario import Scenario, check_references

DEFAULTS = {key: field.default for key, field in AllSettings.model_fields.items()}
DATASET_KEYS = list(DatasetSettings.model_fields)
VARIANT_KEYS = list(VariantSettings.model_fields)
# The settings that name a file or a folder of the user's data.
PLACES = ("data_dir", "sugar_table", "nielsen_producers")
# The folders that results_dir has beside those of the datasets.
OTHER_FOLDERS = ("benchmark", "exhibits", "logs", "montecarlo", "records", "reference")
# What a shipped dataset supplies, but a variation on it does not: comparisons with the papers, kept results, and a
# place in the target `store`.
SHIPPED_ONLY = ("published_results", "studies", "alternatives", "store")
# Each result that is kept: its section of the sizes, and the settings that it depends on.
KEPT_WHILE = {
    "appendix_f": ("appendix_f", "normal_spread"),
    **{name: (name,) for name in ("random_coefficient", "thin_samples", "category_nest", "complements_coverage")},
    "probit": ("probit_study",),
    "probit/alternatives": ("probit", "probit_model", "probit_alternatives", "goods", "probit_cities"),
}


class Settings:
    """The user's `changes`, over those in config.yaml of `folder`, over the defaults.

    `settings[key]` is a setting of the whole run, and `settings.of(dataset, key)` one of a dataset. A value replaces
    its default whole.
    """

    def __init__(self, folder: Path, changes: Mapping[str, Any]) -> None:
        self._given = _checked(read_config(folder / "config.yaml") | dict(changes))
        self._usual_sizes = read_shipped(folder / "scales.yaml")[self["scale"]]
        self.sizes = sizes_with(self._usual_sizes, self["sizes"])

        shipped = read_shipped(folder / "datasets.yaml")
        self._extras: dict[str, dict[str, Any]] = self._given.get("extra_datasets", {})
        _check_extras(self._extras, shipped)
        if self._extras:
            self._given.setdefault("datasets", list(self._extras))
        # Each dataset's description, under `source`, and its own defaults.
        self._entries = shipped | {name: _variation(name, extra, shipped) for name, extra in self._extras.items()}
        self.datasets = list(self._entries)
        self._check_datasets()
        self._check_groups()
        self._check_scenarios()

    def __getitem__(self, key: str) -> Any:
        if key not in RunSettings.model_fields:
            raise KeyError(f"{key} is a setting of each dataset: ask for it with `of`.")
        return self._given.get(key, DEFAULTS[key])

    def given(self, dataset: str, key: str) -> Any:
        """What the user chose for this dataset, or else for all; None if nothing."""
        for_all = None if self._is_defining(dataset, key) else self._given.get(key)
        return self._extras.get(dataset, {}).get(key, for_all)

    def choices_for(self, dataset: str | None) -> dict[str, Any]:
        """The settings of datasets that the user gave under one extra dataset's name, or with None for the whole run.

        One that repeats a default which all datasets share is no choice, so that a file may list every setting.
        """
        given = self._given if dataset is None else self._extras.get(dataset, {})
        varying = {key for entry in self._entries.values() for key in entry}
        chosen = {key: given[key] for key in DATASET_KEYS if key in given}
        if "unit_size" in chosen:
            del chosen["unit_litres"]
        return {key: value for key, value in chosen.items() if key in varying or value != DEFAULTS[key]}

    def is_overridden(self, dataset: str, key: str) -> bool:
        """Whether a dataset has its own value in place of the run's."""
        is_its_own = ("unit_litres" if key == "unit_size" else key) in self._extras.get(dataset, {})
        return is_its_own or self._is_defining(dataset, key)

    def of(self, dataset: str, key: str) -> Any:
        """The value for one dataset: the user's, or else that dataset's default."""
        chosen = self.given(dataset, key)
        if chosen is not None:
            return chosen
        if key == "estimator" and self.of(dataset, "random_coefficient") != "none":
            return DEFAULTS[key]
        if key == "unknown_traits" and not self._has_own_groups(dataset):
            # A dataset's rule for them is that of its own groups, such as the paper's.
            return DEFAULTS[key]
        return self._default_of(dataset, key)

    def path(self, dataset: str, key: str) -> str | None:
        place = self.of(dataset, key)
        return os.path.normpath(Path(place).expanduser().absolute()) if place else None

    def description(self, dataset: str) -> dict[str, Any]:
        """What `running.sources` reads."""
        return with_sizes(self._entries[dataset]["source"], self.sizes)

    def add_defaults(self, dataset: str, defaults: Mapping[str, Any]) -> None:
        """Those that follow from what a dataset's folder holds."""
        self._entries[dataset] |= defaults

    def in_effect(self) -> dict[str, Any]:
        """Every setting, with the sizes of the scale, and where each dataset of the run departs from them."""
        values = DEFAULTS | self._given
        by_dataset = {
            name: {key: self.of(name, key) for key in DATASET_KEYS if self.of(name, key) != values[key]}
            for name in self["datasets"]
        }
        return values | {"sizes": self.sizes, "by_dataset": by_dataset}

    def shows_studies(self) -> bool:
        """Whether the report has the papers' simulation studies. By default only a replication's has."""
        if self["studies"]:
            return self["studies"] != "omitted"
        return any("studies" in self.description(name).get("supplies", []) for name in self["datasets"])

    def keeps(self, study: str) -> bool:
        """Whether its kept result stands in. By default it does at quick scale, unless it was given other settings."""
        if study not in KEPT_WHILE or self["studies"] == "run":
            return False
        if self["studies"] == "kept":
            return True
        section, *keys = KEPT_WHILE[study]
        usual_sizes = self["scale"] == "quick" and self.sizes[section] == self._usual_sizes[section]
        usual_spread = "normal_spread" not in keys or self["normal_spread"] == DEFAULTS["normal_spread"]
        return usual_sizes and usual_spread and not any(key in self._given for key in keys if key in DATASET_KEYS)

    def scenarios(self, dataset: str) -> dict[str, dict[str, Any]]:
        """All scenarios, with `$sugar_tax` and `$merger` replaced by those settings."""
        declared = self.of(dataset, "scenarios") | self.of(dataset, "extra_scenarios")
        return _resolved(declared, self.of(dataset, "sugar_tax"), self.of(dataset, "merger"))

    def users_scenarios(self, dataset: str) -> list[str]:
        """The names of those that the user has added or changed."""
        usual = _resolved(DEFAULTS["scenarios"], DEFAULTS["sugar_tax"], self._default_of(dataset, "merger"))
        return [name for name, fields in self.scenarios(dataset).items() if fields != usual.get(name)]

    def _is_defining(self, dataset: str, key: str) -> bool:
        """A dataset that is named after its category keeps it, whatever is given for the whole run."""
        return key == "category" and key in self._entries[dataset]

    def _has_own_groups(self, dataset: str) -> bool:
        return all(self.of(dataset, key) == self._default_of(dataset, key) for key in ("groups", "group_by"))

    def _default_of(self, dataset: str, key: str) -> Any:
        defaults = DEFAULTS | self._entries[dataset]
        return with_sizes(defaults[key], self.sizes)

    def _check_datasets(self) -> None:
        problems = Problems()
        places = [("results_dir", self["results_dir"])]
        for name in self["datasets"]:
            if name not in self._entries:
                problems.add(f"The setting datasets cannot be '{name}'. {suggestion(name, self._entries)}")
                continue
            places += [(key, self.of(name, key) or "") for key in PLACES]
            if self.description(name).get("needs_data_dir") and not self.of(name, "data_dir"):
                remedy = "data_dir=PATH to --config"
                if name in self._extras:
                    remedy = f"`data_dir: PATH` to extra_datasets.{name}"
                problems.add(f"The dataset {name} needs a folder: add {remedy}.")
        titles = [self.description(name)["title"] for name in self["datasets"] if name in self._entries]
        for title in {title for title in titles if titles.count(title) > 1}:
            problems.add(
                f"Two datasets have the title '{title}', so the report could not tell them apart. "
                "Give one another title under extra_datasets."
            )
        for key in dict.fromkeys(key for key, place in places if "{" in place or "}" in place):
            problems.add(
                f"The setting {key} holds a brace, which Snakemake would read as a wildcard. Rename the folder."
            )
        problems.raise_if_any()

    def _check_groups(self) -> None:
        """Ranges that cannot be read are refused before any data are."""
        for dataset in self["datasets"]:
            Grouping(self.of(dataset, "groups"), self.of(dataset, "group_by"))

    def _check_scenarios(self) -> None:
        """Each number must be in the range that the library declares for its field, and each name be a scenario's."""
        problems = Problems()
        for dataset in self["datasets"]:
            of_ponl = self._as_scenarios(dataset, self.scenarios(dataset), ["scenarios", "extra_scenarios"], problems)
            key = "complements_scenarios"
            of_wang = self._as_scenarios(dataset, self.of(dataset, key), [key], problems)
            if problems.messages:
                continue
            with problems.catching():
                check_references(of_ponl)
                check_references(of_wang)
            for name, sweep in self.of(dataset, "sweeps").items():
                with problems.catching():
                    _check_sweep(f"{self._place(dataset, 'sweeps')}.{name}", sweep, of_ponl)
        if problems.messages:
            raise InputError("\n".join(dict.fromkeys(problems.messages)))

    def _as_scenarios(
        self, dataset: str, declared: Mapping[str, Any], keys: Sequence[str], problems: Problems
    ) -> dict[str, Scenario]:
        """The `declared` scenarios. A fault is reported under the last of the settings `keys` that has the name."""
        scenarios = {}
        for name, fields in declared.items():
            try:
                scenarios[name] = Scenario(**fields)
            except InputError as error:
                key = next(key for key in reversed(keys) if name in self.of(dataset, key))
                problems.add(str(error).replace("Scenario: ", f"The setting {self._place(dataset, key)}.{name}."))
        return scenarios

    def _place(self, dataset: str, key: str) -> str:
        """Where the user wrote a setting."""
        return f"extra_datasets.{dataset}.{key}" if self.is_overridden(dataset, key) else key


def _check_sweep(place: str, sweep: Mapping[str, Any], scenarios: Mapping[str, Scenario]) -> None:
    """A sweep's scenario must exist, have its own rates, and take each of the values."""
    name = sweep.get("scenario")
    usable = [name for name, scenario in scenarios.items() if scenario.refers_to is None]
    if name is not None and name not in usable:
        raise InputError(f"The setting {place}.scenario cannot be '{name}'. {suggestion(name, usable)}")
    scenario = Scenario() if name is None else scenarios[name]
    try:
        for amount in sweep["values"]:
            scenario.with_amount(sweep["field"], amount)
    except InputError as error:
        raise InputError(str(error).replace("Scenario: ", f"The setting {place}: ")) from None


def _checked(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were given, each in its declared type."""
    try:
        given = AllSettings.model_validate(changes).model_dump(exclude_unset=True)
    except ValidationError as error:
        raise InputError("\n".join(problems_in(error))) from None
    of_datasets = [given, *given.get("extra_datasets", {}).values()]
    of_variants = [one for settings in of_datasets for key in VARIANT_KEYS for one in settings.get(key, {}).values()]
    for settings in (*of_datasets, *of_variants):
        if (
            "unit_size" in settings
            and settings.setdefault("unit_litres", settings["unit_size"]) != settings["unit_size"]
        ):
            raise InputError("The settings unit_size and unit_litres are one and the same, but differ. Keep one.")
        if settings.get("cluster") == "default":
            del settings["cluster"]
    return given


def _check_extras(extras: Mapping[str, Mapping[str, Any]], shipped: Mapping[str, Any]) -> None:
    """A dataset's name is that of its folder of results, on file systems that ignore case too."""
    problems = Problems()
    taken = {*shipped, *OTHER_FOLDERS}
    for name, extra in extras.items():
        if not re.fullmatch(r"\w[\w-]*", name):
            problems.add(
                f"extra_datasets: the name '{name}' may hold only letters, digits, _ and -. Rename it; "
                "its `title` may hold any text."
            )
        if name.lower() in taken:
            problems.add(
                f"extra_datasets: the name '{name}' is taken by another folder of the results. Choose another."
            )
        taken.add(name.lower())
        like = extra.get("like", "own")
        if like not in shipped:
            problems.add(f"The setting extra_datasets.{name}.like cannot be '{like}'. {suggestion(like, shipped)}")
    problems.raise_if_any()


def _variation(name: str, extra: Mapping[str, Any], shipped: Mapping[str, Any]) -> dict[str, Any]:
    """The entry that config/datasets.yaml would have for an extra dataset."""
    like = extra.get("like", "own")
    source = shipped[like]["source"]
    spaced = readable(name)
    title = extra.get("title", spaced[0].upper() + spaced[1:])
    supplies = [what for what in source.get("supplies", []) if what not in SHIPPED_ONLY]
    return shipped[like] | {"source": source | {"title": title, "supplies": supplies, "like": like}}


def _resolved(scenarios: Mapping[str, Any], sugar_tax: float, merger: Any) -> dict[str, dict[str, Any]]:
    stand_ins = {"$sugar_tax": sugar_tax, "$merger": merger}

    def resolve(value: Any) -> Any:
        word = value[0] if isinstance(value, list) and len(value) == 1 else value
        return stand_ins.get(word, value) if isinstance(word, str) else value

    return {name: {key: resolve(value) for key, value in fields.items()} for name, fields in scenarios.items()}
