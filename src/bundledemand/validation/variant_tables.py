"""What each variant found, as a job stores it, and the three tables of all variants."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import pandas as pd

from bundledemand.core import notices
from bundledemand.core.notices import Notice
from bundledemand.validation.variant_terms import Status

COLUMNS = [
    "variant", "alpha", "alpha_std_error", "lambda", "lambda_std_error", "converged", "j_p_value", "restricted",
    "ban_units_percent", "ban_volume_percent", "ban_profit_percent", "ban_compensating_variation", "own_elasticity",
    "cross_elasticity", "negative_costs_percent", "held_out_deviance", "problem", "status", "mu", "mu_std_error",
    "changes", "largest_purchase",
]  # fmt: skip
TOTAL_COLUMNS = ["variant", "scenario", "measure", "total", "conclusion", "markets", "solved"]


@dataclass
class Finding:
    """One variant's results, as far as it got.

    Attributes:
        variant: Its name.
        status: How it ended.
        measures: Its row of the table of variants.
        totals: Its rows of the table of totals.
        problems: What stopped it or makes it unreliable, and any trouble with the shares that it starts from.
        warnings: All notices of its tables, its fit and its scenarios.
    """

    variant: str
    status: Status = Status.OK
    measures: dict[str, Any] = field(default_factory=dict)
    totals: list[dict[str, Any]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def not_applicable(cls, variant: str, reason: str) -> Self:
        return cls(variant, Status.NOT_APPLICABLE, problems=[f"It does not apply, since {reason}."])

    def stored(self) -> dict[str, Any]:
        """As an entry of a record, which `restored` reads."""
        return vars(self) | {"warnings": [notice.stored() for notice in self.warnings]}

    @classmethod
    def restored(cls, entry: Mapping[str, Any]) -> Self:
        warnings = [notices.restored(row) for row in entry["warnings"]]
        return cls(**{**entry, "status": Status(entry["status"]), "warnings": warnings})


class VariantTables(NamedTuple):
    """A row for each variant; for each of its totals; and for each of its notices."""

    variants: pd.DataFrame
    totals: pd.DataFrame
    warnings: pd.DataFrame


def variant_tables(findings: Iterable[Finding], changes: Mapping[str, Mapping[str, Any]]) -> VariantTables:
    """The tables, in the order of `changes`, which says what each variant changes."""
    by_name = {finding.variant: finding for finding in findings}
    rows = []
    totals = []
    warnings = []
    for name, changed in changes.items():
        finding = by_name[name]
        problem = " ".join(finding.problems) or None
        about = {"variant": name, "status": finding.status.value, "problem": problem, "changes": _in_words(changed)}
        rows.append(about | finding.measures)
        totals += [{"variant": name} | row for row in finding.totals]
        warnings += [{"variant": name} | notice.stored() for notice in finding.warnings]
    return VariantTables(
        variants=pd.DataFrame(rows, columns=COLUMNS),
        totals=pd.DataFrame(totals, columns=TOTAL_COLUMNS),
        warnings=pd.DataFrame(warnings, columns=["variant", *notices.COLUMNS]),
    )


def _in_words(changes: Mapping[str, Any]) -> str:
    """As on the command line."""

    def spelt(value: Any) -> str:
        if isinstance(value, list):
            return ",".join(map(str, value)) or "[]"
        return "null" if value is None else str(value)

    return " ".join(f"{key}={spelt(value)}" for key, value in changes.items())
