"""What Tables 4 to 8 share: medians with their bootstrap errors, the truth if known, and the notes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from bundledemand.core.storage import read_csv
from bundledemand.core.whole_files import read_record
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.exhibits.table import Cell, Estimate
from bundledemand.markets.tables import in_group_order
from bundledemand.supply.interface import EVERYONE

KEYS = ["scenario", "measure", "group"]
METHODS = {"parametric": "parametric bootstrap draws", "resample": "resamples of the clusters"}
FAILURES = {
    "not_converged": "did not converge",
    "not_concave": "fail the second-order condition",
    "no_best_peak": "cycle between peaks of profit",
    "not_rationalised": "have observed prices that are no profit maximum",
}


@dataclass(frozen=True)
class PolicyResults:
    """`trips_per_year` is by group, and empty where levels stay per trip."""

    summary: pd.DataFrame
    scenarios: pd.DataFrame
    draws: pd.DataFrame
    trips_per_year: Mapping[str, float]
    truth: pd.DataFrame | None
    fit: str
    money: str

    @classmethod
    def read(cls, files: Mapping[str, Any], money: str) -> Self:
        summary, scenarios, draws = (read_csv(files[name]) for name in ("summary", "scenarios", "draws"))
        truth = read_csv(files["truth"][0]).set_index(KEYS) if files["truth"] else None
        rates = read_record(files["trip_rates"])["trips_per_year"]
        return cls(
            summary.set_index(KEYS),
            scenarios.set_index("scenario"),
            draws,
            rates,
            truth,
            fit_label(files["fit"]),
            money,
        )

    @cached_property
    def groups(self) -> list[str]:
        return [group for group in in_group_order(self.summary.index.get_level_values("group")) if group != EVERYONE]

    @property
    def simulated(self) -> list[str]:
        return [name for name in self.scenarios.index[self.scenarios["skipped"].isna()] if name != "observed"]

    @property
    def per(self) -> str:
        return "per household-year" if self.trips_per_year else "per trip"

    def cell(
        self, scenario: str, measure: str, group: str = EVERYONE, yearly: bool = False, true: bool = False
    ) -> Cell:
        source = self.truth if true else self.summary
        if source is None or (scenario, measure, group) not in source.index:
            return None
        row, factor = source.loc[scenario, measure, group], self.trips_per_year.get(group, 1) if yearly else 1
        return factor * row["value"] if true else Estimate(factor * row["value"], factor * row["std_error"])

    def notes(self, scenarios: list[str]) -> list[str]:
        draws, counts = self.draws, self.scenarios
        rejected = draws["rejected"].sum() / (draws["rejected"].sum() + len(draws))
        notes = [
            f"Fit: {self.fit}; {counts.loc['observed', 'baseline_shares']} shares.",
            f"Medians over the {counts.loc['observed', 'compared']:,.0f} of "
            f"{counts.loc['observed', 'markets']:,.0f} markets where every group buys both single and multiple units.",
            f"Standard errors are from {len(draws)} {METHODS[draws['method'].iloc[0]]}; {rejected:.1%} of draws fell "
            "outside the model's range and were drawn again.",
        ]
        if scenarios and (failed := draws["equilibria"].sum() - draws["solved"].sum()):
            notes.append(
                f"In the draws, {failed:,} of {draws['equilibria'].sum():,} equilibria failed and are left out."
            )
        for name in scenarios:
            row, title = counts.loc[name], SCENARIOS.get(name, name)
            if pd.notna(row["skipped"]):
                notes.append(f"{title}: skipped, since {row['skipped']}.")
                continue
            found = [f"{row[column]:,.0f} {text}" for column, text in FAILURES.items() if row[column]]
            found += [f"{row['negative_prices']:,.0f} prices are negative"] if row["negative_prices"] else []
            left_out = f"{row['compared'] - row['in_medians']:,.0f} left out of the medians"
            outcome = f"Of the markets, {', '.join(found)}; {left_out}." if found else "All markets solved."
            notes.append(f"{title}: {row['description']}. {outcome}")
            if (used := self.summary.loc[name, "draws"].max()) < len(draws):
                notes.append(f"Only {used:.0f} of the draws could simulate it.")
        return notes
