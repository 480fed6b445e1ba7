"""What one model says of one dataset, in a few sentences, and whether its diagnostics allow trusting that."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.exhibits.cautions import reasons
from bundledemand.exhibits.names import PAPERS, readable
from bundledemand.exhibits.table import number
from bundledemand.supply.conduct import CostReport, share_in_words

# Reads a result by its path below the dataset's folder, and gives None if the run has not made it.
ReadResult = Callable[[str], pd.DataFrame | None]
TOPICS = {"iaria_wang": "quantity discounts", "wang": "complements, from product shares", "sun": "bundles and a tax"}
VERDICTS = {
    Severity.NOTE: "The diagnostics raise no objection",
    Severity.CARE: "Use with care",
    Severity.GRAVE: "Do not rely on this",
}
NEGATIVE_TOTAL_COST = NoticeKind("negative_total_cost", Severity.GRAVE, "prices imply that total cost is negative")


class Effect(NamedTuple):
    """A number that an answer quotes, with its 95% interval if it has one."""

    label: str
    value: float
    lower: float = math.nan
    upper: float = math.nan


@dataclass
class Answer:
    """One paper's model on one dataset, as the console and the report's opening tell it.

    Attributes:
        paper: A key of `PAPERS`.
        title: The dataset's name for readers.
        label: The line that says what the data are.
        simulated: Whether the data are simulated.
        sentences: What the model says.
        warnings: The notices of all results that the sentences quote.
        checked: Whether the run made all diagnostics.
        measure: What the axis of the answer's figure shows.
        points: The rows of that figure.
        dataset: The dataset's name in the settings.
        totals: Every scenario's totals, by scenario, measure and group, as `value`, `lower` and `upper`. None where
            the model has none.
        scenarios: The user's own scenarios, and then the ban. If there are any, they are the answer's figure.
        of_scenarios: Those of the sentences that each tell of one of the user's scenarios.
        of_variants: Those that each tell of one conclusion under the variants.
    """

    paper: str
    title: str
    label: str
    simulated: bool
    sentences: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    checked: bool = True
    measure: str = ""
    points: list[Effect] = field(default_factory=list)
    dataset: str = ""
    totals: pd.DataFrame | None = None
    scenarios: list[str] = field(default_factory=list)
    of_scenarios: list[str] = field(default_factory=list)
    of_variants: list[str] = field(default_factory=list)

    @property
    def topic(self) -> str:
        return f"{TOPICS[self.paper]} ({PAPERS[self.paper]})"

    @property
    def heading(self) -> str:
        return f"{self.title}: {self.topic}"

    @property
    def severity(self) -> Severity:
        return max((notice.severity for notice in self.warnings), default=Severity.NOTE)

    @property
    def trust(self) -> str:
        if self.severity == Severity.NOTE and not self.checked:
            return "Not fully checked"
        return VERDICTS[self.severity]

    @property
    def reasons(self) -> list[str]:
        return reasons(self.warnings)

    @property
    def verdict(self) -> str:
        """How far to trust the answer, and why."""
        verdict = f"{self.trust}: {'; '.join(self.reasons)}." if self.reasons else f"{self.trust}."
        if not self.checked:
            verdict += " The targets estimate and validate make all diagnostics."
        return verdict

    def say(self, sentence: str) -> None:
        self.sentences.append(readable(sentence))

    def say_of_scenario(self, scenario: str, sentence: str) -> None:
        self.say(sentence)
        self.scenarios.append(scenario)
        self.of_scenarios.append(self.sentences[-1])

    def say_costs(self, report: CostReport) -> None:
        if not math.isfinite(report.margin):
            return
        if report.surplus_weight:
            margin = f"Profit is taken to be {report.margin:.0%} of spending"
        else:
            margin = f"Prices imply that profit is {report.margin:.0%} of spending"
        negative = share_in_words(report.negative_share) if report.negative_share else "none"
        self.say(f"{margin}, and the cost is negative on {negative} of the purchases.")
        if report.margin > 1:
            text = (
                "Profit would exceed spending, so costs are negative on balance, and a tax on prices can lower them. "
                "Demand is estimated as too inelastic for firms that maximise profit. Set margin, if you know it."
            )
            self.warnings.append(NEGATIVE_TOTAL_COST(text))


def with_error(value: float, error: float) -> str:
    """An estimate, with its standard error if it has one."""
    if math.isfinite(error):
        return f"{number(value, 3)} (s.e. {number(error, 3)})"
    return number(value, 3)


def percent(effect: Effect) -> str:
    """A change, with its 95% interval if it has one."""
    change = f"{number(effect.value, 1, sign='+')}%"
    if math.isfinite(effect.lower):
        return f"{change} (95% interval {number(effect.lower, 1)} to {number(effect.upper, 1)})"
    return change


def listed(parts: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def spread(values: pd.Series) -> str:
    """From the lowest to the highest."""
    lowest = number(values.min())
    highest = number(values.max())
    return lowest if lowest == highest else f"{lowest} to {highest}"
