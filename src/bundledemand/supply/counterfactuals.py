"""Counterfactuals for a fitted model of bundle demand."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import root_scalar

from bundledemand.core.errors import InputError, suggestion
from bundledemand.supply.industry import Equilibrium, Industry
from bundledemand.supply.interface import BundleDemand
from bundledemand.supply.outcomes import EVERYONE, Measures, Medians, median, outcomes, sugar_bought
from bundledemand.supply.scenario import Scenario

OBSERVED = "observed"
SUGAR = ("sugar_oz_percent", EVERYONE)
# In percentage points of added sugar.
SUGAR_TOLERANCE = 1e-3


class Fitted(Protocol):
    def demand(self, parameters: Mapping[str, float] | None, baseline_shares: str | None) -> BundleDemand: ...


@dataclass(frozen=True, eq=False)
class Result:
    """One scenario: `prices` by offer, `outcomes` by market and group, and `status` by market."""

    scenario: Scenario
    prices: pd.DataFrame
    outcomes: pd.DataFrame
    status: pd.DataFrame
    measures: Measures

    @property
    def summary(self) -> pd.Series:
        """Medians over markets, by measure and group. Levels are per trip."""
        return pd.Series(self.measures, name="value").rename_axis(["measure", "group"])

    def __repr__(self) -> str:
        table = self.summary.unstack(sort=False).to_string(float_format="{:.4f}".format, na_rep="")
        solved, used = self.status["solved"].sum(), (self.status["solved"] & self.status["compared"]).sum()
        return f"Solved in {solved:,} of {len(self.status):,} markets; medians are over {used:,}.\n{table}"


class Counterfactuals:
    """The supply side of a fit, at its estimates or at other `parameters`, given by name.

    It starts from the `observed` or the `smoothed` shares: by default the latter for `all_offers` only.
    """

    def __init__(
        self, fit: Fitted, parameters: Mapping[str, float] | None = None, baseline_shares: str | None = None
    ) -> None:
        self.demand = fit.demand(parameters, baseline_shares)
        self.industry, self.medians = Industry(self.demand), Medians(self.demand)
        self._before = outcomes(self.demand, self.industry.observed)

    def costs(self) -> pd.DataFrame:
        """The marginal cost and markup of every offer."""
        return self.industry.cost_frame()

    def observed(self) -> Result:
        """The status quo. Its summary describes costs."""
        costs, counts = self.costs(), self.demand.market_counts[self.industry.offer_market]
        costs = costs.iloc[np.repeat(np.arange(len(costs)), counts * self.industry.separate)]
        measures = {
            "cost_per_unit": median((costs["cost"] / costs["units"]).to_numpy()),
            "markup": median(costs["markup"].to_numpy()),
            "lerner_percent": 100 * median(costs["lerner"].to_numpy()),
            "negative_costs_percent": 100 * costs["negative"].mean(),
        }
        summary = {(name, EVERYONE): value for name, value in measures.items()}
        return self._result(Scenario(), self.industry.observed, self._before, summary)

    def solve(self, scenario: Scenario) -> Result:
        if scenario.same_sugar_as is not None:
            raise InputError("A scenario with same_sugar_as needs the one it refers to: give both to solve_all.")
        return self._compare(scenario, self.industry.equilibrium(scenario))

    def solve_all(self, scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Result], dict[str, str]]:
        """The results by name, `observed` first, and why any scenario was skipped."""
        results, skipped = {OBSERVED: self.observed()}, dict[str, str]()
        if OBSERVED in scenarios:
            raise InputError(f"A scenario cannot be named '{OBSERVED}', which stands for the status quo.")
        targets = [name for name, scenario in scenarios.items() if scenario.same_sugar_as is None]
        for name in [*targets, *(name for name in scenarios if name not in targets)]:
            scenario, like = scenarios[name], scenarios[name].same_sugar_as
            if like is not None and like not in targets:
                raise InputError(f"Scenario {name}: same_sugar_as cannot be '{like}'. {suggestion(like, targets)}")
            if obstacle := scenario.obstacle(self.demand.offers) or skipped.get(like or ""):
                skipped[name] = obstacle
            elif like is None:
                results[name] = self.solve(scenario)
            elif matched := self._match_sugar(scenario, results[like].measures[SUGAR]):
                results[name] = matched
            else:
                skipped[name] = f"no sugar tax was found that changes added sugar as {like} does"
        return {name: results[name] for name in [OBSERVED, *scenarios] if name in results}, skipped

    def _match_sugar(self, scenario: Scenario, target: float) -> Result | None:
        """Secant steps on the log of the median change, which is nearly linear in the tax."""
        offers = self.demand.offers
        if not (np.isfinite(target) and offers["sugar_oz"].any()):
            return None
        tried: list[tuple[float, Equilibrium]] = []

        def start_for(tax: float) -> np.ndarray | None:
            if len(tried) < 2 or tried[-1][0] == tried[-2][0]:
                return None
            (first, old), (second, new) = tried[-2:]
            guess = new.prices + (new.prices - old.prices) * (tax - second) / (second - first)
            return np.where(np.isfinite(guess), guess, self.demand.prices)

        def gap(tax: float) -> float:
            equilibrium = self.industry.equilibrium(replace(scenario, sugar_tax=tax), start_for(tax), checked=False)
            tried.append((tax, equilibrium))
            after = sugar_bought(self.demand, equilibrium.prices)
            change = self.medians.percent_change(self._before["sugar_oz"].to_numpy(), after, equilibrium)
            return float(np.log1p(change / 100) - np.log1p(target / 100))

        # The second trial is the tax that adds a twentieth to spending on sugary offers.
        sugary = offers[offers["sugar_oz"] > 0]
        typical = 0.05 * sugary["price"].sum() / sugary["sugar_oz"].sum()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            tax = float(root_scalar(gap, x0=0.0, x1=typical, xtol=1e-5 * typical, maxiter=20).root)
        if not np.isfinite(tax):
            return None
        matched = replace(scenario, sugar_tax=tax)
        result = self._compare(matched, self.industry.equilibrium(matched, start_for(tax)))
        return result if abs(result.measures[SUGAR] - target) < SUGAR_TOLERANCE else None

    def _compare(self, scenario: Scenario, equilibrium: Equilibrium) -> Result:
        after = outcomes(self.demand, equilibrium)
        measures = self.medians.changes(self._before, after, equilibrium) | {
            ("sugar_tax", EVERYONE): scenario.sugar_tax
        }
        merging = scenario.merging(self.demand.offers, self.industry.units_sold)
        return self._result(replace(scenario, merge=merging), equilibrium, after, measures)

    def _result(self, scenario: Scenario, equilibrium: Equilibrium, after: pd.DataFrame, measures: Measures) -> Result:
        prices = self.demand.offers[["market", "product", "units"]].assign(
            price=equilibrium.prices,
            tax=equilibrium.tax,
            observed_price=self.demand.prices,
            solved=equilibrium.solved[self.industry.offer_market],
        )
        status = equilibrium.status.assign(compared=self.medians.compared)
        status.insert(0, "market", self.demand.cells["market"].unique())
        return Result(scenario, prices, after, status[np.diff(self.demand.starts) > 0], measures)
