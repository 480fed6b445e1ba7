"""The Complete Journey's answer under the other reasonable choices, one changed at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.progress import tracked
from bundledemand.markets.pipeline import DEFAULTS, build_markets
from bundledemand.markets.prices import pack_totals, sales_from_lines
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.sources.complete_journey.baskets import lines_of, load, trips_of
from bundledemand.sources.complete_journey.promotions import pooled_promotions, read_promotions
from bundledemand.sources.complete_journey.soft_drinks import soft_drink_items
from bundledemand.sources.implausible_packs import SET_ASIDE
from bundledemand.supply.counterfactuals import Counterfactuals
from bundledemand.supply.interface import EVERYONE
from bundledemand.supply.scenario import Scenario
from bundledemand.validation.held_out import deviances, predictions

DATA_SETTINGS = ["store_pools", "period_weeks", "unit_litres", "households", "groups", "group_by", "instruments"]
DATA_SETTINGS += DEFAULTS
BASELINE = "As reported"
# Variants that change none of these have the same purchases to predict, so their held-out deviances compare.
SAMPLE_SETTINGS = {"store_pools", "period_weeks", "groups", "cluster", "estimator"}


class PooledStores(NamedTuple):
    """The trips and lines for one number of store pools, and the two tables from which packs' prices come."""

    trips: pd.DataFrame
    lines: pd.DataFrame
    sales: pd.DataFrame
    promotions: pd.DataFrame


class Journey:
    """Market tables for any settings, from one reading of the raw files."""

    def __init__(self, implausible_packs: str = SET_ASIDE) -> None:
        self._flow = Flow("robustness")
        self._transactions, products, self._demographics = load(self._flow)
        self._items = soft_drink_items(products, self._transactions, self._flow, implausible_packs)
        self._promotions = read_promotions(self._items["item"])
        self._pooled: dict[int, PooledStores] = {}
        self._tables: dict[str, MarketTables] = {}

    def tables(self, settings: Mapping[str, Any]) -> MarketTables:
        settings = {**DEFAULTS, **settings}
        key = repr([settings[name] for name in DATA_SETTINGS])
        if key not in self._tables:
            pooled = self._pool(settings["store_pools"])
            packs = pd.concat(
                pack_totals(rows, settings["unit_litres"], settings["period_weeks"], settings["measure"])
                for rows in (pooled.sales, pooled.promotions)
            )
            without_cities = {**settings, "cities": {}}
            self._tables[key] = build_markets(pooled.trips, pooled.lines, packs, without_cities, store_files=False)
        return self._tables[key]

    def _pool(self, pools: int) -> PooledStores:
        if pools not in self._pooled:
            trips = trips_of(self._transactions, self._demographics, pools, self._flow)
            lines = lines_of(self._transactions, self._items, trips, self._flow)
            sales = sales_from_lines(trips, lines)
            promotions = pooled_promotions(self._promotions, trips, lines)
            self._pooled[pools] = PooledStores(trips, lines, sales, promotions)
        return self._pooled[pools]


def robustness(
    settings: Mapping[str, Any], variants: Mapping[str, Mapping[str, Any]], implausible_packs: str = SET_ASIDE
) -> pd.DataFrame:
    """A row for the `settings`, and one for each variant's changes to them.

    `settings` has the `DATA_SETTINGS`, estimator, baseline_shares and a specification's fields.
    """
    journey = Journey(implausible_packs)
    rows = []
    for name, changes in tracked(list({BASELINE: {}, **variants}.items()), "variants"):
        same_sample = SAMPLE_SETTINGS.isdisjoint(changes)
        rows.append({"variant": name} | _measures(journey, {**settings, **changes}, held_out=same_sample))
    return pd.DataFrame(rows)


def _measures(journey: Journey, settings: Mapping[str, Any], held_out: bool) -> dict[str, Any]:
    """One variant's measures, as far as it gets.

    Its `problem` says what stopped it, or went wrong with the shares that its supply side starts from. The notices of
    the fit and its tables are left out, since nearly every variant repeats those of the reported fit.
    """
    measures: dict[str, Any] = {}
    problems: list[str] = []
    try:
        tables = journey.tables(settings)
        fields = {key: value for key, value in settings.items() if key in Specification.__dataclass_fields__}
        fit = estimate(settings["estimator"], tables, Specification(**fields))
        measures |= _estimates(fit)

        usable = fit.restricted or fit
        supply = Counterfactuals(usable, baseline_shares=settings["baseline_shares"])
        assert isinstance(supply.demand, PonlDemand)
        problems += [notice for notice in supply.demand.warnings if notice not in usable.warnings]
        measures |= _effects(supply, supply.demand)

        if held_out:
            predicted = predictions(tables, fit.specification, settings["estimator"], rivals=False)
            measures["held_out_deviance"] = deviances(predicted)["ponl"].sum()
    except InputError as error:
        problems.append(str(error))
    return measures | {"problem": " ".join(problems) or None}


def _estimates(fit: Fit) -> dict[str, Any]:
    """α, λ and the fit's state. Of several α or λ it gives the mean, weighted by the groups' trips for α."""
    trips = fit.model.tables.markets.groupby("group")["trips"].sum()[fit.model.groups]
    importance = {"alpha": trips.rename("alpha[{}]".format), "lambda": pd.Series(1.0, fit.model.nesting_names)}
    measures: dict[str, Any] = {}
    for name, sizes in importance.items():
        weights = (sizes / sizes.sum()).reindex(fit.parameters.index, fill_value=0)
        measures[name] = weights @ fit.parameters
        measures[f"{name}_std_error"] = (weights @ fit.covariance @ weights) ** 0.5
    measures["converged"] = fit.diagnostics.converged
    measures["j_p_value"] = fit.diagnostics.j_p_value
    measures["restricted"] = fit.restricted is not None
    return measures


def _effects(supply: Counterfactuals, demand: PonlDemand) -> dict[str, Any]:
    """The ban's effects, the largest producer's elasticities, and the share of negative costs."""
    ban = supply.solve(Scenario(linear="all")).measures
    units = pd.Series(supply.industry.units_sold).groupby(demand.offers["producer"]).sum()
    largest, second = units.nlargest(2).index
    elasticities = by_product(demand, None, "producer").set_index(["producer", "price_of"])["elasticity"]
    return {
        "ban_units_percent": ban["units_percent", EVERYONE],
        "ban_volume_percent": ban["volume_percent", EVERYONE],
        "ban_profit_percent": ban["profit_percent", EVERYONE],
        "ban_compensating_variation": ban["compensating_variation", EVERYONE],
        "own_elasticity": elasticities[largest, largest],
        "cross_elasticity": elasticities[largest, second],
        "negative_costs_percent": supply.observed().measures["negative_costs_percent", EVERYONE],
    }
