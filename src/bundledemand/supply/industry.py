"""An industry: a demand model, the costs that its observed prices imply, and its equilibria under scenarios."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, owners_of, sums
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
from bundledemand.supply.extremes import far_from_observed
from bundledemand.supply.interface import NEGATIVE_COSTS, NO_EQUILIBRIUM, Demand, price_notices, sizes_of
from bundledemand.supply.linear import extreme_starts, solve_linear
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.taxed import Taxed
from bundledemand.supply.terms import PricingTerms


class Equilibrium(NamedTuple):
    """The prices that firms set under some terms.

    Attributes:
        prices: what households pay for each offer.
        tax: the part of that which is tax.
        costs: each offer's marginal cost, before tax.
        status: a row for each market, which says whether it is `solved`, and if not, why; and counts its
            `negative_prices`, and its `far_prices`, which are far outside the observed ones.
    """

    prices: Floats
    tax: Floats
    costs: Floats
    status: pd.DataFrame

    @property
    def solved(self) -> Flags:
        return self.status["solved"].to_numpy()

    @property
    def margins(self) -> Floats:
        return self.prices - self.tax - self.costs


class Industry:
    """Producers who compete in prices.

    Args:
        demand: the demand for their offers.
        costs: their marginal costs. By default, those at which observed prices are a Bertrand equilibrium.
        implied: whether given costs are implied by those prices too, and so must pass the second-order condition.

    Attributes:
        separate: whether each offer's cost is identified by itself, and not only jointly with others'.
        rationalised: whether each market's observed prices are a profit maximum at the costs.
        status_quo: the terms on which those prices were set.
        observed: those prices, as an equilibrium.
        warnings: the notices about the costs.
    """

    def __init__(self, demand: Demand, costs: Floats | None = None, implied: bool = False) -> None:
        self.demand = demand
        self.offers = demand.offers
        self.offer_market = owners_of(demand.starts)
        markets = np.arange(len(demand.starts) - 1)
        owner = self.offers["producer"].factorize()[0]
        if costs is None:
            self.costs, self.separate = recover_costs(demand, owner)
        else:
            self.costs = costs
            self.separate = np.ones(len(owner), dtype=bool)

        game = make_game(demand, owner, self.costs)
        quantities, gradient, pull = derivatives_at(demand, game, demand.prices)
        self._quantities = quantities
        self.units_sold: Floats = quantities * sizes_of(self.offers)
        self.status_quo = PricingTerms.status_quo(self.offers, self.costs, self.units_sold)

        steps = np.nan_to_num(abs(gradient / pull), nan=np.inf) / np.median(demand.prices)
        residual = np.zeros(len(markets))
        np.fmax.at(residual, self.offer_market, steps)
        self.rationalised = np.isfinite(residual)
        if costs is None or implied:
            self.rationalised &= is_concave(demand, game, demand.prices, markets, pull)
        as_solution = PricingSolution(demand.prices, residual, self.rationalised)
        status = self._status(as_solution, demand.prices, converged=np.isfinite(residual))
        self.observed = Equilibrium(demand.prices, np.zeros(len(owner)), self.costs, status)

        self.warnings: list[Notice] = []
        if negative := (self.costs < 0).sum():
            self.warnings.append(NEGATIVE_COSTS(f"{negative:,} of {len(owner):,} marginal costs are negative."))

    def cost_frame(self) -> pd.DataFrame:
        """The offers with their costs. `markup` is price less cost, and `lerner` its share of the price."""
        markup = self.demand.prices - self.costs
        return self.offers.drop(columns="sugar_oz", errors="ignore").assign(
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
        """The equilibrium on these terms.

        Prices to `start` from, and `checked=False` for no second-order condition, speed up a search over scenarios.
        Both are ignored under linear pricing.
        """
        demand = Taxed(self.demand, terms.kept) if (terms.kept != 1).any() else self.demand
        burden = (terms.costs + terms.tax) / terms.kept
        firm, _ = terms.firms()
        best_peak: Flags | bool = True
        is_maximum = True
        if not terms.linear.any():
            game = make_game(demand, firm, burden)
            if start is None:
                start = demand.prices + (burden - self.costs)
            solution = solve(demand, game, start, maximum=True if checked else None)
        else:
            product = np.where(terms.linear, self.offers["product"].factorize()[0], -1)
            # The search measures its steps against offers' prices, so a firm's choice must be of their scale even
            # if a unit is a gram. It is the price of the fewest units that any offer has.
            sizes = sizes_of(self.offers) / self.offers["units"].min()
            game = make_game(demand, firm, burden, product, sizes, terms.as_printed)
            if terms.as_printed:
                # The paper starts from the price of a single unit, which is the highest per size.
                _, highest = extreme_starts(demand, game)
                solution = solve(demand, game, highest, maximum=False)
                is_maximum = False
            else:
                solution, best_peak = solve_linear(demand, game)
        prices = prices_at(game, solution.value)
        status = self._status(solution, prices, solution.converged, best_peak, is_maximum)
        return Equilibrium(prices, terms.tax + (1 - terms.kept) * prices, terms.costs, status)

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
