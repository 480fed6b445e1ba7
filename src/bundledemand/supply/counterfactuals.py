"""Counterfactuals for a fitted model of bundle demand."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import root_scalar

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.notices import Notice, NoticeKind, Severity, distinct
from bundledemand.supply.comparison import NO_MEDIANS
from bundledemand.supply.conduct import Conduct, PriceSetter
from bundledemand.supply.industry import Equilibrium, Industry, equilibrium_notices, owner_notices
from bundledemand.supply.interface import EVERYONE, BundleDemand, has_true_sizes, sizes_of
from bundledemand.supply.outcomes import Measures, Medians, median, outcomes, sugar_bought
from bundledemand.supply.result import Result
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.totals import total_changes

OBSERVED = "observed"
SUGAR = ("sugar_oz_percent", EVERYONE)
# In percentage points of added sugar.
SUGAR_TOLERANCE = 1e-3

SKIPPED = NoticeKind("scenario_skipped", Severity.NOTE, "a scenario is skipped")


class Fitted(Protocol):
    """What the supply side asks of a fit."""

    @property
    def warnings(self) -> Sequence[Notice]: ...

    def demand(self, parameters: Mapping[str, float] | None, baseline_shares: str | None) -> BundleDemand: ...


class Counterfactuals:
    """The supply side of a fit: the costs that its prices imply, and its equilibria under scenarios.

    Args:
        fit: A fitted PONL.
        parameters: Values, by name, that replace the fit's estimates.
        baseline_shares: The shares to start from, `observed` or `smoothed`. By default they are smoothed for
            `all_offers` only.
        price_setter: Who sets prices: the `producers`, as in the paper, or one `retailer`.
        margin: The known ratio of total profit to total spending, such as 0.3. Price setters then also value consumer
            surplus, by the weight that gives this margin. By default they maximise profit, as in the paper.

    Attributes:
        demand: Demand as a function of prices.
        industry: The price setters, with their costs.
        medians: The markets that medians are taken over.
        warnings: The notices of the fit, of its demand, its costs and its medians. A scenario adds one if it is
            skipped, has markets without an equilibrium, or has prices that are negative or far from those observed.

    Example:
        >>> from bundledemand import MarketTables, c2sls
        >>> supply = Counterfactuals(c2sls(MarketTables.read("examples/ponl")))
        >>> result = supply.solve(Scenario(merge=["North", "South"]))
        >>> print(f"{result.summary['units_percent', '(all)']:.1f}")
        -1.8
    """

    def __init__(
        self,
        fit: Fitted,
        parameters: Mapping[str, float] | None = None,
        baseline_shares: str | None = None,
        *,
        price_setter: PriceSetter = "producers",
        margin: float | None = None,
    ) -> None:
        conduct = Conduct(price_setter, margin)
        self.demand = fit.demand(parameters, baseline_shares)
        self.industry = Industry(self.demand, conduct=conduct)
        self.medians = Medians(self.demand)
        self._before = outcomes(self.demand, self.industry.observed)
        self._of_every_result = distinct(
            fit.warnings, self.demand.warnings, self.industry.warnings, self.medians.warnings
        )
        self.warnings = list(self._of_every_result)

    def costs(self) -> pd.DataFrame:
        """The marginal cost of every offer.

        Returns:
            A row for each offer, with its `cost`, its `markup` in money and as a share of price (`lerner`), whether
            the cost is `negative`, and whether it is `separate` from those of offers that sell only with it.
        """
        return self.industry.cost_frame()

    def observed(self) -> Result:
        """The status quo.

        Returns:
            A result at the observed prices, whose summary describes costs. Where offers have true sizes, it also has
            the `volume_per_unit` that is bought, and with a given margin the `surplus_weight`. Among its totals,
            `lerner_percent` is profit over spending, and `negative_costs_percent` a share of purchases.
        """
        times = self.demand.market_counts[self.industry.offer_market] * self.industry.separate
        costs = self.costs().iloc[np.repeat(np.arange(len(times)), times)]
        measures = {
            ("cost_per_unit", EVERYONE): median(costs["cost"].to_numpy() / sizes_of(costs)),
            ("markup", EVERYONE): median(costs["markup"].to_numpy()),
            ("lerner_percent", EVERYONE): 100 * median(costs["lerner"].to_numpy()),
            ("negative_costs_percent", EVERYONE): 100 * costs["negative"].mean(),
        }
        if has_true_sizes(self.demand.offers):
            weight = self._before["weight"] * self.demand.market_counts[self.demand.cell_market]
            measures["volume_per_unit", EVERYONE] = (weight @ self._before["volume"]) / (weight @ self._before["units"])
        if self.industry.conduct.margin is not None:
            measures["surplus_weight", EVERYONE] = self.industry.report.surplus_weight
        return self._result(OBSERVED, Scenario(), self.industry.observed, self._before, measures, self._cost_totals())

    def _cost_totals(self) -> Measures:
        """The status quo's measures, with each offer counted as often as it is bought."""
        industry = self.industry
        offers = self.demand.offers
        volume = industry.per_purchase(sizes_of(offers))
        totals = {
            "cost_per_unit": industry.per_purchase(industry.costs) / volume,
            "markup": industry.per_purchase(self.demand.prices - industry.costs),
            "lerner_percent": 100 * industry.report.margin,
            "negative_costs_percent": 100 * industry.report.negative_share,
            "volume_per_unit": volume / industry.per_purchase(offers["units"].to_numpy()),
            "surplus_weight": industry.report.surplus_weight,
        }
        return {(measure, EVERYONE): value for measure, value in totals.items()}

    def solve(self, scenario: Scenario) -> Result:
        """Find every market's equilibrium under a scenario.

        Args:
            scenario: What changes. One with `same_sugar_as` needs `solve_all`.

        Returns:
            The new prices and outcomes, and their changes: the medians over markets, and the totals.
        """
        if scenario.same_sugar_as is not None:
            raise InputError("A scenario with same_sugar_as needs the one it refers to: give both to solve_all.")
        scenario.check_amounts(self.industry.status_quo)
        return self._compare(f"'{scenario.describe()}'", scenario, self.industry.equilibrium(scenario))

    def solve_all(self, scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Result], dict[str, str]]:
        """Solve several scenarios, and skip those that the data cannot support.

        Args:
            scenarios: The scenarios by name, by which `same_sugar_as` refers to them.

        Returns:
            The results by name, with `observed` first; and the reason for each scenario that was skipped.
        """
        if OBSERVED in scenarios:
            raise InputError(f"A scenario cannot be named '{OBSERVED}', which stands for the status quo.")
        results = {OBSERVED: self.observed()}
        skipped: dict[str, str] = {}
        targets = [name for name, scenario in scenarios.items() if scenario.same_sugar_as is None]
        followers = [name for name in scenarios if name not in targets]
        for name in targets + followers:
            scenario = scenarios[name]
            like = scenario.same_sugar_as
            if like is not None and like not in targets:
                raise InputError(f"Scenario {name}: same_sugar_as cannot be '{like}'. {suggestion(like, targets)}")
            if obstacle := scenario.obstacle(self.demand.offers):
                skipped[name] = obstacle
                continue
            scenario.check_amounts(self.industry.status_quo)
            if like is None:
                results[name] = self._compare(name, scenario, self.industry.equilibrium(scenario))
            elif like in skipped:
                skipped[name] = skipped[like]
            elif matched := self._match_sugar(scenario, results[like].measures[SUGAR]):
                results[name] = self._compare(name, *matched)
            else:
                skipped[name] = f"no sugar tax was found that changes added sugar as {like} does"
        notices = [SKIPPED(f"Scenario {name} is skipped, since {reason}.") for name, reason in skipped.items()]
        self.warnings = distinct(self.warnings, notices)
        return {name: results[name] for name in [OBSERVED, *scenarios] if name in results}, skipped

    def _match_sugar(self, scenario: Scenario, target: float) -> tuple[Scenario, Equilibrium] | None:
        """The scenario with the sugar tax that changes added sugar by `target` percent, and its equilibrium.

        The search takes secant steps on the log of the median change, which is nearly linear in the tax.
        """
        offers = self.demand.offers
        if not (np.isfinite(target) and offers["sugar_oz"].any()):
            return None
        tried: list[tuple[float, Floats]] = []

        def start_for(tax: float) -> Floats | None:
            """Prices on the line through those of the last two trials."""
            if len(tried) < 2:
                return None
            old_tax, old_prices = tried[-2]
            new_tax, new_prices = tried[-1]
            if new_tax == old_tax:
                return None
            guess = new_prices + (new_prices - old_prices) * (tax - new_tax) / (new_tax - old_tax)
            return np.where(np.isfinite(guess), guess, self.demand.prices)

        def gap(tax: float) -> float:
            trial = self.industry.equilibrium(replace(scenario, sugar_tax=tax), start_for(tax), checked=False)
            tried.append((tax, trial.prices))
            return float(np.log1p(self._sugar_change(trial) / 100) - np.log1p(target / 100))

        # The second trial is the tax that adds a twentieth to spending on sugary offers.
        sugary = offers[offers["sugar_oz"] > 0]
        typical = 0.05 * sugary["price"].sum() / sugary["sugar_oz"].sum()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            found = float(root_scalar(gap, x0=0.0, x1=typical, xtol=1e-5 * typical, maxiter=20).root)
        if not np.isfinite(found):
            return None
        matched = replace(scenario, sugar_tax=found)
        equilibrium = self.industry.equilibrium(matched, start_for(found))
        if abs(self._sugar_change(equilibrium) - target) < SUGAR_TOLERANCE:
            return matched, equilibrium
        return None

    def _sugar_change(self, equilibrium: Equilibrium) -> float:
        """The median change in added sugar, in percent."""
        after = sugar_bought(self.demand, equilibrium.prices)
        return self.medians.percent_change(self._before["sugar_oz"].to_numpy(), after, equilibrium)

    def _compare(self, name: str, scenario: Scenario, equilibrium: Equilibrium) -> Result:
        """The result of a scenario's equilibrium, beside the status quo."""
        after = outcomes(self.demand, equilibrium)
        measures = self.medians.changes(self._before, after, equilibrium)
        totals = total_changes(self.demand, self.medians.groups, self._before, after, equilibrium)
        rate = {("sugar_tax", EVERYONE): scenario.sugar_tax}
        settled = scenario.settled(self.industry.status_quo)
        return self._result(name, settled, equilibrium, after, measures | rate, totals | rate)

    def _result(
        self,
        name: str,
        scenario: Scenario,
        equilibrium: Equilibrium,
        after: pd.DataFrame,
        measures: Measures,
        totals: Measures,
    ) -> Result:
        prices = self.demand.offers[["market", "product", "units"]].assign(
            price=equilibrium.prices,
            tax=equilibrium.tax,
            observed_price=self.demand.prices,
            solved=equilibrium.solved[self.industry.offer_market],
            offer_size=sizes_of(self.demand.offers),
        )
        status = equilibrium.status.assign(compared=self.medians.compared)
        status.insert(0, "market", self.demand.cells["market"].unique())
        has_offers = np.diff(self.demand.starts) > 0
        notices = equilibrium_notices(name, status[has_offers]) + owner_notices(name, scenario, self.industry.conduct)
        if self.medians.compared.any() and not (status["compared"] & status["solved"]).any():
            cause = f"none of the markets where {self.medians.where} has an equilibrium"
            notices.append(NO_MEDIANS(f"Scenario {name}: its medians are blank, since {cause}."))
        self.warnings = distinct(self.warnings, notices)
        return Result(scenario, prices, after, status[has_offers], measures, self._of_every_result + notices, totals)
