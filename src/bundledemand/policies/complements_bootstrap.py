"""Wang's sections 6.4 and 6.5 with their bootstrap: elasticities, a merger, a tax, mixed bundling, and a user's own."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.fit import ComplementsFit, demand_at
from bundledemand.complements.terms import column_of
from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError
from bundledemand.core.progress import tracked
from bundledemand.core.seeds import stream
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.policies.complements import ComplementsCounterfactuals
from bundledemand.policies.complements_changes import Change, percent_changes
from bundledemand.supply.industry import markets_with
from bundledemand.supply.levers.base import ALL
from bundledemand.supply.scenario import Scenario

MOST_REDRAWS = 100
PAPERS_POLICIES = ("merger", "tax", "mixed_bundling")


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
    scenarios: Mapping[str, Scenario] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The merger, a tax per unit on the first category, the merger with mixed bundling, and any other `scenarios`.

    The first table has their changes in all, and the second by product.
    The errors are the spread over the `drawn` demands of the same changes, in so many evenly spaced `markets`.
    """
    scenarios = scenarios or {}
    if taken := sorted(scenarios.keys() & set(PAPERS_POLICIES)):
        raise InputError(f"complements_scenarios: the name '{taken[0]}' is that of one of the paper's. Choose another.")
    policies = _policies(supply, merger, tax)
    some = _some_markets(supply.demand, markets, with_every_product=bool(scenarios))
    conduct = supply.industry.conduct
    report = supply.industry.report
    others = [ComplementsCounterfactuals(demand.only(some), **asdict(conduct)) for demand in drawn]
    costs = supply.costs()
    negative = costs.groupby("category")["negative"].mean()

    def changes_of(one: ComplementsCounterfactuals, checked: bool) -> dict[str, Change]:
        papers = {policy.name: one._change(policy.scenario, policy.mixed_bundling, checked) for policy in policies}
        return papers | one._changes(scenarios, checked)[0]

    descriptions = {policy.name: policy.description for policy in policies}
    of_draws = [changes_of(other, checked=False) for other in others]
    summaries = []
    products = []
    for name, change in changes_of(supply, checked=True).items():
        draws = [changes[name].by_market() for changes in of_draws if name in changes]
        summary = _with_intervals(change.by_market(), draws).assign(
            scenario=name,
            description=descriptions.get(name, change.scenario.describe()),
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
        products.append(means.reset_index().assign(scenario=name))
    return pd.concat(summaries, ignore_index=True), pd.concat(products, ignore_index=True)


def _policies(supply: ComplementsCounterfactuals, merger: Sequence[str], tax: float) -> list[_Policy]:
    """Those of the paper's three that the data and the model can support."""
    category = supply.demand.offers["category"].min()
    taxing = _Policy("tax", f"{tax:g} per unit of {category}", Scenario(unit_tax={f"category={category}": tax}))
    asked = Scenario(merge=merger)
    if not asked.merge or asked.obstacle(supply.demand.offers):
        return [taxing]
    merging = asked.settled(supply.industry.status_quo)
    members = "all producers" if merging.merge == (ALL,) else " and ".join(merging.merge)
    policies = [_Policy("merger", members, merging), taxing]
    if supply.demand.excess is None:
        policies.append(_Policy("mixed_bundling", members, merging, mixed_bundling=True))
    return policies


def _some_markets(demand: ComplementsDemand, count: int, with_every_product: bool) -> Ints:
    """Evenly spaced markets, and the first of each producer and category, or product, that a scenario may name."""
    spaced = np.linspace(0, len(demand.delta) - 1, count).round().astype(int)
    names = [demand.offers["producer"].array, demand.offers["category"].array]
    if with_every_product:
        names.append(demand.offers["product"].array)
    return np.union1d(spaced, pd.Series(demand.market).groupby(names).first())


def _with_intervals(markets: pd.DataFrame, draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each measure's percentage change, with its standard error over the draws and a normal 95% interval."""
    table = percent_changes(markets)[["value"]].assign(std_error=np.nan)
    if draws:
        values = [percent_changes(draw)["value"] for draw in draws]
        table["std_error"] = pd.concat(values, axis="columns").std(axis="columns")
    reach = ndtri(0.975) * table["std_error"]
    return table.assign(lower=table["value"] - reach, upper=table["value"] + reach).reset_index()
