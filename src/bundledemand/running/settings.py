"""The workflow's settings: defaults, the user's changes, and checks against the schema."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from bundledemand.core.errors import Problems, suggestion
from bundledemand.reading.config import read_shipped

# Appendix F's largest choice set has dimension 7; dimension 9 has 92,378 bundles.
MOST_DIMENSIONS = 9
EVERY_DATASET = "every_dataset"
# Each result that is kept: its section of the sizes, and the settings that it depends on.
KEPT_WHILE = {
    "appendix_f": ("appendix_f", "normal_spread"),
    **{name: (name,) for name in ("random_coefficient", "thin_samples", "complements_coverage")},
    "probit": ("probit_study",),
    "probit/alternatives": ("probit", "probit_model", "probit_alternatives", "goods", "probit_cities"),
}
# The settings that name a table of the user's.
TABLES = ("sugar_table", "nielsen_producers")


class Settings:
    """`folder` holds config.yaml, schema.yaml, datasets.yaml and scales.yaml. A change replaces its default whole."""

    def __init__(self, folder: Path, changes: Mapping[str, Any]) -> None:
        defaults, self.schema, self._datasets, scales = (
            read_shipped(folder / f"{name}.yaml") for name in ("config", "schema", "datasets", "scales")
        )
        known, problems = self.schema["properties"], Problems()
        self.datasets = [name for name, entry in self._datasets.items() if "source" in entry]
        known["datasets"]["items"] = {"enum": self.datasets}
        given = {**defaults, **changes}
        for key in given.keys() - known.keys():
            problems.add(f"Unknown setting '{key}'. {suggestion(key, known)}")
        self._values = {key: _coerce(value, known[key]) for key, value in given.items() if key in known}
        for error in Draft202012Validator(self.schema).iter_errors(self._values):
            problems.add(_describe(error))
        problems.raise_if_any()

        if self["unit_size"] is not None:
            if changes.get("unit_litres") is not None and self["unit_litres"] != self["unit_size"]:
                problems.add("The settings unit_size and unit_litres are one and the same, but differ. Keep one.")
            self._values["unit_litres"] = self["unit_size"]
        self._defaults = {key: _coerce(value, known[key]) for key, value in defaults.items()}
        self._usual_sizes = scales[self["scale"]]
        self.sizes = _override(scales[self["scale"]], self["sizes"], "sizes", problems)
        problems.raise_if_any()
        for section in ("probit", "probit_study"):
            if self.sizes[section]["burn_in"] >= self.sizes[section]["sweeps"]:
                problems.add(f"The setting sizes.{section}.burn_in must be below its sweeps, or no draw is kept.")
        if len(self.sizes["breakfast"]["products"]) != 2:
            problems.add("The setting sizes.breakfast.products must have two numbers: for cereal and for milk.")
        if max(self.sizes["appendix_f"]["dimensions"]) > MOST_DIMENSIONS:
            problems.add(
                f"The setting sizes.appendix_f.dimensions may not exceed {MOST_DIMENSIONS}, or the bundles would "
                "not fit in memory."
            )
        for key in ("data_dir", "results_dir", *TABLES):
            if set("{}") & set(self[key] or ""):
                problems.add(
                    f"The setting {key} holds a brace, which Snakemake would read as a wildcard. Rename the folder."
                )
        for name in self["datasets"]:
            if self.description(name).get("needs_data_dir") and not self["data_dir"]:
                problems.add(f"The dataset {name} needs a folder: add data_dir=PATH to --config.")
        problems.raise_if_any()

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def in_effect(self) -> dict[str, Any]:
        """Every setting, with the sizes of the scale and each dataset's own defaults."""
        by_dataset = {
            name: {key: self.of(name, key) for key, value in self._values.items() if self.of(name, key) != value}
            for name in self["datasets"]
        }
        return self._values | {"sizes": self.sizes, "by_dataset": by_dataset}

    def of(self, dataset: str, key: str) -> Any:
        """The value for one dataset: the user's, or else that dataset's default."""
        # Null is a choice for `cluster`, so there a word stands for the dataset's default.
        if self._values.get(key) is not None and (key, self._values[key]) != ("cluster", "default"):
            return self._values[key]
        if key == "estimator" and self["random_coefficient"] != "none":
            return "c2sls"
        return self._default_of(dataset, key)

    def _default_of(self, dataset: str, key: str) -> Any:
        return self._sized(self._datasets[dataset].get(key, self._datasets[EVERY_DATASET].get(key)))

    def keeps(self, study: str) -> bool:
        """Whether its kept result stands in. By default it does at quick scale, unless it was given other settings."""
        if study not in KEPT_WHILE:
            return False
        sizes, *keys = KEPT_WHILE[study]
        untouched = self.sizes[sizes] == self._usual_sizes[sizes] and all(
            self[key] == self._defaults[key] for key in keys
        )
        return self["studies"] == "kept" or (self["studies"] is None and self["scale"] == "quick" and untouched)

    def add_defaults(self, dataset: str, defaults: Mapping[str, Any]) -> None:
        """Those that follow from what a dataset's folder holds."""
        self._datasets[dataset] |= defaults

    def description(self, dataset: str) -> dict[str, Any]:
        """What `running.sources` reads."""
        return self._sized(self._datasets[dataset]["source"])

    def path(self, key: str) -> str | None:
        return os.path.normpath(Path(self[key]).expanduser().absolute()) if self[key] else None

    def _sized(self, value: Any) -> Any:
        """With each `$sizes.a.b` replaced by that entry of the sizes."""
        if isinstance(value, dict):
            return {key: self._sized(item) for key, item in value.items()}
        if isinstance(value, str) and value.startswith("$sizes."):
            return reduce(getitem, (int(key) if key.isdigit() else key for key in value.split(".")[1:]), self.sizes)
        return value

    def scenarios(self, dataset: str) -> dict[str, dict[str, Any]]:
        """All scenarios, with `$sugar_tax` and `$merger` replaced by those settings."""
        declared = self["scenarios"] | self["extra_scenarios"]
        return _resolved(declared, self["sugar_tax"], self.of(dataset, "merger"))

    def users_scenarios(self, dataset: str) -> list[str]:
        """The names of those that the user has added or changed."""
        usual_merger = self._default_of(dataset, "merger")
        usual = _resolved(self._defaults["scenarios"], self._defaults["sugar_tax"], usual_merger)
        return [name for name, fields in self.scenarios(dataset).items() if fields != usual.get(name)]


def _resolved(scenarios: Mapping[str, Any], sugar_tax: float, merger: Any) -> dict[str, dict[str, Any]]:
    stand_ins = {"$sugar_tax": sugar_tax, "$merger": merger}

    def resolve(value: Any) -> Any:
        word = value[0] if isinstance(value, list) and len(value) == 1 else value
        return stand_ins.get(word, value) if isinstance(word, str) else value

    return {name: {key: resolve(value) for key, value in fields.items()} for name, fields in scenarios.items()}


def _coerce(value: Any, rule: Mapping[str, Any]) -> Any:
    """Read what a command line or YAML leaves as text: `a,b` as a list and `1e-8` as a number."""
    kinds = rule.get("type", [])
    if value is None:
        return "none" if "none" in rule.get("enum", []) else None
    if "array" in kinds:
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",") if part.strip()]
        items = value if isinstance(value, list | tuple) else [value]
        return [_coerce(item, rule.get("items", {})) for item in items]
    if "object" in kinds and isinstance(value, Mapping):
        other = rule.get("additionalProperties") or {}
        return {key: _coerce(item, rule.get("properties", {}).get(key, other)) for key, item in value.items()}
    if "string" in kinds and "number" not in kinds and isinstance(value, int | float):
        return str(value)
    if "boolean" in kinds and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if ("integer" in kinds or "number" in kinds) and isinstance(value, str | float):
        with suppress(ValueError):
            number = float(value)
            return int(number) if "integer" in kinds and number.is_integer() else number
    return value


def _describe(error: ValidationError) -> str:
    name = ".".join(str(part) for part in error.absolute_path if not isinstance(part, int))
    if error.validator == "enum" and isinstance(error.validator_value, list):
        options = [option for option in error.validator_value if option is not None]
        return f"The setting {name} cannot be '{error.instance}'. {suggestion(str(error.instance), options)}"
    if error.validator == "additionalProperties" and isinstance(error.schema, dict):
        known = error.schema["properties"]
        key = min(set(error.instance) - set(known))  # type: ignore[arg-type]
        return f"Unknown setting '{name}.{key}'. {suggestion(key, known)}"
    return f"The setting {name} is wrong: {error.message}."


def _override(sizes: Any, changes: Any, name: str, problems: Problems) -> Any:
    """`sizes` with `changes`, which must have the same keys and kinds of value."""
    if isinstance(sizes, dict) and isinstance(changes, Mapping):
        for key in changes.keys() - sizes.keys():
            problems.add(f"Unknown setting '{name}.{key}'. {suggestion(key, sizes)}")
        return {key: _override(old, changes.get(key, old), f"{name}.{key}", problems) for key, old in sizes.items()}
    example = sizes[0] if isinstance(sizes, list) else sizes
    rule: dict[str, Any] = {"type": "integer" if isinstance(example, int) else "number", "minimum": 0}
    rule = {"type": "array", "items": rule, "minItems": 1} if isinstance(sizes, list) else rule
    value = _coerce(changes, rule)
    if isinstance(sizes, dict) or not Draft202012Validator(rule).is_valid(value):
        problems.add(f"The setting {name} cannot be {changes!r}; its default is {sizes!r}.")
    return value
