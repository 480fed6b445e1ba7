"""Checking what a user puts in the fields of a scenario or a specification against their declared types.

A field's choices are declared with `Literal`, and its range with `Annotated[int, Ge(1)]` and the like. The workflow's
settings are made from the same declarations, and described by the `Args:` of the class's docstring.
"""

import dataclasses
import inspect
import math
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from annotated_types import Ge, Gt, Le

from bundledemand.core.errors import Problems, suggestion

WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false", NoneType: "None"}
# Each kind of limit: the name of its value, the test that a number must pass, and the words for it.
LIMITS = {Ge: ("ge", operator.ge, "at least"), Gt: ("gt", operator.gt, "above"), Le: ("le", operator.le, "at most")}
UNIONS = (UnionType, Union)

Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0)]


def require_types(instance: object, advice: Mapping[str, str] | None = None) -> None:
    """Refuse any field of a dataclass that is not as declared. `advice` adds a sentence to the message about one.

    A whole number where a name is due, such as a producer's code, is first replaced by its text.
    """
    problems = Problems()
    declaring: type = type(instance)
    owner = declaring.__name__
    for name, kind in declared_types(declaring).items():
        value = _with_names_as_text(getattr(instance, name), kind)
        object.__setattr__(instance, name, value)
        if _fits(value, kind):
            continue
        if unknown := _unknown_choice(value, kind):
            message = f"{owner}: {name} cannot be '{unknown}'. {suggestion(unknown, choices_of(kind))}"
        else:
            message = f"{owner}: {name} is {value!r}, but must be {_in_words(kind)}."
        problems.add(f"{message} {(advice or {}).get(name, '')}".rstrip())
    problems.raise_if_any()


@cache
def declared_types(owner: type) -> dict[str, Any]:
    """The type of each field of a dataclass, with its choices and limits."""
    hints = get_type_hints(owner, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(owner)}


def choices_of(kind: Any) -> list[str]:
    """The words that a field, or an entry of it, may be; none if it is free."""
    if get_origin(kind) is Literal:
        return [str(choice) for choice in get_args(kind) if choice is not None]
    if get_origin(kind) in (dict, Mapping):
        return []
    return [choice for part in get_args(kind) for choice in choices_of(part)]


def described_arguments(thing: object) -> dict[str, str]:
    """What the section `Args:` of a docstring says of each argument."""
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    entries = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", section[1] if section else "", re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def _with_names_as_text(value: Any, kind: Any) -> Any:
    """The value with text for each whole number that stands as a name. Any other value is returned as it is."""
    has_numeric_keys = isinstance(value, Mapping) and any(_fits(key, int) for key in value)
    if _fits(value, kind) and not has_numeric_keys:
        return value
    origin = get_origin(kind)
    parts = get_args(kind)
    if kind is str and _fits(value, int):
        return str(value)
    if origin in UNIONS:
        readings = (_with_names_as_text(value, part) for part in parts)
        return next((read for read in readings if read is not value and _fits(read, kind)), value)
    if origin is Mapping and isinstance(value, Mapping):
        return {_with_names_as_text(key, str): _with_names_as_text(item, parts[1]) for key, item in value.items()}
    if origin is Sequence and isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping):
        entries = [_with_names_as_text(item, parts[0]) for item in value]
        if _fits(entries, kind):
            return entries if isinstance(value, list) else tuple(entries)
    return value


def _unknown_choice(value: Any, kind: Any) -> str | None:
    choices = choices_of(kind)
    words = value if isinstance(value, list | tuple) else [value]
    return next((word for word in words if choices and isinstance(word, str) and word not in choices), None)


def _fits(value: Any, kind: Any) -> bool:
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is Annotated:
        plain, *marks = parts
        return _fits(value, plain) and all(passes(value, limit) for passes, _, limit in _limits(marks))
    if origin is Literal:
        return isinstance(value, str) and value in parts
    if origin in UNIONS:
        return any(_fits(value, part) for part in parts)
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(item, parts[1]) for item in value.values())
    if origin is Sequence:
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            return False
        # Looking into an iterator would use it up.
        return isinstance(value, Iterator) or all(_fits(item, parts[0]) for item in value)
    if kind is bool:
        # NumPy's Boolean is no integer, and is known by its name so that this file need not load NumPy.
        return (isinstance(value, Integral) or type(value).__name__ == "bool") and value in (0, 1)
    if kind in (int, float):
        is_number = isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
        return is_number and not math.isnan(value)
    return isinstance(value, kind)


def _limits(marks: Iterable[Any]) -> Iterator[tuple[Any, str, float]]:
    """The test, the words and the number of each limit among the marks of an `Annotated`."""
    for mark in marks:
        if type(mark) in LIMITS:
            name, passes, words = LIMITS[type(mark)]
            yield passes, words, getattr(mark, name)


def _in_words(kind: Any) -> str:
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is Annotated:
        plain, *marks = parts
        limits = " and ".join(f"{words} {limit}" for _, words, limit in _limits(marks))
        return f"{_in_words(plain)} that is {limits}" if limits else _in_words(plain)
    if origin is Literal:
        return f"one of {', '.join(parts)}"
    if origin in UNIONS:
        return ", or ".join(map(_in_words, parts))
    if origin is Mapping:
        return f"a mapping from each name to {_in_words(parts[1])}"
    if origin is Sequence:
        return f"a list, with each entry {_in_words(parts[0])}"
    return WORDS[kind]
