"""What a scenario does to prices, purchases and welfare."""

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from bundledemand.core.display import as_html, interval_plot
from bundledemand.core.notices import Notice
from bundledemand.supply.interface import EVERYONE, has_true_sizes
from bundledemand.supply.outcomes import Measures
from bundledemand.supply.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The measures that are plotted, of those that a result has. The last two are the status quo's.
PLOTTED = {
    "price_single_percent": "Price of single units",
    "price_multiple_percent": "Price of multiple units",
    "purchase_probability_percent": "Purchases",
    "units_percent": "Units bought",
    "volume_percent": "Volume bought",
    "sugar_oz_percent": "Added sugar",
    "expenditure_percent": "Spending",
    "profit_percent": "Profit",
    "compensating_variation_percent": "Households' loss, of spending",
    "lerner_percent": "Markup, of price",
    "negative_costs_percent": "Offers with a negative cost",
}


@dataclass(frozen=True, eq=False)
class Result:
    """One solved scenario, as `Counterfactuals` returns it.

    Attributes:
        scenario: The scenario, with the merging producers named and any tax that was searched for.
        prices: A row for each offer: its new `price`, the `tax` in it, its `observed_price`, `solved`, its
            `offer_size`, and the `quantity` of it that is bought per trip. A withdrawn offer has no price.
        outcomes: A row for each market and group: purchases in whole `units` and in true `volume`, profit in all and by
            producer, tax, consumer surplus and compensating variation, per trip; and with an externality, welfare.
        status: A row for each market: whether it is `solved`, why not, whether it is `compared` in the medians, and
            how many of its prices are negative or far outside the observed ones.
        measures: The values of `summary`, as a dictionary by measure and group.
        warnings: The notices of the fit, of its demand and costs, and of this scenario's equilibria.
        total_measures: The values of `totals`, as a dictionary by measure and group.
    """

    scenario: Scenario
    prices: pd.DataFrame
    outcomes: pd.DataFrame
    status: pd.DataFrame
    measures: Measures
    warnings: list[Notice] = field(default_factory=list)
    total_measures: Measures = field(default_factory=dict)

    @property
    def summary(self) -> pd.Series:
        """Medians over markets, by measure and group. Levels are per trip."""
        return pd.Series(self.measures, name="value").rename_axis(["measure", "group"])

    @property
    def totals(self) -> pd.Series:
        """The same measures over all solved markets together, weighted by trips. Levels are per trip."""
        return pd.Series(self.total_measures, name="total").reindex(self.summary.index)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the main medians for all households, in percent.

        Args:
            axes: The matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        medians = self.summary.xs(EVERYONE, level="group")
        left_out = "units_percent" if has_true_sizes(self.prices) else "volume_percent"
        shown = medians.filter([measure for measure in PLOTTED if measure != left_out]).rename(PLOTTED)
        label = "Percent" if "lerner_percent" in medians else "Median change over markets (%)"
        return interval_plot(shown, title=textwrap.fill(self._title(), 50), label=label, axes=axes)

    def __repr__(self) -> str:
        table = self._table().to_string(float_format="{:.4f}".format, na_rep="")
        return "\n".join([self._coverage(), *(f"WARNING: {warning}" for warning in self.warnings), table])

    def _repr_html_(self) -> str:
        return as_html(f"{self._title()}. {self._coverage()}", self._table(), self.warnings)

    def _table(self) -> pd.DataFrame:
        """The medians by group, and then the total for all households."""
        return self.summary.unstack(sort=False).assign(total=self.totals.xs(EVERYONE, level="group"))

    def _title(self) -> str:
        words = self.scenario.describe()
        return words[0].upper() + words[1:]

    def _coverage(self) -> str:
        solved = self.status["solved"]
        used = solved & self.status["compared"]
        return f"Solved in {solved.sum():,} of {len(solved):,} markets; medians are over {used.sum():,}."
