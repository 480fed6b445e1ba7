"""Configuration files."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from bundledemand.core.errors import InputError
from bundledemand.reading.text import read_text


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, of which YAML would keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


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
