"""Sample sizes, draws and replications: those of a scale in config/scales.yaml, with the user's changes."""

from collections.abc import Mapping
from typing import Any

from pydantic import NonNegativeFloat, NonNegativeInt, TypeAdapter, ValidationError

from bundledemand.core.errors import Problems, suggestion
from bundledemand.running.setting_types import OneOrMore

# Appendix F's largest choice set has dimension 7; dimension 9 has 92,378 bundles.
MOST_DIMENSIONS = 9


def sizes_with(usual: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    problems = Problems()
    sizes = _override(usual, changes, "sizes", problems)
    problems.raise_if_any()
    for section in ("probit", "probit_study"):
        if sizes[section]["burn_in"] >= sizes[section]["sweeps"]:
            problems.add(f"The setting sizes.{section}.burn_in must be below its sweeps, or no draw is kept.")
    if len(sizes["breakfast"]["products"]) != 2:
        problems.add("The setting sizes.breakfast.products must have two numbers: for cereal and for milk.")
    if max(sizes["appendix_f"]["dimensions"]) > MOST_DIMENSIONS:
        problems.add(
            f"The setting sizes.appendix_f.dimensions may not exceed {MOST_DIMENSIONS}, or the bundles would "
            "not fit in memory."
        )
    problems.raise_if_any()
    return sizes


def with_sizes(value: Any, sizes: Mapping[str, Any]) -> Any:
    """A dataset's default, with each `$sizes.a.b` in it replaced by that entry of the sizes."""
    if isinstance(value, dict):
        return {key: with_sizes(item, sizes) for key, item in value.items()}
    if not (isinstance(value, str) and value.startswith("$sizes.")):
        return value
    entry: Any = sizes
    for key in value.split(".")[1:]:
        entry = entry[int(key) if key.isdigit() else key]
    return entry


def _override(usual: Any, change: Any, name: str, problems: Problems) -> Any:
    """`usual` with `change`, which must have the same keys and kinds of value."""
    if isinstance(usual, dict) and isinstance(change, Mapping):
        for key in change.keys() - usual.keys():
            problems.add(f"Unknown setting '{name}.{key}'. {suggestion(key, usual)}")
        changed = {key: _override(usual[key], change[key], f"{name}.{key}", problems) for key in usual if key in change}
        return usual | changed
    try:
        return TypeAdapter(_kind_of(usual)).validate_python(change)
    except ValidationError:
        problems.add(f"The setting {name} cannot be {change!r}; its default is {usual!r}.")


def _kind_of(usual: Any) -> Any:
    if isinstance(usual, list):
        return OneOrMore[_kind_of(usual[0])]  # type: ignore[misc]
    return {dict: dict, int: NonNegativeInt, float: NonNegativeFloat}[type(usual)]
