"""Configuration files."""

import math
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from bundledemand.core.errors import InputError
from bundledemand.reading.text import read_text

_TAG = "tag:yaml.org,2002:"
_GUESSED = {f"{_TAG}{kind}" for kind in ("int", "float", "bool", "timestamp")}


class _Loader(yaml.SafeLoader):
    """Keeps names as they are spelt, and refuses a key that is given twice, of which YAML would keep the last.

    YAML reads 007 as 7, 1.10 as 1.1, 1:2 as 62 and NO as false. These stay text here, as every key does. A setting that
    takes a number, or true or false, then reads it from that text.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
            if key.tag in _GUESSED:
                key.tag = f"{_TAG}str"
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if node.tag not in _GUESSED:
            return super().construct_object(node, deep)
        if node.tag == f"{_TAG}timestamp":
            return node.value
        value = super().construct_object(node, deep)
        is_finite = not isinstance(value, float) or math.isfinite(value)
        return node.value if is_finite and str(value).lower() != node.value.lower() else value


def with_spelling_kept(entry: str) -> str:
    """An entry of --config, marked as text if Snakemake would read its value as a number that is spelt otherwise."""
    key, _, text = entry.partition("=")
    for number in (int, float):
        with suppress(ValueError):
            return entry if str(number(text)) == text else f"{key}=!!str {text}"
    return entry


def read_shipped(path: Path) -> Any:
    """One of the package's own files. The compiled parser is ten times faster, but explains mistakes less well."""
    return yaml.load(path.read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def read_config(path: Path) -> dict[str, Any]:
    """A user's file of settings, in any encoding. An error names the line."""
    try:
        settings = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: {error.problem}. Settings are written as `key: value`, indented by spaces."
        ) from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not a YAML file: {error}") from error
    if not isinstance(settings, dict | None):
        raise InputError(f"{path}: it must hold settings, each written as `key: value`.")
    return settings or {}
