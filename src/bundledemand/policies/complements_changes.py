"""What a scenario changes in Wang's model: by market, by product, and in percent over all markets."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.core.arrays import Flags, sums
from bundledemand.supply.industry import Equilibrium, Industry
from bundledemand.supply.scenario import Scenario


class Change(NamedTuple):
    """An industry before a scenario, and the equilibrium after it. Under mixed bundling, `new` has more offers."""

    scenario: Scenario
    industry: Industry
    old: ComplementsDemand
    new: ComplementsDemand
    found: Equilibrium
    tax_scale: float | None = None

    @property
    def solved(self) -> Flags:
        return self.found.solved & self.industry.rationalised

    @property
    def status(self) -> pd.DataFrame:
        return self.found.status.assign(solved=self.solved)

    def by_market(self) -> pd.DataFrame:
        products = self.new.slot < self.old.delta.shape[1]
        staying = ~self.found.terms.withdrawn[products]
        before = _market_measures(self.old, self.industry.observed, self.old, staying).add_suffix("_before")
        after = _market_measures(self.new, self.found, self.old, staying).add_suffix("_after")
        frame = before.join(after).assign(solved=self.solved)
        if self.tax_scale is not None:
            frame["tax_scale"] = self.tax_scale
        return frame.set_axis(self.old.offers["market"].unique()).rename_axis("market")

    def totals(self) -> pd.Series:
        """The percentage change in each measure over the solved markets, and in the `volume` of all categories."""
        markets = self.by_market()
        for when in ("before", "after"):
            markets[f"volume_{when}"] = markets.filter(regex=rf"^share\[.*\]_{when}$").sum(axis="columns")
        return percent_changes(markets)["value"]

    def by_product(self) -> pd.DataFrame:
        before = _product_measures(self.old, self.industry.observed, "before")
        before["producer"] = self.old.offers["producer"]
        after = _product_measures(self.new, self.found, "after")
        after["solved"] = self.solved[self.new.market]
        return before.merge(after, "right")


def _market_measures(
    demand: ComplementsDemand, at: Equilibrium, plain: ComplementsDemand, staying: Flags
) -> pd.DataFrame:
    """A row for each market. `plain` is `demand` without its bundle offers, whose sales count as their products'.

    Mean prices are over the products that are `staying` on the market, so that a withdrawal does not change the mix.
    """
    shares, surplus = at.terms.demand_from(demand).shares_and_surplus(at.prices)
    markets, slots = plain.delta.shape
    columns = {"surplus": surplus, "profit": sums(demand.market, shares * at.margins, markets)}

    # The first slots of a market hold its products, and any others its bundle offers.
    padded_shares = demand.padded(shares)
    units = padded_shares[:, :slots]
    if demand.parts is not None:
        units = units + (padded_shares[:, None, slots:] @ demand.parts)[:, 0]
        padded_prices = demand.padded(at.prices)
        price_of_parts = (demand.parts @ padded_prices[:, :slots, None])[..., 0]
        on_sale = demand.padded(~at.terms.withdrawn)[:, slots:]
        columns["bundle_price"] = (padded_prices[:, slots:] * on_sale).sum(axis=1)
        columns["separate_price"] = (price_of_parts * on_sale).sum(axis=1)

    product_prices = at.prices[demand.slot < slots]
    product_units = units[plain.system.present]
    for category in sorted(plain.offers["category"].unique()):
        member = (plain.offers["category"] == category).to_numpy()
        members = sums(plain.market, member & staying, markets)
        total_price = sums(plain.market, product_prices * (member & staying), markets)
        columns[f"price[{category}]"] = total_price / np.where(members > 0, members, np.nan)
        columns[f"share[{category}]"] = sums(plain.market, product_units * member, markets)
    return pd.DataFrame(columns)


def _product_measures(demand: ComplementsDemand, at: Equilibrium, when: str) -> pd.DataFrame:
    shares, _ = at.terms.demand_from(demand).shares_and_surplus(at.prices)
    columns = {f"price_{when}": at.shelf_prices, f"share_{when}": shares, f"profit_{when}": shares * at.margins}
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
