"""Wang's sections 6.4 and 6.5: elasticities with their bootstrap, costs, mergers, taxes and mixed bundling."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.fit import ComplementsFit, demand_at
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.complements.terms import column_of
from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.errors import InputError
from bundledemand.core.notices import distinct
from bundledemand.core.progress import tracked
from bundledemand.core.seeds import stream
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.supply.conduct import Conduct, PriceSetter
from bundledemand.supply.industry import (
    Equilibrium,
    Industry,
    equilibrium_notices,
    markets_with,
    owner_notices,
    price_setters,
)
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.terms import Channel

# The ways in which a scenario can act on this model. Without mixed bundling, its prices are always linear.
CHANNELS = {Channel.PRICE_RULE, Channel.TAX, Channel.OWNER, Channel.COST}
CHANNELS_WITH_BUNDLING = {Channel.TAX, Channel.OWNER, Channel.COST}
MOST_REDRAWS = 100


class _Change(NamedTuple):
    """An industry before a scenario, and the demand and the equilibrium after it."""

    industry: Industry
    old: ComplementsDemand
    new: ComplementsDemand
    found: Equilibrium

    @property
    def solved(self) -> Flags:
        return self.found.solved & self.industry.rationalised

    @property
    def status(self) -> pd.DataFrame:
        return self.found.status.assign(solved=self.solved)

    def by_market(self) -> pd.DataFrame:
        before = _market_measures(self.old, self.industry.observed, plain=self.old).add_suffix("_before")
        after = _market_measures(self.new, self.found, plain=self.old).add_suffix("_after")
        frame = before.join(after).assign(solved=self.solved)
        return frame.set_axis(self.old.offers["market"].unique()).rename_axis("market")

    def by_product(self) -> pd.DataFrame:
        before = _product_measures(self.old, self.industry.observed, "before")
        before["producer"] = self.old.offers["producer"]
        after = _product_measures(self.new, self.found, "after")
        after["solved"] = self.solved[self.new.market]
        return before.merge(after, "right")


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

    def _asked_for(self, scenario: Scenario, mixed_bundling: bool) -> _Change:
        """The change under a user's scenario, which is first checked against the model and the prices."""
        if mixed_bundling:
            scenario.require_channels(CHANNELS_WITH_BUNDLING, "Wang's model with mixed bundling")
        else:
            scenario.require_channels(CHANNELS, "Wang's model")
        scenario.check_amounts(self.industry.status_quo)
        return self._change(scenario, mixed_bundling)

    def _change(self, scenario: Scenario, mixed_bundling: bool, checked: bool = True) -> _Change:
        name = f"'{scenario.describe()}'"
        if mixed_bundling:
            change = self._with_mixed_bundling(scenario, checked)
            name += " with mixed bundling"
        else:
            found = self.industry.equilibrium(scenario, checked=checked)
            change = _Change(self.industry, old=self.demand, new=self.demand, found=found)
        about_owners = owner_notices(name, scenario, self.industry.conduct)
        self.warnings = distinct(self.warnings, equilibrium_notices(name, change.status), about_owners)
        return change

    def _with_mixed_bundling(self, scenario: Scenario, checked: bool) -> _Change:
        """Each bundle of one firm's products becomes an offer, which bears the costs and taxes of its parts."""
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
        demand, costs = with_bundle_offers(self.demand, owner, terms.costs + terms.tax)
        wider = Industry(demand, costs)
        taxed = replace(wider.status_quo, kept=np.full(len(costs), terms.kept[0]), surplus_weight=terms.surplus_weight)
        return _Change(self.industry, old=self.demand, new=demand, found=wider.equilibrium_on(taxed, checked=checked))


def _market_measures(demand: ComplementsDemand, at: Equilibrium, plain: ComplementsDemand) -> pd.DataFrame:
    """A row for each market. `plain` is `demand` without its bundle offers, whose sales count as their products'."""
    shares, surplus = demand.shares_and_surplus(at.prices)
    markets, slots = plain.delta.shape
    columns = {"surplus": surplus, "profit": sums(demand.market, shares * at.margins, markets)}

    # The first slots of a market hold its products, and any others its bundle offers.
    padded_shares = demand.padded(shares)
    units = padded_shares[:, :slots]
    if demand.parts is not None:
        units = units + (padded_shares[:, None, slots:] @ demand.parts)[:, 0]
        padded_prices = demand.padded(at.prices)
        price_of_parts = (demand.parts @ padded_prices[:, :slots, None])[..., 0]
        columns["bundle_price"] = padded_prices[:, slots:].sum(axis=1)
        columns["separate_price"] = (price_of_parts * demand.system.present[:, slots:]).sum(axis=1)

    product_prices = at.prices[demand.slot < slots]
    product_units = units[plain.system.present]
    for category in sorted(plain.offers["category"].unique()):
        member = (plain.offers["category"] == category).to_numpy()
        members = sums(plain.market, member, markets)
        total_price = sums(plain.market, product_prices * member, markets)
        columns[f"price[{category}]"] = total_price / np.where(members > 0, members, np.nan)
        columns[f"share[{category}]"] = sums(plain.market, product_units * member, markets)
    return pd.DataFrame(columns)


def _product_measures(demand: ComplementsDemand, at: Equilibrium, when: str) -> pd.DataFrame:
    shares, _ = demand.shares_and_surplus(at.prices)
    columns = {f"price_{when}": at.prices, f"share_{when}": shares, f"profit_{when}": shares * at.margins}
    return demand.offers[["market", "product", "category"]].assign(**columns)


def percent_changes(markets: pd.DataFrame) -> pd.DataFrame:
    """The percentage change in each mean over the solved markets, and its standard error from sampling markets."""
    rows = markets[markets["solved"]]
    changes = {}
    for column in rows.columns[rows.columns.str.endswith("_before")]:
        measure = column.removesuffix("_before")
        changes[measure] = _percent_of(rows[f"{measure}_after"] - rows[column], rows[column])
    if "bundle_price_after" in rows:
        separately = rows["separate_price_after"]
        changes["discount"] = _percent_of(separately - rows["bundle_price_after"], separately)
    return pd.DataFrame(changes, index=["value", "std_error"]).T.rename_axis("measure")


def _percent_of(change: pd.Series, base: pd.Series) -> tuple[float, float]:
    """The ratio of two means in percent, and its standard error by the delta method."""
    ratio = change.mean() / base.mean() if base.mean() else np.nan
    influence = (change - ratio * base) / base.mean()
    return 100 * ratio, 100 * influence.sem()


def labelings(fit: ComplementsFit, groupings: Mapping[str, Mapping[str, str]]) -> dict[str, pd.Series]:
    """Labels for the rows of the shares: by product, by producer, and by each grouping's column for each category."""
    rows = fit.model.data.shares
    result = {"product": rows["product"], "producer": rows["producer"]}
    for name, columns in groupings.items():
        labels = rows["category"]
        for category, column in columns.items():
            labels = labels.mask(rows["category"] == category, column_of(fit.model.data, column).astype("str"))
        result[name] = labels
    return result


def drawn_demands(fit: ComplementsFit, draws: int, seed: int, name: str) -> Iterator[tuple[ComplementsDemand, int]]:
    """Demand at each parametric draw, and how often it was drawn again for an α ≤ 0 or for want of an inverse."""
    start = fit.demand().delta
    smooth = fit.smooth
    found: list[ComplementsDemand] = []

    def has_demand(values: Floats) -> bool:
        parameters = pd.Series(smooth.nearest_allowed(values), fit.parameters.index)
        with suppress(InputError):
            found.append(demand_at(fit.model, parameters, start))
        return bool(found)

    for draw in tracked(range(draws), "draws"):
        rng = stream(seed, "elasticities", name, draw)
        _, rejected = draw_parameters(smooth.values, smooth.covariance, has_demand, rng, MOST_REDRAWS)
        yield found.pop(), rejected


def bootstrap_elasticities(
    fit: ComplementsFit, groupings: Mapping[str, Mapping[str, str]], draws: int, seed: int, name: str
) -> pd.DataFrame:
    """Elasticities with their spread over the draws. `rejected` is the share of draws that were drawn again."""
    labels = labelings(fit, groupings)
    drawn = []
    rejected = 0
    for demand, again in drawn_demands(fit, draws, seed, name):
        drawn.append(elasticities(demand, labels)["elasticity"].to_numpy())
        rejected += again
    frame = elasticities(fit.demand(), labels)
    intervals = spread(np.reshape(drawn, (draws, len(frame))).T)
    return frame.join(intervals).assign(rejected=rejected / max(rejected + draws, 1))


class _Policy(NamedTuple):
    name: str
    description: str
    scenario: Scenario
    mixed_bundling: bool = False


def policy_changes(
    supply: ComplementsCounterfactuals,
    merger: Sequence[str],
    tax: float,
    drawn: Iterable[ComplementsDemand] = (),
    markets: int = 32,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The merger, a tax per unit on the first category, and the merger with mixed bundling: in all, and by product.

    The errors are the spread over the `drawn` demands of the same changes, in so many evenly spaced `markets`.
    """
    policies = _policies(supply, merger, tax)
    some = _some_markets(supply.demand, markets)
    conduct = supply.industry.conduct
    report = supply.industry.report
    others = [ComplementsCounterfactuals(demand.only(some), **asdict(conduct)) for demand in drawn]
    costs = supply.costs()
    negative = costs.groupby("category")["negative"].mean()

    summaries = []
    products = []
    for policy in policies:
        change = supply._change(policy.scenario, policy.mixed_bundling)
        draws = [other._change(policy.scenario, policy.mixed_bundling, checked=False).by_market() for other in others]
        summary = _with_intervals(change.by_market(), draws).assign(
            scenario=policy.name,
            description=policy.description,
            markets=len(change.solved),
            solved=change.solved.sum(),
            negative_costs=costs["negative"].mean(),
            draws=len(draws),
            mostly_negative=", ".join(negative.index[negative > 0.5]),
            with_negative_prices=markets_with(change.status, "negative_prices"),
            with_far_prices=markets_with(change.status, "far_prices"),
            margin=report.margin,
            negative_cost_purchases=report.negative_share,
            surplus_weight=report.surplus_weight,
            conduct=conduct.describe() or None,
        )
        summaries.append(summary)
        solved = change.by_product().query("solved").drop(columns=["market", "solved"])
        means = solved.groupby(["category", "producer", "product"], dropna=False).mean()
        products.append(means.reset_index().assign(scenario=policy.name))
    return pd.concat(summaries, ignore_index=True), pd.concat(products, ignore_index=True)


def _policies(supply: ComplementsCounterfactuals, merger: Sequence[str], tax: float) -> list[_Policy]:
    """Those of the paper's three that the data and the model can support."""
    category = supply.demand.offers["category"].min()
    taxing = _Policy("tax", f"{tax:g} per unit of {category}", Scenario(unit_tax={f"category={category}": tax}))
    asked = Scenario(merge=merger)
    if not asked.merge or asked.obstacle(supply.demand.offers):
        return [taxing]
    merging = asked.settled(supply.industry.status_quo)
    members = " and ".join(merging.merge)
    policies = [_Policy("merger", members, merging), taxing]
    if supply.demand.excess is None:
        policies.append(_Policy("mixed_bundling", members, merging, mixed_bundling=True))
    return policies


def _some_markets(demand: ComplementsDemand, count: int) -> Ints:
    """Evenly spaced markets, and the first of each producer and category, so that every name in a scenario is there."""
    spaced = np.linspace(0, len(demand.delta) - 1, count).round().astype(int)
    names = [demand.offers["producer"].array, demand.offers["category"].array]
    return np.union1d(spaced, pd.Series(demand.market).groupby(names).first())


def _with_intervals(markets: pd.DataFrame, draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each measure's percentage change, with its standard error over the draws and a normal 95% interval."""
    table = percent_changes(markets)[["value"]].assign(std_error=np.nan)
    if draws:
        values = [percent_changes(draw)["value"] for draw in draws]
        table["std_error"] = pd.concat(values, axis="columns").std(axis="columns")
    reach = ndtri(0.975) * table["std_error"]
    return table.assign(lower=table["value"] - reach, upper=table["value"] + reach).reset_index()
