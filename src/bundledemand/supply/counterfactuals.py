"""Counterfactuals for a fitted model of bundle demand."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice, NoticeKind, Severity, distinct
from bundledemand.supply.comparison import NO_MEDIANS
from bundledemand.supply.conduct import Conduct, PriceSetter
from bundledemand.supply.externality import Externality, external_costs
from bundledemand.supply.industry import Equilibrium, Industry, equilibrium_notices, idle_notices
from bundledemand.supply.interface import EVERYONE, BundleDemand, has_true_sizes, sizes_of
from bundledemand.supply.matching import Target, match_taxes, measure_named
from bundledemand.supply.outcomes import Measures, Medians, median, outcomes, quantities, sugar_bought
from bundledemand.supply.price_table import given_prices
from bundledemand.supply.result import Result
from bundledemand.supply.scenario import Scenario, check_references, referred_to_first
from bundledemand.supply.totals import total_changes

OBSERVED = "observed"
SUGAR = ("sugar_oz_percent", EVERYONE)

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
        externality: What a unit of volume costs others, in money; or such amounts per unit of `volume` and per ounce
            of `sugar_oz`, by those names. With it, even at 0, results have total `welfare`.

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
        externality: Externality | None = None,
    ) -> None:
        conduct = Conduct(price_setter, margin)
        self.demand = fit.demand(parameters, baseline_shares)
        self.industry = Industry(self.demand, conduct=conduct)
        self.medians = Medians(self.demand)
        self._external_costs = None if externality is None else external_costs(externality, self.demand.offers)
        self._before = outcomes(self.demand, self.industry.observed, self._external_costs)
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
            scenario: What changes. One with `match` or `same_sugar_as` needs `solve_all`.

        Returns:
            The new prices and outcomes, and their changes: the medians over markets, and the totals.
        """
        scenario.require_own_rates()
        scenario.check_amounts(self.industry.status_quo)
        return self._compare(f"'{scenario.describe()}'", scenario, self.industry.equilibrium(scenario))

    def at_prices(self, prices: pd.DataFrame) -> Result:
        """Demand, volume and surplus at prices of your own, to which no firm responds.

        Args:
            prices: The columns product, units and the `price` of the whole offer; and market, unless the prices hold
                in all markets. An offer that is not listed keeps its observed price.

        Returns:
            The result, whose `prices` have each offer's `quantity`, and whose `outcomes` have `volume` and
            `consumer_surplus`.

        Example:
            >>> from bundledemand import MarketTables, c2sls
            >>> supply = Counterfactuals(c2sls(MarketTables.read("examples/ponl")))
            >>> result = supply.at_prices(pd.DataFrame({"product": ["cola"], "units": [1], "price": [3.0]}))
            >>> bool(result.totals["consumer_surplus_change", "(all)"] < 0)
            True
        """
        given = given_prices(prices, self.demand.offers, ["market", "product", "units"])
        equilibrium = self.industry.at_prices(given.prices, self.industry.status_quo)
        result = self._compare("of given prices", Scenario(price_change=0.0), equilibrium)
        self.warnings = distinct(self.warnings, given.notices)
        return replace(result, warnings=result.warnings + given.notices)

    def sweep(self, scenario: Scenario, field: str, values: Iterable[float]) -> pd.DataFrame:
        """Solve a scenario for each of several values of one of its numbers.

        Args:
            scenario: What changes besides.
            field: The field that takes the values, such as `unit_tax`. If the scenario gives it by name, each of
                those names takes them.
            values: The numbers to try.

        Returns:
            A row for each `amount`, `measure` and `group`, with the median `value`, the `total`, and the share of the
            markets that were `solved`.

        Example:
            >>> from bundledemand import MarketTables, c2sls
            >>> supply = Counterfactuals(c2sls(MarketTables.read("examples/ponl")), externality=0.5)
            >>> curve = supply.sweep(Scenario(), "unit_tax", [0, 0.1, 0.2])
            >>> curve.query("measure == 'welfare_change' and group == '(all)'")["amount"].tolist()
            [0.0, 0.1, 0.2]
        """
        scenarios = {float(amount): scenario.with_amount(field, amount) for amount in values}
        if not scenarios:
            raise InputError(f"A sweep over {field} needs at least one value.")
        frames = {}
        for amount, one in scenarios.items():
            result = self.solve(one)
            frames[amount] = result.summary.to_frame().assign(
                total=result.totals, solved=result.status["solved"].mean()
            )
        return pd.concat(frames, names=["amount"]).reset_index()

    def solve_all(self, scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Result], dict[str, str]]:
        """Solve several scenarios, and skip those that the data cannot support.

        Args:
            scenarios: The scenarios by name, by which `match` and `same_sugar_as` refer to them.

        Returns:
            The results by name, with `observed` first; and the reason for each scenario that was skipped.
        """
        if OBSERVED in scenarios:
            raise InputError(f"A scenario cannot be named '{OBSERVED}', which stands for the status quo.")
        check_references(scenarios)
        results = {OBSERVED: self.observed()}
        skipped: dict[str, str] = {}
        for name in referred_to_first(scenarios):
            scenario = scenarios[name]
            like = scenario.refers_to
            if obstacle := scenario.obstacle(self.demand.offers):
                skipped[name] = obstacle
            elif like is None:
                scenario.check_amounts(self.industry.status_quo)
                results[name] = self._compare(name, scenario, self.industry.equilibrium(scenario))
            elif like in skipped:
                skipped[name] = skipped[like]
            elif matched := self._matched(name, scenario, results[like]):
                results[name] = matched
            elif scenario.match:
                skipped[name] = f"no tax was found that changes {scenario.match['measure']} as {like} does"
            else:
                skipped[name] = f"no sugar tax was found that changes added sugar as {like} does"
        notices = [SKIPPED(f"Scenario {name} is skipped, since {reason}.") for name, reason in skipped.items()]
        self.warnings = distinct(self.warnings, notices)
        return {name: results[name] for name in [OBSERVED, *scenarios] if name in results}, skipped

    def _matched(self, name: str, scenario: Scenario, like: Result) -> Result | None:
        """The result of the scenario with the tax that does what `like` does, if one is found.

        The paper's `same_sugar_as` matches the median, and our `match` a total.
        """
        if scenario.match:
            measures = {measure for measure, _ in like.total_measures}
            key = (measure_named(scenario.match["measure"], measures, name), EVERYONE)
            target = Target(lambda trial: self._totals(trial)[key], like.total_measures[key], "percent" in key[0])
            found = match_taxes(self.industry, scenario.with_taxes_times, target)
        else:
            target = Target(self._sugar_change, like.measures[SUGAR], in_percent=True)
            found = match_taxes(self.industry, partial(scenario.with_amount, "sugar_tax"), target)
        if found is None:
            return None
        scale = {("tax_scale", EVERYONE): found.scale} if scenario.match else {}
        return self._compare(name, found.scenario, found.equilibrium, scale)

    def _totals(self, equilibrium: Equilibrium, after: pd.DataFrame | None = None) -> Measures:
        """The total changes, from the equilibrium's outcomes if they are at hand."""
        if after is None:
            after = outcomes(self.demand, equilibrium, self._external_costs)
        return total_changes(self.demand, self.medians.groups, self._before, after, equilibrium)

    def _sugar_change(self, equilibrium: Equilibrium) -> float:
        """The median change in added sugar, in percent."""
        after = sugar_bought(self.demand, equilibrium)
        return self.medians.percent_change(self._before["sugar_oz"].to_numpy(), after, equilibrium)

    def _compare(
        self, name: str, scenario: Scenario, equilibrium: Equilibrium, found: Measures | None = None
    ) -> Result:
        """The result of a scenario's equilibrium, beside the status quo, and with what a search has `found`."""
        after = outcomes(self.demand, equilibrium, self._external_costs)
        measures = self.medians.changes(self._before, after, equilibrium)
        totals = self._totals(equilibrium, after)
        rate = {("sugar_tax", EVERYONE): scenario.sugar_tax} | (found or {})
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
            price=equilibrium.shelf_prices,
            tax=equilibrium.tax,
            observed_price=self.demand.prices,
            solved=equilibrium.solved[self.industry.offer_market],
            offer_size=sizes_of(self.demand.offers),
            quantity=quantities(self.demand, equilibrium),
        )
        status = equilibrium.status.assign(compared=self.medians.compared)
        status.insert(0, "market", self.demand.cells["market"].unique())
        has_offers = np.diff(self.demand.starts) > 0
        notices = equilibrium_notices(name, status[has_offers]) + idle_notices(name, scenario, self.industry)
        if self.medians.compared.any() and not (status["compared"] & status["solved"]).any():
            cause = f"none of the markets where {self.medians.where} has an equilibrium"
            notices.append(NO_MEDIANS(f"Scenario {name}: its medians are blank, since {cause}."))
        self.warnings = distinct(self.warnings, notices)
        return Result(scenario, prices, after, status[has_offers], measures, self._of_every_result + notices, totals)
