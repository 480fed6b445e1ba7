"""The supply side of Wang's model (section 6.5): costs, and equilibria under scenarios and mixed bundling."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.notices import distinct
from bundledemand.policies.complements_changes import Change
from bundledemand.supply.conduct import Conduct, PriceSetter
from bundledemand.supply.counterfactuals import SKIPPED
from bundledemand.supply.industry import Equilibrium, Industry, equilibrium_notices, idle_notices, price_setters
from bundledemand.supply.matching import Target, match_taxes, measure_named
from bundledemand.supply.price_table import given_prices
from bundledemand.supply.scenario import Scenario, check_references, referred_to_first
from bundledemand.supply.terms import Channel

# The ways in which a scenario can act on this model. Without mixed bundling, its prices are always linear.
CHANNELS_WITH_BUNDLING = {Channel.FLOOR, Channel.TAX, Channel.OWNER, Channel.COST, Channel.PRODUCT}
CHANNELS = CHANNELS_WITH_BUNDLING | {Channel.PRICE_RULE, Channel.MATCH, Channel.IMPOSED}


class ComplementsCounterfactuals:
    """The supply side of Wang's model: the costs that its prices imply, and its equilibria under scenarios.

    Args:
        fit: A fit, or the demand that `fit.demand(parameters)` gives.
        costs: Known marginal costs, one for each row of the shares. By default, those at which the observed prices are
            an equilibrium.
        price_setter: Who sets prices: the `producers`, as in the paper, or one `retailer`.
        margin: The known ratio of total profit to total spending, such as 0.3, in place of `costs`. Price setters then
            also value consumer surplus, by the weight that gives this margin.

    Attributes:
        demand: Demand as a function of prices.
        industry: The price setters, with their costs.
        warnings: The notices of the fit and of its costs. A scenario adds one if it has markets without an
            equilibrium, or prices that are negative or far from those observed.
    """

    def __init__(
        self,
        fit: ComplementsFit | ComplementsDemand,
        costs: Floats | None = None,
        *,
        price_setter: PriceSetter = "producers",
        margin: float | None = None,
    ) -> None:
        conduct = Conduct(price_setter, margin)
        self.demand = fit.demand() if isinstance(fit, ComplementsFit) else fit
        if costs is None and self.demand.excess is not None:
            implied = self.demand.implied_costs(price_setters(self.demand.offers, conduct))
            self.industry = Industry(self.demand, implied, implied=True, conduct=conduct)
        else:
            self.industry = Industry(self.demand, costs, conduct=conduct)
        of_fit = fit.warnings if isinstance(fit, ComplementsFit) else []
        self.warnings = distinct(of_fit, self.industry.warnings)

    def costs(self) -> pd.DataFrame:
        """The marginal cost of every product in every market.

        Returns:
            A row for each, with its `cost`, its `markup` in money and as a share of price (`lerner`), and whether the
            cost is `negative`.
        """
        return self.industry.cost_frame().drop(columns=["units", "separate"])

    def solve(self, scenario: Scenario, mixed_bundling: bool = False) -> pd.DataFrame:
        """Find every market's equilibrium under a scenario.

        Args:
            scenario: What changes. A category's name stands for its products.
            mixed_bundling: Whether each owner also sets a price for every bundle of its own products.

        Returns:
            A row for each market: consumer surplus, profit, and each category's mean price and share, before and
            after; and whether the market was `solved`.
        """
        return self._asked_for(scenario, mixed_bundling).by_market()

    def products(self, scenario: Scenario, mixed_bundling: bool = False) -> pd.DataFrame:
        """The same equilibria as `solve`, product by product.

        Args:
            scenario: What changes. A category's name stands for its products.
            mixed_bundling: Whether each owner also sets a price for every bundle of its own products.

        Returns:
            A row for each market and product, with its price, share and profit before and after. With mixed bundling,
            each bundle on offer has a row too, and a product's own is for its sales outside them.
        """
        return self._asked_for(scenario, mixed_bundling).by_product()

    def solve_all(self, scenarios: Mapping[str, Scenario]) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
        """Solve several scenarios, and skip those that the data cannot support.

        Args:
            scenarios: The scenarios by name, by which `match` refers to them. Its measure is `volume`, the units of all
                categories together; or one of `solve`'s, such as `surplus` or `share[milk]`.

        Returns:
            The table of `solve` for each name, with the `tax_scale` that any `match` has found; and the reason for each
            scenario that was skipped.
        """
        changes, skipped = self._changes(scenarios)
        return {name: change.by_market() for name, change in changes.items()}, skipped

    def at_prices(self, prices: pd.DataFrame, by_product: bool = False) -> pd.DataFrame:
        """Demand and surplus at prices of your own, to which no firm responds.

        Args:
            prices: The columns product and price; and market, unless the prices hold in all markets. A product that
                is not listed keeps its observed price.
            by_product: Whether to return the table of `products`.

        Returns:
            The table of `solve`, or that of `products`.
        """
        given = given_prices(prices, self.demand.offers, ["market", "product"])
        self.warnings = distinct(self.warnings, given.notices)
        found = self.industry.at_prices(given.prices, self.industry.status_quo)
        change = self._noted("of given prices", self._to(Scenario(price_change=0.0), found))
        return change.by_product() if by_product else change.by_market()

    def _asked_for(self, scenario: Scenario, mixed_bundling: bool) -> Change:
        """The change under a user's scenario, which is first checked against the model and the prices."""
        if mixed_bundling:
            scenario.require_channels(CHANNELS_WITH_BUNDLING, "Wang's model with mixed bundling")
        else:
            scenario.require_channels(CHANNELS, "Wang's model")
        scenario.require_own_rates()
        scenario.check_amounts(self.industry.status_quo)
        return self._change(scenario, mixed_bundling)

    def _changes(
        self, scenarios: Mapping[str, Scenario], checked: bool = True
    ) -> tuple[dict[str, Change], dict[str, str]]:
        """As `solve_all`. With `checked=False` there is no second-order condition."""
        check_references(scenarios)
        changes: dict[str, Change] = {}
        skipped: dict[str, str] = {}
        for name in referred_to_first(scenarios):
            scenario = scenarios[name]
            scenario.require_channels(CHANNELS, "Wang's model")
            like = scenario.refers_to
            if obstacle := scenario.obstacle(self.demand.offers):
                skipped[name] = obstacle
            elif like is None:
                scenario.check_amounts(self.industry.status_quo)
                found = self.industry.equilibrium(scenario, checked=checked)
                changes[name] = self._noted(name, self._to(scenario.settled(self.industry.status_quo), found))
            elif like in skipped:
                skipped[name] = skipped[like]
            elif matched := self._matched(name, scenario, changes[like]):
                changes[name] = self._noted(name, matched)
            else:
                skipped[name] = f"no tax was found that changes {scenario.match['measure']} as {like} does"
        notices = [SKIPPED(f"Scenario {name} is skipped, since {reason}.") for name, reason in skipped.items()]
        self.warnings = distinct(self.warnings, notices)
        return {name: changes[name] for name in scenarios if name in changes}, skipped

    def _matched(self, name: str, scenario: Scenario, like: Change) -> Change | None:
        """The change under the tax that does what `like` does, if one is found."""
        totals = like.totals()
        measure = measure_named(scenario.match["measure"], totals.index, name)
        target = Target(lambda trial: self._to(scenario, trial).totals()[measure], totals[measure], in_percent=True)
        found = match_taxes(self.industry, scenario.with_taxes_times, target)
        return found and self._to(found.scenario, found.equilibrium)._replace(tax_scale=found.scale)

    def _change(self, scenario: Scenario, mixed_bundling: bool, checked: bool = True) -> Change:
        name = f"'{scenario.describe()}'"
        if mixed_bundling:
            return self._noted(f"{name} with mixed bundling", self._with_mixed_bundling(scenario, checked))
        return self._noted(name, self._to(scenario, self.industry.equilibrium(scenario, checked=checked)))

    def _to(self, scenario: Scenario, found: Equilibrium) -> Change:
        return Change(scenario, self.industry, old=self.demand, new=self.demand, found=found)

    def _noted(self, name: str, change: Change) -> Change:
        """The change, once its notices are among the `warnings`."""
        idle = idle_notices(name, change.scenario, self.industry)
        self.warnings = distinct(self.warnings, equilibrium_notices(name, change.status), idle)
        return change

    def _with_mixed_bundling(self, scenario: Scenario, checked: bool) -> Change:
        """Each bundle of one firm's products becomes an offer, which bears the costs, taxes and floors of its parts."""
        terms = scenario.applied_to(self.industry.status_quo)
        if np.ptp(terms.kept) > 0:
            raise InputError("With mixed bundling, ad_valorem_tax must be one rate, since a bundle has one price.")
        if self.demand.excess is not None:
            raise InputError(
                "Mixed bundling needs one price coefficient for all categories, since a bundle has one price. "
                "Estimate with price_by_category=False."
            )
        firm, names = terms.firms()
        owner = pd.Series(names[firm], index=terms.offers.index)
        all_on_sale = self.demand.changed(np.zeros(len(owner)), terms.characteristic_rises)
        demand, over_parts = with_bundle_offers(all_on_sale, owner)
        wider = Industry(demand, over_parts(terms.costs + terms.tax))
        floor = over_parts(terms.floor.clip(min=0))
        wider_terms = replace(
            wider.status_quo,
            kept=np.full(len(floor), terms.kept[0]),
            surplus_weight=terms.surplus_weight,
            floor=np.where(floor > 0, floor, -np.inf),
            withdrawn=over_parts(terms.withdrawn.astype(float)) > 0,
        )
        found = wider.equilibrium_on(wider_terms, checked=checked)
        return Change(scenario, self.industry, old=self.demand, new=demand, found=found)
