"""Wang's sections 6.4 and 6.5: elasticities with their bootstrap, costs, mergers, taxes and mixed bundling."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.arrays import Flags, Floats, sums
from bundledemand.complements.demand import Demand
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.fit import ComplementsFit, demand_at
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.complements.terms import column_of
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.errors import InputError
from bundledemand.running.progress import tracked
from bundledemand.seeds import stream
from bundledemand.supply.industry import Industry
from bundledemand.supply.scenario import Scenario


class ComplementsCounterfactuals:
    """The supply side of Wang's model, for a fit or for a demand with known `costs`."""

    def __init__(self, fit: ComplementsFit | Demand, costs: Floats | None = None) -> None:
        self.demand = fit.demand() if isinstance(fit, ComplementsFit) else fit
        self.industry = Industry(self.demand, costs)

    def costs(self) -> pd.DataFrame:
        """The marginal cost and markup of every product in every market."""
        return self.industry.cost_frame().drop(columns=["units", "separate"])

    def solve(self, scenario: Scenario, mixed_bundling: bool = False) -> pd.DataFrame:
        """One row per market, with each measure before and after. A category's name stands for its products.

        With `mixed_bundling`, each owner also sets a price for every bundle of its own products.
        """
        old, industry = self.demand, self.industry
        named: dict[str, Any] = {
            name: self._by_product(getattr(scenario, name)) for name in ("unit_tax", "ad_valorem_tax", "cost_change")
        }
        scenario = replace(scenario, **named)
        before = _measures(old, old.prices, old.prices - industry.costs, old)
        if not mixed_bundling:
            new, found = old, industry.equilibrium(scenario)
        elif isinstance(scenario.ad_valorem_tax, Mapping):
            raise InputError("With mixed bundling, ad_valorem_tax must be one rate, since a bundle has one price.")
        else:
            burden = scenario.costs(old.offers, industry.costs) + scenario.tax(old.offers)
            new, costs = with_bundle_offers(old, scenario.owner(old.offers, industry.units_sold), burden)
            found = Industry(new, costs).equilibrium(Scenario(ad_valorem_tax=scenario.ad_valorem_tax))
        after = _measures(new, found.prices, found.prices - found.tax - found.costs, old)
        frame = pd.concat({"before": before, "after": after}, axis="columns")
        frame.columns = [f"{measure}_{when}" for when, measure in frame.columns]
        return (
            frame.assign(solved=found.solved & industry.rationalised)
            .set_axis(old.offers["market"].unique())
            .rename_axis("market")
        )

    def _by_product(self, values: float | Mapping[str, float]) -> float | Mapping[str, float]:
        if not isinstance(values, Mapping):
            return values
        category = self.demand.offers.groupby("product")["category"].first()
        return category.map(values).dropna().to_dict() | {
            name: value for name, value in values.items() if name not in set(category)
        }


def _measures(demand: Demand, prices: Floats, margins: Floats, plain: Demand) -> pd.DataFrame:
    """`plain` is `demand` without its bundle offers, whose sales are counted with their products'."""
    shares, surplus = demand.shares_and_surplus(prices)
    count, slots = plain.delta.shape
    single = demand.slot < slots
    columns = {"surplus": surplus, "profit": sums(demand.market, shares * margins, count)}
    units = demand.padded(shares)[:, :slots]
    if demand.parts is not None:
        units = units + (demand.padded(shares)[:, None, slots:] @ demand.parts)[:, 0]
        separately = (demand.parts @ demand.padded(prices)[:, :slots, None])[..., 0] * demand.system.present[:, slots:]
        columns |= {
            "bundle_price": demand.padded(prices)[:, slots:].sum(axis=1),
            "separate_price": separately.sum(axis=1),
        }
    for category in sorted(plain.offers["category"].unique()):
        member: Flags = (plain.offers["category"] == category).to_numpy()
        number = sums(plain.market, member, count)
        columns[f"price[{category}]"] = sums(plain.market, prices[single] * member, count) / np.where(
            number > 0, number, np.nan
        )
        columns[f"share[{category}]"] = sums(plain.market, units[plain.system.present] * member, count)
    return pd.DataFrame(columns)


def percent_changes(markets: pd.DataFrame) -> pd.DataFrame:
    """The percentage change in each mean over the solved markets, and its standard error from sampling markets."""
    rows, pairs = markets[markets["solved"]], {}
    for column in rows.columns[rows.columns.str.endswith("_before")]:
        measure = column.removesuffix("_before")
        pairs[measure] = (rows[f"{measure}_after"] - rows[column], rows[column])
    if "bundle_price_after" in rows:
        pairs["discount"] = (rows["separate_price_after"] - rows["bundle_price_after"], rows["separate_price_after"])
    result = {}
    for measure, (change, base) in pairs.items():
        ratio = change.mean() / base.mean() if base.mean() else np.nan
        result[measure] = (100 * ratio, 100 * ((change - ratio * base) / base.mean()).sem())
    return pd.DataFrame(result, ["value", "std_error"]).T.rename_axis("measure")


def labelings(fit: ComplementsFit, groupings: Mapping[str, Mapping[str, str]]) -> dict[str, pd.Series]:
    """By product, by producer, and for each grouping by the column that it names for each category."""
    rows = fit.model.data.shares
    result = {"product": rows["product"], "producer": rows["producer"]}
    for name, columns in groupings.items():
        result[name] = rows["category"]
        for category, column in columns.items():
            result[name] = result[name].mask(
                rows["category"] == category, column_of(fit.model.data, column).astype("str")
            )
    return result


def bootstrap_elasticities(
    fit: ComplementsFit, groupings: Mapping[str, Mapping[str, str]], draws: int, seed: int, name: str
) -> pd.DataFrame:
    """Draws with α ≤ 0, or whose shares cannot be inverted, are drawn again; `rejected` is their share."""
    demand, labels = fit.demand(), labelings(fit, groupings)
    columns, rejected = [], 0

    def record(values: Floats) -> bool:
        try:
            drawn = demand_at(fit.model, pd.Series(values, fit.parameters.index), demand.delta)
        except InputError:
            return False
        columns.append(elasticities(drawn, labels)["elasticity"].to_numpy())
        return True

    for draw in tracked(range(draws), "draws"):
        rng = stream(seed, "elasticities", name, draw)
        rejected += draw_parameters(fit.parameters.to_numpy(), fit.covariance.to_numpy(), record, rng, most=100)[1]
    frame = elasticities(demand, labels)
    return frame.join(spread(np.reshape(columns, (draws, len(frame))).T)).assign(
        rejected=rejected / max(rejected + draws, 1)
    )


def policy_changes(supply: ComplementsCounterfactuals, merger: Sequence[str], tax: float) -> pd.DataFrame:
    """The merger, a tax per unit on the first category, and the merger with mixed bundling."""
    offers, merge = supply.demand.offers, Scenario(merge=merger)
    taxed, frames = offers["category"].min(), []
    merging = "" if merge.obstacle(offers) else " and ".join(merge.merging(offers, supply.industry.units_sold))
    policies = {
        "merger": (merge, merging),
        "tax": (Scenario(unit_tax={taxed: tax}), f"{tax:g} per unit of {taxed}"),
        "mixed_bundling": (merge, merging),
    }
    for name, (scenario, description) in policies.items():
        if description:
            markets = supply.solve(scenario, mixed_bundling=name == "mixed_bundling")
            counts = {
                "markets": len(markets),
                "solved": markets["solved"].sum(),
                "negative_costs": supply.costs()["negative"].mean(),
            }
            frames.append(
                percent_changes(markets)[["value"]]
                .reset_index()
                .assign(scenario=name, description=description, **counts)
            )
    return pd.concat(frames, ignore_index=True)
