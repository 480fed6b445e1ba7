"""Wang's sections 6.4 and 6.5: elasticities with their bootstrap, costs, mergers, taxes and mixed bundling."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.fit import ComplementsFit, demand_at
from bundledemand.complements.mixed_bundling import with_bundle_offers
from bundledemand.complements.terms import column_of
from bundledemand.core.arrays import Flags, Floats, sums
from bundledemand.core.errors import InputError
from bundledemand.core.progress import tracked
from bundledemand.core.seeds import stream
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.supply.industry import Equilibrium, Industry
from bundledemand.supply.scenario import Scenario


class ComplementsCounterfactuals:
    """The supply side of Wang's model, for a fit or for a demand with known `costs`."""

    def __init__(self, fit: ComplementsFit | ComplementsDemand, costs: Floats | None = None) -> None:
        self.demand = fit.demand() if isinstance(fit, ComplementsFit) else fit
        implied = costs is None and self.demand.excess is not None
        self.industry = Industry(self.demand, self.demand.implied_costs() if implied else costs, implied)

    def costs(self) -> pd.DataFrame:
        """The marginal cost and markup of every product in every market."""
        return self.industry.cost_frame().drop(columns=["units", "separate"])

    def solve(self, scenario: Scenario, mixed_bundling: bool = False) -> pd.DataFrame:
        """One row per market, with each measure before and after. A category's name stands for its products.

        With `mixed_bundling`, each owner also sets a price for every bundle of its own products.
        """
        return self._markets(*self._equilibrium(scenario, mixed_bundling))

    def products(self, scenario: Scenario, mixed_bundling: bool = False) -> pd.DataFrame:
        """One row per market and product, with its price, share and profit before and after.

        With `mixed_bundling`, each bundle on offer has a row too, and a product's own is for its sales outside them.
        """
        return self._products(*self._equilibrium(scenario, mixed_bundling))

    def _equilibrium(
        self, scenario: Scenario, mixed_bundling: bool, checked: bool = True
    ) -> tuple[ComplementsDemand, Equilibrium]:
        old, industry = self.demand, self.industry
        named: dict[str, Any] = {
            name: self._by_product(getattr(scenario, name)) for name in ("unit_tax", "ad_valorem_tax", "cost_change")
        }
        scenario = replace(scenario, **named)
        if not mixed_bundling:
            return old, industry.equilibrium(scenario, checked=checked)
        if isinstance(scenario.ad_valorem_tax, Mapping):
            raise InputError("With mixed bundling, ad_valorem_tax must be one rate, since a bundle has one price.")
        if old.excess is not None:
            raise InputError(
                "Mixed bundling needs one price coefficient for all categories, since a bundle has one price."
            )
        burden = scenario.costs(old.offers, industry.costs) + scenario.tax(old.offers)
        new, costs = with_bundle_offers(old, scenario.owner(old.offers, industry.units_sold), burden)
        return new, Industry(new, costs).equilibrium(Scenario(ad_valorem_tax=scenario.ad_valorem_tax), checked=checked)

    def _markets(self, new: ComplementsDemand, found: Equilibrium) -> pd.DataFrame:
        old, industry = self.demand, self.industry
        before = _measures(old, old.prices, old.prices - industry.costs, old)
        after = _measures(new, found.prices, found.prices - found.tax - found.costs, old)
        frame = pd.concat({"before": before, "after": after}, axis="columns")
        frame.columns = [f"{measure}_{when}" for when, measure in frame.columns]
        return (
            frame.assign(solved=found.solved & industry.rationalised)
            .set_axis(old.offers["market"].unique())
            .rename_axis("market")
        )

    def _products(self, new: ComplementsDemand, found: Equilibrium) -> pd.DataFrame:
        def outcomes(demand: ComplementsDemand, at: Equilibrium, when: str) -> pd.DataFrame:
            share = demand.shares_and_surplus(at.prices)[0]
            columns = {"price": at.prices, "share": share, "profit": share * (at.prices - at.tax - at.costs)}
            keys = demand.offers[["market", "product", "category"]]
            return keys.assign(**{f"{name}_{when}": values for name, values in columns.items()})

        before = outcomes(self.demand, self.industry.observed, "before").assign(producer=self.demand.offers["producer"])
        after = outcomes(new, found, "after").assign(solved=(found.solved & self.industry.rationalised)[new.market])
        return before.merge(after, "right")

    def _by_product(self, values: float | Mapping[str, float]) -> float | Mapping[str, float]:
        if not isinstance(values, Mapping):
            return values
        category = self.demand.offers.groupby("product")["category"].first()
        return category.map(values).dropna().to_dict() | {
            name: value for name, value in values.items() if name not in set(category)
        }


def _measures(demand: ComplementsDemand, prices: Floats, margins: Floats, plain: ComplementsDemand) -> pd.DataFrame:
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


def drawn_demands(fit: ComplementsFit, draws: int, seed: int, name: str) -> Iterator[tuple[ComplementsDemand, int]]:
    """Demand at each parametric draw, and how often it was drawn again for an α ≤ 0 or for want of an inverse."""
    start, smooth, found = fit.demand().delta, fit.smooth, list[ComplementsDemand]()

    def record(values: Floats) -> bool:
        with suppress(InputError):
            found.append(demand_at(fit.model, pd.Series(smooth.nearest_allowed(values), fit.parameters.index), start))
        return bool(found)

    for draw in tracked(range(draws), "draws"):
        rejected = draw_parameters(
            smooth.values, smooth.covariance, record, stream(seed, "elasticities", name, draw), 100
        )[1]
        yield found.pop(), rejected


def bootstrap_elasticities(
    fit: ComplementsFit, groupings: Mapping[str, Mapping[str, str]], draws: int, seed: int, name: str
) -> pd.DataFrame:
    """`rejected` is the share of draws that were drawn again."""
    labels, columns, rejected = labelings(fit, groupings), [], 0
    for demand, again in drawn_demands(fit, draws, seed, name):
        columns.append(elasticities(demand, labels)["elasticity"].to_numpy())
        rejected += again
    frame = elasticities(fit.demand(), labels)
    return frame.join(spread(np.reshape(columns, (draws, len(frame))).T)).assign(
        rejected=rejected / max(rejected + draws, 1)
    )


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
    offers, merge = supply.demand.offers, Scenario(merge=merger)
    merging = [] if merge.obstacle(offers) else list(merge.merging(offers, supply.industry.units_sold))
    taxed, count, frames, products = offers["category"].min(), len(supply.demand.delta), [], []
    policies = {
        "merger": (Scenario(merge=merging), " and ".join(merging)),
        "tax": (Scenario(unit_tax={taxed: tax}), f"{tax:g} per unit of {taxed}"),
        "mixed_bundling": (Scenario(merge=merging), " and ".join(merging) * (supply.demand.excess is None)),
    }
    # The first market of each producer is among them, so that every name in a scenario is there.
    firsts = pd.Series(supply.demand.market).groupby([offers["producer"].array, offers["category"].array]).first()
    some = np.union1d(np.linspace(0, count - 1, markets).round().astype(int), firsts)
    others = [ComplementsCounterfactuals(demand.only(some)) for demand in drawn]
    for name, (scenario, description) in policies.items():
        if description:
            found = supply._equilibrium(scenario, mixed := name == "mixed_bundling")
            rows, by_product = supply._markets(*found), supply._products(*found)
            table = percent_changes(rows)[["value"]]
            draws = [
                percent_changes(other._markets(*other._equilibrium(scenario, mixed, False)))["value"]
                for other in others
            ]
            table["std_error"] = pd.concat(draws, axis="columns").std(axis="columns") if draws else np.nan
            table = table.assign(
                **{
                    end: table["value"] + side * ndtri(0.975) * table["std_error"]
                    for end, side in (("lower", -1), ("upper", 1))
                }
            )
            counts = {
                "markets": count,
                "solved": rows["solved"].sum(),
                "negative_costs": supply.costs()["negative"].mean(),
            }
            negative = supply.costs().groupby("category")["negative"].mean()
            counts |= {"draws": len(draws), "mostly_negative": ", ".join(negative.index[negative > 0.5])}
            frames.append(table.reset_index().assign(scenario=name, description=description, **counts))
            means = (
                by_product[by_product.pop("solved")]
                .drop(columns="market")
                .groupby(["category", "producer", "product"], dropna=False)
                .mean()
            )
            products.append(means.reset_index().assign(scenario=name))
    return pd.concat(frames, ignore_index=True), pd.concat(products, ignore_index=True)
