"""How settings are spelt, how the library's dataclasses become settings, and how a wrong value is explained."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_
from types import NoneType
from typing import Annotated, Any, TypeVar, get_args, get_origin

from annotated_types import MinLen
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)

from bundledemand.core.errors import suggestion
from bundledemand.core.fields import UNIONS, choices_of, declared_types, described_arguments


def _as_list(value: Any) -> Any:
    """A command line gives a list as `a,b`, and one entry may stand for a list of it."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value if isinstance(value, list | tuple) else [value]


def _without_repeats(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("an entry is repeated")
    return values


# A model that is made at run time has no source in which to look for its fields' docstrings, and the search is slow.
WITHOUT_SOURCE = ConfigDict(use_attribute_docstrings=False)

Entry = TypeVar("Entry")
Several = Annotated[list[Entry], BeforeValidator(_as_list)]
OneOrMore = Annotated[list[Entry], MinLen(1), BeforeValidator(_as_list)]
Distinct = Annotated[list[Entry], MinLen(1), BeforeValidator(_as_list), AfterValidator(_without_repeats)]


class Section(BaseModel):
    """Some settings. One that is null counts as not given, unless `none` is among its choices."""

    model_config = ConfigDict(
        extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        return cls.tidied(given) if isinstance(given, Mapping) else given

    @classmethod
    def tidied(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The settings as they are validated."""
        tidy = {}
        for key, value in given.items():
            field = cls.model_fields.get(key)
            if field is None:
                # The error about an unknown key carries its value, through which `problems_in` gets the advice.
                tidy[key] = suggestion(str(key), cls.model_fields)
            elif value is not None:
                tidy[key] = value
            elif "none" in choices_of(field.annotation):
                tidy[key] = "none"
        return tidy


def section_of(owner: type, without: Iterable[str] = (), **other_types: Any) -> Any:
    """The fields of a dataclass as a `Section`, with the types, defaults and descriptions that it declares."""
    descriptions = described_arguments(owner)
    fields: dict[str, Any] = {}
    for field in dataclasses.fields(owner):
        if field.name in without:
            continue
        kind = other_types.get(field.name) or _as_setting(declared_types(owner)[field.name])
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if isinstance(default, tuple):
            default = list(default)
        fields[field.name] = (kind, Field(default, description=descriptions.get(field.name)))
    return create_model(owner.__name__, __base__=Section, __config__=WITHOUT_SOURCE, **fields)


def _as_setting(kind: Any) -> Any:
    """A dataclass's type as YAML spells it."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is Sequence:
        return Several[_as_setting(parts[0])]  # type: ignore[misc]
    if origin is Mapping:
        return dict[str, _as_setting(parts[1])]  # type: ignore[misc]
    if origin in UNIONS:
        takes_lists = any(get_origin(part) is Sequence for part in parts)
        covered = (NoneType, str) if takes_lists else (NoneType,)
        return reduce(or_, [_as_setting(part) for part in parts if part not in covered])
    return kind


def problems_in(error: ValidationError) -> list[str]:
    """A sentence for each wrong setting. A value that fits none of several types is explained by the first,
    unless the fault lies in one of its entries.
    """
    sentences: dict[str, str] = {}
    for fault in error.errors():
        path = [part for part in fault["loc"] if isinstance(part, str) and not _names_a_type(part)]
        name = ".".join(path)
        if fault["type"] == "extra_forbidden":
            sentence = f"Unknown setting '{name}'. {fault['input']}"
        elif fault["type"] == "literal_error":
            choices = re.findall("'(.*?)'", fault["ctx"]["expected"])
            sentence = f"The setting {name} cannot be '{fault['input']}'. {suggestion(str(fault['input']), choices)}"
        elif fault["type"] == "missing":
            sentence = f"The setting {name} is missing."
        else:
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            sentence = f"The setting {name} is wrong: it is {fault['input']!r}, but {cause[0].lower()}{cause[1:]}."
        sentences.setdefault(name, sentence)
    return [text for name, text in sentences.items() if not any(other.startswith(f"{name}.") for other in sentences)]


def _names_a_type(part: str) -> bool:
    """Pydantic puts the member of a union that it tried into an error's path."""
    return bool(re.fullmatch(r"(constrained-)?(int|float|str|bool)|(dict|list|literal|function-\w+)\[.*|\[key\]", part))
