"""What one model says of one dataset, in a few sentences, and whether its diagnostics allow trusting that."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bundledemand.exhibits.cautions import CARE, GRAVE, NOTE, kinds, reasons
from bundledemand.exhibits.names import PAPERS, readable
from bundledemand.exhibits.table import number

# A result by its path below the dataset's folder; None if the run has not made it.
Results = Callable[[str], pd.DataFrame | None]
TOPICS = {"iaria_wang": "quantity discounts", "wang": "complements, from product shares", "sun": "bundles and a tax"}
VERDICTS = {NOTE: "The diagnostics raise no objection", CARE: "Use with care", GRAVE: "Do not rely on this"}
MOST_LISTED = 4


class Effect(NamedTuple):
    label: str
    value: float
    lower: float = math.nan
    upper: float = math.nan


@dataclass
class Answer:
    """`points` are for the figure, whose axis is `measure`. It is `checked` if the run made all diagnostics."""

    paper: str
    title: str
    label: str
    simulated: bool
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checked: bool = True
    measure: str = ""
    points: list[Effect] = field(default_factory=list)

    @property
    def topic(self) -> str:
        return f"{TOPICS[self.paper]} ({PAPERS[self.paper]})"

    @property
    def heading(self) -> str:
        return f"{self.title}: {self.topic}"

    @property
    def severity(self) -> int:
        return max([kind.severity for kind in kinds(self.warnings)], default=NOTE)

    @property
    def trust(self) -> str:
        return VERDICTS[self.severity] if self.checked or self.severity > NOTE else "Not fully checked"

    @property
    def reasons(self) -> list[str]:
        return reasons(self.warnings)

    @property
    def verdict(self) -> str:
        more = "" if self.checked else " The targets estimate and validate make all diagnostics."
        return f"{': '.join(filter(None, [self.trust, '; '.join(self.reasons)]))}.{more}"

    def say(self, sentence: str) -> None:
        self.sentences.append(readable(sentence))

    def say_negative_costs(self, share: float) -> None:
        if share > 0:
            amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
            self.say(f"Of the marginal costs that prices imply, {amount} are negative.")


def with_error(value: float, error: float) -> str:
    return number(value, 3) + (f" (s.e. {number(error, 3)})" if math.isfinite(error) else "")


def percent(point: Effect) -> str:
    """A change, with its 95% interval if it has one."""
    ends = f" (95% interval {number(point.lower, 1)} to {number(point.upper, 1)})" if math.isfinite(point.lower) else ""
    return f"{number(point.value, 1, '+')}%{ends}"


def listed(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def spread(values: pd.Series) -> str:
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{low} to {high}"
