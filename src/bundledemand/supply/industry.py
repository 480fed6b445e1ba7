"""An industry: a demand model, the costs that its observed prices imply, and its equilibria under scenarios."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, owners_of, sums
from bundledemand.core.errors import InputError
from bundledemand.supply.bertrand import Costs, derivatives_at, is_concave, make_game, prices_at, recover_costs, solve
from bundledemand.supply.interface import Demand
from bundledemand.supply.linear import extreme_starts, solve_linear
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.taxed import Taxed


class Equilibrium(NamedTuple):
    """Per offer: what households pay, of which `tax`, and `costs` before tax. `status` has a row per market."""

    prices: Floats
    tax: Floats
    costs: Floats
    status: pd.DataFrame

    @property
    def solved(self) -> Flags:
        return self.status["solved"].to_numpy()


class Industry:
    """Costs are those at which observed prices are a Bertrand equilibrium among producers, unless they are given.

    Given costs may be `implied` by those prices too, and must then pass the second-order condition as well.
    """

    def __init__(self, demand: Demand, costs: Floats | None = None, implied: bool = False) -> None:
        self.demand, self.offers = demand, demand.offers
        self.offer_market = owners_of(demand.starts)
        owner, producers = self.offers["producer"].factorize()
        self._producer, self._producers = owner, pd.DataFrame({"producer": producers})
        given = None if costs is None else Costs(costs, np.ones(len(owner), dtype=bool))
        self.costs, self.separate = given or recover_costs(demand, owner)
        game = make_game(demand, owner, self.costs)
        self.quantities, gradient, pull = derivatives_at(demand, game, demand.prices)
        self._markets = np.arange(len(demand.starts) - 1)
        residual = np.zeros(len(self._markets))
        np.fmax.at(
            residual, self.offer_market, np.nan_to_num(abs(gradient / pull), nan=np.inf) / np.median(demand.prices)
        )
        self.rationalised = np.isfinite(residual)
        if given is None or implied:
            self.rationalised &= is_concave(demand, game, demand.prices, self._markets, pull)
        status = self._status(residual, np.isfinite(residual), self.rationalised, True, demand.prices, True)
        self.observed = Equilibrium(demand.prices, np.zeros(len(owner)), self.costs, status)

    def cost_frame(self) -> pd.DataFrame:
        """`markup` is price less cost. Where `separate` is False only a joint cost is identified."""
        markup = self.demand.prices - self.costs
        columns = {"cost": self.costs, "markup": markup, "lerner": markup / self.demand.prices}
        frame = self.offers.drop(columns="sugar_oz", errors="ignore")
        return frame.assign(**columns, negative=self.costs < 0, separate=self.separate)

    @cached_property
    def units_sold(self) -> Floats:
        return self.quantities * self.offers["units"].to_numpy()

    def equilibrium(self, scenario: Scenario, start: Floats | None = None, checked: bool = True) -> Equilibrium:
        """`start` and `checked=False` speed up a search over scenarios; they are ignored under linear pricing."""
        offers = self.offers
        if obstacle := scenario.obstacle(offers):
            raise InputError(f"Cannot simulate this scenario: {obstacle}.")
        tax, costs, kept = scenario.tax(offers), scenario.costs(offers, self.costs), scenario.kept(offers)
        demand, burden = Taxed(self.demand, kept) if (kept != 1).any() else self.demand, (costs + tax) / kept
        owner, linear = self._owners(scenario), scenario.is_linear(offers)
        best: Flags | bool = True
        if not linear.any():
            game = make_game(demand, owner, burden)
            start = demand.prices + (burden - self.costs) if start is None else start
            solution = solve(demand, game, start, maximum=True if checked else None)
        else:
            product = np.where(linear, offers["product"].factorize()[0], -1)
            game = make_game(demand, owner, burden, product, offers["units"].to_numpy(float), scenario.as_printed)
            if scenario.as_printed:
                # The paper starts from the price of a single unit, which is the highest per unit.
                solution = solve(demand, game, extreme_starts(demand, game)[1], maximum=False)
            else:
                solution, best = solve_linear(demand, game)
        prices = prices_at(game, solution.value)
        maximum = not (scenario.as_printed and linear.any())
        status = self._status(solution.residual, solution.converged, solution.concave, best, prices, maximum)
        return Equilibrium(prices, tax + (1 - kept) * prices, costs, status)

    def _owners(self, scenario: Scenario) -> Ints:
        """Unless products change hands, the producers' totals are all that is needed."""
        if scenario.owners:
            return scenario.owner(self.offers, self.units_sold).factorize()[0]
        sold = sums(self._producer, np.nan_to_num(self.units_sold), len(self._producers))
        return scenario.owner(self._producers, sold).factorize()[0][self._producer]

    def _status(
        self, residual: Floats, converged: Flags, concave: Flags, best: Flags | bool, prices: Floats, maximum: bool
    ) -> pd.DataFrame:
        """The printed condition is no maximum, so there the second-order condition is reported but not required."""
        status = pd.DataFrame(
            {
                "residual": residual,
                "converged": converged,
                "concave": concave,
                "best_peak": best,
                "rationalised": self.rationalised,
                "negative_prices": sums(self.offer_market, prices < 0, len(residual)).astype(int),
            }
        )
        return status.assign(solved=converged & (concave | (not maximum)) & best & self.rationalised)
