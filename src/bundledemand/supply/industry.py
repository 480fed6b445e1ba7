"""An industry: a demand model, the costs that its observed prices imply, and its equilibria under scenarios."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, owners_of, sums
from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice
from bundledemand.supply.bertrand import (
    PricingSolution,
    derivatives_at,
    is_concave,
    make_game,
    prices_at,
    recover_costs,
    solve,
)
from bundledemand.supply.conduct import MERGER_WITHOUT_EFFECT, Conduct, CostReport
from bundledemand.supply.controls import controls_under, imposed_prices
from bundledemand.supply.extremes import far_from_observed
from bundledemand.supply.interface import NO_EQUILIBRIUM, NOT_BINDING, QUANTITY, WelfareDemand, price_notices, sizes_of
from bundledemand.supply.linear import extreme_starts, solve_linear
from bundledemand.supply.objective import Objective
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.terms import PricingTerms

# The columns of the offers that a table of costs repeats.
DESCRIBING = ["market", "product", "category", "producer", "units", "price", "offer_size"]


class Equilibrium(NamedTuple):
    """The prices that firms set under some terms.

    Attributes:
        prices: what households pay for each offer. One that is withdrawn keeps its observed price, which nobody pays.
        tax: the part of that which is tax.
        costs: each offer's marginal cost, before tax.
        status: a row for each market, which says whether it is `solved`, and if not, why; and counts its
            `negative_prices`, and its `far_prices`, which are far outside the observed ones.
        terms: those on which the prices were set.
    """

    prices: Floats
    tax: Floats
    costs: Floats
    status: pd.DataFrame
    terms: PricingTerms

    @classmethod
    def on(cls, terms: PricingTerms, prices: Floats, status: pd.DataFrame) -> Self:
        return cls(prices, terms.tax + (1 - terms.kept) * prices, terms.costs, status, terms)

    @property
    def shelf_prices(self) -> Floats:
        """The prices, with none for an offer that is withdrawn."""
        return np.where(self.terms.withdrawn, np.nan, self.prices)

    @property
    def solved(self) -> Flags:
        return self.status["solved"].to_numpy()

    @property
    def margins(self) -> Floats:
        return self.prices - self.tax - self.costs


class Industry:
    """Those who set prices, and their costs.

    Args:
        demand: the demand for their offers.
        costs: their marginal costs. By default, those at which observed prices are an equilibrium.
        implied: whether given costs are those at which the prices maximise profit, and so are to be treated as if they
            had been recovered here.
        conduct: who sets prices, and at what margin.

    Attributes:
        separate: whether each offer's cost is identified by itself, and not only jointly with others'.
        rationalised: whether each market's observed prices are a maximum at the costs.
        status_quo: the terms on which those prices were set.
        observed: those prices, as an equilibrium.
        purchases: how often each offer is bought in all, which is zero where its cost was not found.
        report: what the costs amount to.
        warnings: the notices about them.
    """

    def __init__(
        self, demand: WelfareDemand, costs: Floats | None = None, implied: bool = False, conduct: Conduct | None = None
    ) -> None:
        self.demand = demand
        self.conduct = conduct or Conduct()
        self.offers = demand.offers
        self.offer_market = owners_of(demand.starts)
        setter = price_setters(self.offers, self.conduct)
        implied = implied or costs is None
        if costs is None:
            self.costs, self.separate = recover_costs(demand, setter)
        else:
            self.costs = costs
            self.separate = np.ones(len(setter), dtype=bool)

        self._quantities = derivatives_at(demand, make_game(demand, setter, demand.prices), demand.prices)[QUANTITY]
        self.units_sold: Floats = self._quantities * sizes_of(self.offers)
        in_all = self._quantities * demand.market_sizes[self.offer_market]
        self.purchases: Floats = np.where(np.isfinite(in_all + self.costs), in_all, 0)
        weight = self._surplus_weight(implied)
        if weight:
            self.costs = demand.prices - (1 - weight) * (demand.prices - self.costs)
        status_quo = PricingTerms.status_quo(self.offers, self.costs, self.units_sold)
        self.status_quo = replace(status_quo, by_retailer=self.conduct.by_retailer, surplus_weight=weight)
        self.observed = self._observed(setter, must_be_maximum=implied)
        self.report = CostReport(self._margin(), self.per_purchase(self.costs < 0), weight)
        self.warnings: list[Notice] = self.report.notices()

    def per_purchase(self, values: Floats | Flags) -> float:
        """The mean of a value for each offer, over all that are bought."""
        bought = self.purchases > 0
        return float(np.average(values[bought], weights=self.purchases[bought])) if bought.any() else np.nan

    def _margin(self) -> float:
        """Total profit over total spending."""
        return self.per_purchase(self.demand.prices - self.costs) / self.per_purchase(self.demand.prices)

    def _surplus_weight(self, implied: bool) -> float:
        """The w that gives the conduct's margin, while the costs are still those of plain profit."""
        if self.conduct.margin is None:
            return 0.0
        if not implied:
            raise InputError("Give either costs or a margin, since known costs already fix the margin.")
        return 1 - self.conduct.margin / self._margin()

    def _observed(self, setter: Ints, must_be_maximum: bool) -> Equilibrium:
        """The observed prices, as an equilibrium. It also sets `rationalised`."""
        prices = self.demand.prices
        markets = np.arange(len(self.demand.starts) - 1)
        objective = Objective(self.demand, self.status_quo.kept, self.status_quo.surplus_weight)
        game = make_game(objective, setter, self.costs)
        _, gradient, pull = derivatives_at(objective, game, prices)
        steps = np.nan_to_num(abs(gradient / pull), nan=np.inf) / np.median(prices)
        residual = np.zeros(len(markets))
        np.fmax.at(residual, self.offer_market, steps)
        self.rationalised = np.isfinite(residual)
        if must_be_maximum:
            self.rationalised &= is_concave(objective, game, prices, markets, pull)
        as_solution = PricingSolution(prices, residual, self.rationalised)
        status = self._status(as_solution, prices, converged=np.isfinite(residual))
        return Equilibrium.on(self.status_quo, prices, status)

    def cost_frame(self) -> pd.DataFrame:
        """The offers with their costs. `markup` is price less cost, and `lerner` its share of the price."""
        markup = self.demand.prices - self.costs
        return self.offers.filter(DESCRIBING).assign(
            cost=self.costs,
            markup=markup,
            lerner=markup / self.demand.prices,
            negative=self.costs < 0,
            separate=self.separate,
        )

    def equilibrium(self, scenario: Scenario, start: Floats | None = None, checked: bool = True) -> Equilibrium:
        """The equilibrium under a scenario. The other arguments are those of `equilibrium_on`."""
        return self.equilibrium_on(scenario.applied_to(self.status_quo), start, checked)

    def equilibrium_on(self, terms: PricingTerms, start: Floats | None = None, checked: bool = True) -> Equilibrium:
        """The equilibrium on these terms, or the prices that they impose.

        Prices to `start` from, and `checked=False` for no second-order condition, speed up a search over scenarios.
        Both are ignored where one control sets the prices of several offers.
        """
        controls = controls_under(terms, self.demand.starts, self.demand.prices)
        if terms.imposed:
            return self.at_prices(imposed_prices(terms, controls), terms)

        demand = Objective(terms.demand_from(self.demand), terms.kept, terms.surplus_weight)
        burden = (terms.costs + terms.tax) / terms.kept
        firm, _ = terms.firms()
        is_as_printed = terms.as_printed and bool(terms.linear.any())
        game = make_game(demand, firm, burden, controls, terms.linear if is_as_printed else None)
        best_peak: Flags | bool = True
        if is_as_printed:
            # The paper starts from the price of a single unit, which is the highest per size.
            _, highest = extreme_starts(demand, game)
            solution = solve(demand, game, highest, maximum=False)
        elif controls.are_shared:
            solution, best_peak = solve_linear(demand, game)
        else:
            if start is None:
                start = demand.prices + (burden - self.costs)
            solution = solve(demand, game, start, maximum=True if checked else None)
        prices = np.where(terms.withdrawn, demand.prices, prices_at(game, solution.value))
        status = self._status(solution, prices, solution.converged, best_peak, is_maximum=not is_as_printed)
        return Equilibrium.on(terms, prices, status)

    def at_prices(self, prices: Floats, terms: PricingTerms) -> Equilibrium:
        """Given prices, in the place of an equilibrium. There is nothing to solve, but costs must have been found."""
        markets = len(self.rationalised)
        everywhere = np.ones(markets, dtype=bool)
        on_sale = np.where(terms.withdrawn, self.demand.prices, prices)
        given = PricingSolution(on_sale, residual=np.zeros(markets), concave=everywhere)
        return Equilibrium.on(terms, on_sale, self._status(given, on_sale, converged=everywhere))

    def _status(
        self,
        solution: PricingSolution,
        prices: Floats,
        converged: Flags,
        best_peak: Flags | bool = True,
        is_maximum: bool = True,
    ) -> pd.DataFrame:
        """A row for each market. Of a solution that is no maximum, concavity is reported but not required."""
        solved = converged & best_peak & self.rationalised
        if is_maximum:
            solved &= solution.concave
        far = far_from_observed(self.demand, self._quantities, prices)
        return pd.DataFrame(
            {
                "residual": solution.residual,
                "converged": converged,
                "concave": solution.concave,
                "best_peak": best_peak,
                "rationalised": self.rationalised,
                "negative_prices": sums(self.offer_market, prices < 0, len(solved)).astype(int),
                "solved": solved,
                "far_prices": sums(self.offer_market, far, len(solved)).astype(int),
            }
        )


def price_setters(offers: pd.DataFrame, conduct: Conduct) -> Ints:
    """A number for whoever set each offer's observed price."""
    producer = offers["producer"].factorize()[0]
    return np.zeros_like(producer) if conduct.by_retailer else producer


def markets_with(status: pd.DataFrame, prices: str) -> int:
    """How many of the solved markets have any `negative_prices`, or any `far_prices`."""
    return int((status["solved"] & (status[prices] > 0)).sum())


def equilibrium_notices(scenario: str, status: pd.DataFrame) -> list[Notice]:
    """The notices that markets have no equilibrium, or one with odd prices. `scenario` is a name or a description."""
    subject = f"Scenario {scenario}"
    solved = int(status["solved"].sum())
    notices = []
    if failed := len(status) - solved:
        notices.append(NO_EQUILIBRIUM(f"{subject}: {failed:,} of {len(status):,} markets have no equilibrium."))
    negative = markets_with(status, "negative_prices")
    return notices + price_notices(subject, negative, markets_with(status, "far_prices"), solved)


def idle_notices(name: str, scenario: Scenario, industry: Industry) -> list[Notice]:
    """The notices that some of a scenario's fields have nothing to act on."""
    idle = scenario.idle_fields(industry.status_quo)
    texts = [f"Scenario {name}: {field} changes nothing by itself, since {reason}" for field, reason in idle.items()]
    return [NOT_BINDING(text) for text in texts] + _owner_notices(name, scenario, industry.conduct)


def _owner_notices(name: str, scenario: Scenario, conduct: Conduct) -> list[Notice]:
    """The notice that a scenario changes owners who set no prices."""
    if not (scenario.merge or scenario.owners):
        return []
    if scenario.price_change is not None or scenario.pass_through is not None:
        cause = "its prices are imposed"
        remedy = "Leave out price_change and pass_through."
    elif conduct.by_retailer:
        cause = "the retailer sets all prices"
        remedy = "Set price_setter=producers."
    else:
        return []
    return [
        MERGER_WITHOUT_EFFECT(f"Scenario {name}: {cause}, so a change of the products' owners changes none. {remedy}")
    ]
