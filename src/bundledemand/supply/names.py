"""Which offers a name in a scenario stands for.

A name is a product's, a category's or a producer's. Where it is more than one of these, and they are not the same
offers, it must say which: `product=W` or `producer=W`.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.core.errors import InputError, Problems, suggestion

# Where two entries cover an offer, that of the earlier kind holds.
KINDS = ("product", "category", "producer")


class Reading(NamedTuple):
    """One meaning of a name: the offers, `covered`, that have it in the column `kind`."""

    kind: str
    name: str
    covered: Flags

    def __str__(self) -> str:
        return f"{self.kind}={self.name}"


def looked_up(offers: pd.DataFrame, values: Mapping[str, Any], field: str) -> pd.Series:
    """For each offer, the entry of its product, or else of its category, or else of its producer, if any.

    An error names the scenario's `field`.
    """
    problems = Problems()
    readings: dict[str, Reading] = {}
    for name in values:
        with problems.catching():
            readings[name] = _reading(offers, name, field)
    meanings = [str(reading) for reading in readings.values()]
    problems.add_each(
        sorted({meaning for meaning in meanings if meanings.count(meaning) > 1}),
        lambda meaning: f"Scenario, {field}: {meaning} has two entries. Keep one.",
    )
    problems.raise_if_any()

    entries = np.full(len(offers), np.nan, dtype=object)
    for kind in reversed(KINDS):
        for name, reading in readings.items():
            if reading.kind == kind:
                entries[reading.covered] = values[name]
    return pd.Series(entries, index=offers.index, dtype=object)


def producers_named(names: Iterable[str], producers: Collection[str], place: str) -> tuple[str, ...]:
    """The producers that `names` stand for, with or without `producer=`. An error starts with `place`."""
    plain = tuple(name if name in producers else name.removeprefix("producer=") for name in names)
    problems = Problems()
    problems.add_each(
        [name for name in plain if name not in producers],
        lambda name: f"{place}: no producer with sales is called '{name}'. {_advice(name, producers)}",
    )
    problems.raise_if_any()
    if len(set(plain)) == 1:
        raise InputError(f"{place}: a merger needs at least two producers, but only '{plain[0]}' is named.")
    return plain


def _reading(offers: pd.DataFrame, name: str, field: str) -> Reading:
    """The one meaning of a name."""
    kinds = [kind for kind in KINDS if kind in offers]
    found = _readings(offers, name, kinds)
    said, equals, rest = name.partition("=")
    if not found and equals and said in kinds:
        kinds = [said]
        name = rest
        found = _readings(offers, name, kinds)
    if not found:
        known = {word for kind in kinds for word in offers[kind].dropna().unique()}
        raise InputError(
            f"Scenario, {field}: no {' or '.join(kinds)} with sales is called '{name}'. {_advice(name, known)}"
        )
    if any((other.covered != found[0].covered).any() for other in found[1:]):
        meanings = " and a ".join(reading.kind for reading in found)
        choices = " or ".join(f"'{reading}'" for reading in found)
        raise InputError(
            f"Scenario, {field}: '{name}' is ambiguous, since it names a {meanings}, which cover different "
            f"products. Write {choices}."
        )
    return found[0]


def _readings(offers: pd.DataFrame, name: str, kinds: Iterable[str]) -> list[Reading]:
    readings = [Reading(kind, name, offers[kind].isin([name]).to_numpy()) for kind in kinds]
    return [reading for reading in readings if reading.covered.any()]


def _advice(name: str, known: Collection[str]) -> str:
    """Python, and Snakemake when it is started directly, turn a code such as 007 into the number 7."""
    padded = [word for word in known if name.isdigit() and word.lstrip("0") == name]
    if padded:
        return f"Did you mean '{min(padded)}'? Put it in quotes, so that it keeps its zeros."
    return suggestion(name, known)
