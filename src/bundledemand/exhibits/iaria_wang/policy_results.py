"""What Tables 4 to 8 share: medians with their bootstrap errors, the truth if known, and the notes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.core.storage import read_csv
from bundledemand.core.whole_files import read_record
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.exhibits.table import Cell, Estimate, Interval
from bundledemand.markets.tables import in_group_order
from bundledemand.supply.interface import EVERYONE, price_notices

KEYS = ["scenario", "measure", "group"]
METHODS = {"parametric": "parametric bootstrap draws", "resample": "resamples of the clusters"}
FAILURES = {
    "not_converged": "did not converge",
    "not_concave": "fail the second-order condition",
    "no_best_peak": "cycle between peaks of profit",
    "not_rationalised": "have observed prices that are no profit maximum",
}


def quantity_in(measures: Iterable[str]) -> str:
    """What exhibits speak of, given a summary's measures: `volume` where offers have true sizes, or else `units`."""
    return "volume" if "volume_per_unit" in set(measures) else "units"


def groups_in(names: Iterable[str]) -> list[str]:
    """The groups of households among a summary's, in the order of the tables."""
    return [group for group in in_group_order(pd.Index(list(names))) if group != EVERYONE]


def headline_panels(quantity: str) -> dict[str, str]:
    """The title of each measure that a figure of policies always shows. Without true sizes, volume is units."""
    return {
        "volume_percent": f"{quantity.capitalize()} bought\n(% change)",
        "profit_percent": "Profit\n(% change)",
        "compensating_variation_percent": "Households' loss\n(% of spending)",
    }


def totals_in(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary with the totals, and any errors and intervals of theirs, in the columns of the medians."""
    totals = {"value": "total"} | {name: f"total_{name}" for name in ("std_error", "lower", "upper")}
    return summary.assign(**{name: summary[column] for name, column in totals.items() if column in summary})


@dataclass(frozen=True)
class PolicyResults:
    """The stored results of the scenarios.

    Attributes:
        summary: the medians with their errors, by scenario, measure and group.
        scenarios: each scenario's description, and its counts of markets.
        draws: the bootstrap's log.
        trips_per_year: by group; empty where levels stay per trip.
        truth: the same medians at the true parameters, for simulated data.
        fit: the fit's label.
        money: the name of the currency.
        are_totals: whether totals over markets stand in place of the medians.
    """

    summary: pd.DataFrame
    scenarios: pd.DataFrame
    draws: pd.DataFrame
    trips_per_year: Mapping[str, float]
    truth: pd.DataFrame | None
    fit: str
    money: str
    are_totals: bool = False

    @classmethod
    def read(cls, files: Mapping[str, Any], money: str) -> Self:
        return cls(
            summary=read_csv(files["summary"]).set_index(KEYS),
            scenarios=read_csv(files["scenarios"]).set_index("scenario"),
            draws=read_csv(files["draws"]),
            trips_per_year=read_record(files["trip_rates"])["trips_per_year"],
            truth=read_csv(files["truth"][0]).set_index(KEYS) if files["truth"] else None,
            fit=fit_label(files["fit"]),
            money=money,
        )

    def as_totals(self) -> Self:
        """The same results, with the totals as their values."""
        truth = None if self.truth is None else totals_in(self.truth)
        return replace(self, summary=totals_in(self.summary), truth=truth, are_totals=True)

    @property
    def conduct(self) -> list[str]:
        """A note on who sets prices, unless that is as in the paper."""
        return self.scenarios.loc[["observed"], "conduct"].dropna().tolist()

    @cached_property
    def groups(self) -> list[str]:
        return groups_in(self.summary.index.get_level_values("group"))

    @property
    def simulated(self) -> list[str]:
        return [name for name in self.scenarios.index[self.scenarios["skipped"].isna()] if name != "observed"]

    @cached_property
    def quantity(self) -> str:
        return quantity_in(self.summary.index.unique("measure"))

    @property
    def per(self) -> str:
        return "per household-year" if self.trips_per_year else "per trip"

    def cell(
        self, scenario: str, measure: str, group: str = EVERYONE, yearly: bool = False, true: bool = False
    ) -> Cell:
        """A median with its error, or its `true` value; `yearly` scales it by a household's trips."""
        source = self.truth if true else self.summary
        if source is None or (scenario, measure, group) not in source.index:
            return None
        row = source.loc[scenario, measure, group]
        factor = self.trips_per_year.get(group, 1) if yearly else 1
        if true:
            return factor * row["value"]
        return Estimate(factor * row["value"], factor * row["std_error"])

    def with_interval(self, scenario: str, measure: str, group: str, yearly: bool = False) -> Cell:
        """The same as `cell`, but it shows the 95% interval."""
        estimate = self.cell(scenario, measure, group, yearly)
        if not isinstance(estimate, Estimate):
            return estimate
        factor = self.trips_per_year.get(group, 1) if yearly else 1
        lower, upper = factor * self.summary.loc[(scenario, measure, group), ["lower", "upper"]]
        return Interval(estimate, lower, upper)

    def notes(self, scenarios: list[str]) -> list[str]:
        """The notes under a table of these scenarios."""
        draws = self.draws
        observed = self.scenarios.loc["observed"]
        rejected = draws["rejected"].sum() / (draws["rejected"].sum() + len(draws))
        over = (
            f"Medians over the {observed['compared']:,.0f} of {observed['markets']:,.0f} markets where "
            f"{observed['compared_where']}."
        )
        notes = [
            f"Fit: {self.fit}; {observed['baseline_shares']} shares.",
            *self.conduct,
            "Totals over all markets with an equilibrium, weighted by trips." if self.are_totals else over,
            f"Standard errors are from {len(draws)} {METHODS[draws['method'].iloc[0]]}; {rejected:.1%} of draws fell "
            "outside the model's range and were drawn again.",
        ]
        if pd.notna(observed["about_medians"]) and not self.are_totals:
            notes.append(observed["about_medians"])
        equilibria = draws["equilibria"].sum()
        failed = equilibria - draws["solved"].sum()
        if scenarios and failed:
            notes.append(f"In the draws, {failed:,} of {equilibria:,} equilibria failed and are left out.")
        for name in scenarios:
            notes += self._notes_of(name)
        return notes

    def cautions(self, scenarios: Iterable[str]) -> list[Caution]:
        """That any of these scenarios leads to negative prices, or to some far outside the observed ones."""
        notices: list[Notice] = []
        for name in scenarios:
            if name in self.simulated:
                counts = self.scenarios.loc[name, ["with_negative_prices", "with_far_prices", "solved"]]
                negative, far, solved = map(int, counts)
                notices += price_notices(SCENARIOS.get(name, name), negative, far, solved)
        return [Caution(notice) for notice in notices]

    def _notes_of(self, scenario: str) -> list[str]:
        row = self.scenarios.loc[scenario]
        title = SCENARIOS.get(scenario, scenario)
        if pd.notna(row["skipped"]):
            return [f"{title}: skipped, since {row['skipped']}."]
        outcome = "All markets solved."
        kind = "totals" if self.are_totals else "medians"
        wanted, used_markets = row[["markets", "solved"] if self.are_totals else ["compared", "in_medians"]]
        failures = [f"{row[column]:,.0f} {text}" for column, text in FAILURES.items() if row[column]]
        if failures:
            outcome = f"Of the markets, {', '.join(failures)}; {wanted - used_markets:,.0f} left out of the {kind}."
        notes = [f"{title}: {row['description']}. {outcome}"]
        used = self.summary["draws"].groupby(level="scenario").max()[scenario]
        if not used_markets:
            notes.append(f"No market is left, so its {kind} are blank.")
        elif used < len(self.draws):
            notes.append(f"Only {used:.0f} of the draws could simulate it.")
        return notes
