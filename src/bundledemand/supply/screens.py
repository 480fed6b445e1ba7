"""What a competition authority asks of a change of ownership, beside the simulated prices. This is our extension.

The screens are defined for firms that each sell one product at one price. Here a party has many offers, which are
bought in bundles. So its price rises by the same small proportion in all its offers and markets, and what it loses and
others gain is added up over them. For one product in one market that gives the usual formulas.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.errors import InputError
from bundledemand.supply.bertrand import derivatives_at, make_game, recover_costs
from bundledemand.supply.counterfactuals import Counterfactuals
from bundledemand.supply.industry import Industry
from bundledemand.supply.interface import GRADIENT, QUANTITY, sizes_of
from bundledemand.supply.result import Result
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.terms import PricingTerms

# The columns that name a row, and the others, of which all rows of a scenario share the last four.
PARTY = ["producer", "owner"]
SCREENS = [
    *("share", "diversion", "upward_pricing_pressure", "price_change", "cost_saving", "cost_saving_of_cost"),
    *("rivals_price_change", "hhi_before", "hhi_after", "hhi_change"),
]
ONE_OWNER = "one owner"


def merger_screens(supply: Counterfactuals, scenario: Scenario | Result) -> pd.DataFrame:
    """Shares, concentration, diversion and pricing pressure for a change of ownership, in totals over markets.

    Args:
        supply: The supply side of a fit.
        scenario: One with `merge` or `owners`, or its result if it has been solved.

    Returns:
        A row for each `producer` and new `owner` that joins or leaves other products. It has the `share` of volume,
        the `diversion` to its partners, the `upward_pricing_pressure`, the simulated `price_change`, and the
        `cost_saving` that would leave all prices as they are. These are fractions, the last three of price;
        `cost_saving_of_cost` is of marginal cost. Every row repeats `rivals_price_change`, `hhi_before`, `hhi_after`
        and `hhi_change`.

    Example:
        >>> from bundledemand import MarketTables, c2sls
        >>> supply = Counterfactuals(c2sls(MarketTables.read("examples/ponl")))
        >>> screens = merger_screens(supply, Scenario(merge=["North", "South"]))
        >>> screens["producer"].tolist(), bool((screens["cost_saving"] > 0).all())
        (['North', 'South'], True)
    """
    declared = scenario.scenario if isinstance(scenario, Result) else scenario
    if not changes_owners(declared):
        raise InputError(f"The scenario '{declared.describe()}' changes no owner. Give it merge or owners.")
    result = scenario if isinstance(scenario, Result) else supply.solve(scenario)
    ownership = Scenario(merge=result.scenario.merge, owners=result.scenario.owners)
    terms = ownership.applied_to(supply.industry.status_quo)
    return _Screening(supply.industry, terms, result.prices).table()


def changes_owners(scenario: Scenario) -> bool:
    return bool(scenario.merge or scenario.owners)


def offsetting_savings(industry: Industry, terms: PricingTerms) -> Floats:
    """How much less each offer must cost for the observed prices to meet the new owners' first-order conditions."""
    prices = industry.demand.prices
    if terms.by_retailer:
        return np.zeros(len(prices))
    after, _ = terms.firms()
    markups = (1 - terms.surplus_weight) * (prices - recover_costs(industry.demand, after).costs)
    return markups - (prices - industry.costs)


class _Holding(NamedTuple):
    """A number for whoever holds each offer, before and after the change."""

    before: Ints
    after: Ints

    def joining(self, offer: int) -> Floats:
        """1 for the offers that come to be held with this one, −1 for those that cease to be, and 0 for the rest."""
        return (self.after == self.after[offer]).astype(float) - (self.before == self.before[offer])


class _Screening:
    """The screens of the ownership in `terms`. `simulated` has each offer's new price, and whether it was solved."""

    def __init__(self, industry: Industry, terms: PricingTerms, simulated: pd.DataFrame) -> None:
        self._industry = industry
        self._terms = terms
        self._prices = industry.demand.prices
        self._new_prices = simulated["price"].to_numpy()
        self._sizes = sizes_of(industry.offers)
        self._savings = offsetting_savings(industry, terms)
        self._owners = _Holding(industry.status_quo.owner, replace(terms, by_retailer=False).firms()[0])
        self._price_setters = _Holding(industry.status_quo.firms()[0], terms.firms()[0])

        lacks_costs = sums(industry.offer_market, ~np.isfinite(self._savings), len(industry.rationalised)) > 0
        self._counted: Flags = simulated["solved"].to_numpy() & ~lacks_costs[industry.offer_market]

    def table(self) -> pd.DataFrame:
        pairs = pd.DataFrame(self._owners._asdict())
        rows = []
        is_rival = np.ones(len(pairs), dtype=bool)
        for first in pairs.drop_duplicates().index:
            if self._owners.joining(first).any():
                party = (pairs == pairs.loc[first]).all(axis="columns").to_numpy()
                is_rival &= ~party
                rows.append(self._names(first) | self._of_party(party, first))
        before = self._concentration(self._owners.before)
        after = self._concentration(self._owners.after)
        shared = {
            "rivals_price_change": self._price_change(is_rival),
            "hhi_before": before,
            "hhi_after": after,
            "hhi_change": after - before,
        }
        table = pd.DataFrame([row | shared for row in rows], columns=[*PARTY, *SCREENS])
        return table.sort_values(PARTY, ignore_index=True)

    def _names(self, offer: int) -> dict[str, str]:
        """The offer's producer, and its new owner, who has the names of all that merge into it."""
        terms = self._terms
        members = terms.owner_names[np.unique(terms.owner[self._owners.after == self._owners.after[offer]])]
        owns_all = len(members) == len(terms.owner_names) and len(members) > 2
        owner = ONE_OWNER if owns_all else " + ".join(sorted(members))
        return {"producer": terms.offers["producer"].iloc[offer], "owner": owner}

    def _of_party(self, party: Flags, first: int) -> dict[str, float]:
        """`first` is any one of the party's offers."""
        bought = self._industry.purchases
        costs = self._industry.costs
        gained = self._response_to(party)
        lost_volume = -self._total(gained * self._sizes, party)
        lost_sales = -self._total(gained * self._prices, party)
        diverted_volume = self._total(gained * self._sizes * self._owners.joining(first))
        diverted_profit = self._total(gained * (self._prices - costs) * self._price_setters.joining(first))
        saved = self._total(bought * self._savings, party)
        return {
            "share": _ratio(self._total(bought * self._sizes, party), self._total(bought * self._sizes)),
            "diversion": _ratio(diverted_volume, lost_volume),
            "upward_pricing_pressure": _ratio(diverted_profit, lost_sales),
            "price_change": self._price_change(party),
            "cost_saving": _ratio(saved, self._total(bought * self._prices, party)),
            "cost_saving_of_cost": _ratio(saved, self._total(bought * costs, party)),
        }

    def _response_to(self, party: Flags) -> Floats:
        """The derivative of each offer's purchases in a proportional rise of all the party's prices.

        For one owner of everything, the gradient of profit is the quantities plus the slopes times the margins. Slopes
        are symmetric, so margins that equal the rise in prices give the response to it.
        """
        demand = self._industry.demand
        rise = np.where(party, self._prices, 0)
        game = make_game(demand, np.zeros(len(rise), dtype=np.int64), self._prices - rise)
        derivatives = derivatives_at(demand, game, self._prices)
        return (derivatives[GRADIENT] - derivatives[QUANTITY]) * demand.market_sizes[self._industry.offer_market]

    def _price_change(self, offers: Flags) -> float:
        """How much more their observed purchases would cost. An offer that is withdrawn has no new price."""
        on_sale = offers & np.isfinite(self._new_prices)
        bought = self._industry.purchases
        rise = self._total(bought * (self._new_prices - self._prices), on_sale)
        return _ratio(rise, self._total(bought * self._prices, on_sale))

    def _concentration(self, owner: Ints) -> float:
        """The Herfindahl–Hirschman index of the observed volume, from 0 to 10,000."""
        volume = sums(owner, np.where(self._counted, self._industry.purchases * self._sizes, 0), owner.max() + 1)
        return _ratio(10_000 * float(volume @ volume), float(volume.sum()) ** 2)

    def _total(self, values: Floats, among: Flags | bool = True) -> float:
        return float(values[self._counted & among].sum())


def _ratio(part: float, whole: float) -> float:
    """Blank where the whole is not positive, as with no sales, or with costs that are negative on balance."""
    return part / whole if whole > 0 else math.nan
