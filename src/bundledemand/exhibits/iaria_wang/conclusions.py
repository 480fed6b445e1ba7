"""The effects whose signs the answer rests on, each with its values under the variants that can be relied on."""

from typing import NamedTuple

import pandas as pd

from bundledemand.exhibits.iaria_wang.policy_results import quantity_in
from bundledemand.exhibits.names import SCENARIOS
from bundledemand.validation.variant_terms import REPORTED, Status

# In percent. A smaller effect has no sign: it is what a solver leaves of none, as of a merger under a retailer.
NEGLIGIBLE = 0.005
LOSS = "households' loss"
OUTCOMES = {"profit_percent": "profit", "compensating_variation_percent": LOSS, "price_percent": "prices"}


class Conclusion(NamedTuple):
    """One scenario's effect on one total, in percent.

    Attributes:
        scenario: The scenario's name.
        outcome: What it has the effect on, in words.
        reported: The effect under the dataset's own settings.
        values: The effect under each variant that can be relied on and has one, by the variant's name.
        lower: The lower end of the reported effect's 95% interval, or NaN without a bootstrap.
        upper: Its upper end.
    """

    scenario: str
    outcome: str
    reported: float
    values: pd.Series
    lower: float
    upper: float

    @property
    def heading(self) -> str:
        return SCENARIOS.get(self.scenario, self.scenario)

    @property
    def has_sign(self) -> bool:
        return abs(self.reported) >= NEGLIGIBLE

    @property
    def reversed_by(self) -> list[str]:
        """The variants under which the effect has the other sign, the farthest first."""
        if not self.has_sign:
            return []
        along = self.values if self.reported > 0 else -self.values
        return along[along <= -NEGLIGIBLE].sort_values().index.tolist()

    @property
    def vanishes_under(self) -> list[str]:
        return self.values.index[self.values.abs() < NEGLIGIBLE].tolist()


def conclusions_in(variants: pd.DataFrame, totals: pd.DataFrame, summary: pd.DataFrame) -> list[Conclusion]:
    """Those that have a reported value, from the tables of the variants and of their totals.

    `summary` has the reported totals for all households by scenario and measure, perhaps with `lower` and `upper`.
    """
    outcomes = OUTCOMES | {"volume_percent": quantity_in(summary.index.unique("measure"))}
    intervals = summary.reindex(columns=["lower", "upper"])
    reliable = with_status(variants, Status.OK)
    marked = totals[totals["conclusion"].astype(bool)].dropna(subset="total")
    found = []
    for (scenario, measure), rows in marked.groupby(["scenario", "measure"], sort=False):
        values = rows.set_index("variant")["total"]
        if REPORTED in values:
            lower, upper = intervals.loc[scenario, measure]
            others = values[values.index.isin(reliable)]
            found.append(Conclusion(scenario, outcomes[measure], values[REPORTED], others, lower, upper))
    return found


def with_status(variants: pd.DataFrame, *statuses: Status) -> list[str]:
    """The names of the variants that ended in one of these ways. The reported settings are no variant."""
    chosen = variants["status"].isin([status.value for status in statuses]) & (variants["variant"] != REPORTED)
    return variants.loc[chosen, "variant"].tolist()
