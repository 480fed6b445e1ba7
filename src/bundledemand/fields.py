"""Checking what a user puts in the fields of a scenario or specification against their declared types."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from bundledemand.errors import Problems

WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false", NoneType: "None"}


def require_types(instance: object, advice: Mapping[str, str] | None = None) -> None:
    """`advice` adds a sentence to the message about a field."""
    problems = Problems()
    for name, kind in get_type_hints(type(instance)).items():
        if not _fits(value := getattr(instance, name), kind):
            message = f"{type(instance).__name__}: {name} is {value!r}, but must be {_in_words(kind)}."
            problems.add(f"{message} {(advice or {}).get(name, '')}".rstrip())
    problems.raise_if_any()


def _fits(value: Any, kind: Any) -> bool:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(_fits(value, part) for part in parts)
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(item, parts[1]) for item in value.values())
    if origin is Sequence:
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            return False
        # Looking into an iterator would use it up.
        return isinstance(value, Iterator) or all(_fits(item, parts[0]) for item in value)
    if kind is bool:
        return isinstance(value, Integral | np.bool_) and value in (0, 1)
    if kind in (int, float):
        is_number = isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
        return is_number and not np.isnan(float(value))
    return isinstance(value, kind)


def _in_words(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return ", or ".join(map(_in_words, parts))
    if origin is Mapping:
        return f"a mapping from each name to {_in_words(parts[1])}"
    return f"a list, with each entry {_in_words(parts[0])}" if origin is Sequence else WORDS[kind]
