"""The Complete Journey's answer under the other reasonable choices, one changed at a time."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.progress import tracked
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals, sales_from_lines
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.sources.complete_journey.promotions import pooled_promotions, read_promotions
from bundledemand.sources.complete_journey.soft_drinks import lines_of, load, soft_drink_items, trips_of
from bundledemand.supply.counterfactuals import Counterfactuals
from bundledemand.supply.interface import EVERYONE
from bundledemand.supply.scenario import Scenario
from bundledemand.validation.held_out import deviances, predictions

DATA_SETTINGS = ["store_pools", "period_weeks", "unit_litres", "households", "groups", "group_by", "instruments"]
BASELINE = "As reported"
# Variants that change none of these have the same purchases to predict, so their held-out deviances compare.
SAMPLE_SETTINGS = {"store_pools", "period_weeks", "groups", "cluster", "estimator"}


class Journey:
    """Market tables for any settings, from one reading of the raw files."""

    def __init__(self) -> None:
        self._flow = Flow("robustness")
        self._transactions, products, self._demographics = load(self._flow)
        self._items = soft_drink_items(products, self._transactions, self._flow)
        self._promotions = read_promotions(self._items["item"])
        self._pooled: dict[int, list[pd.DataFrame]] = {}
        self._tables: dict[str, MarketTables] = {}

    def tables(self, settings: Mapping[str, Any]) -> MarketTables:
        pools, key = settings["store_pools"], repr([settings[name] for name in DATA_SETTINGS])
        if pools not in self._pooled:
            trips = trips_of(self._transactions, self._demographics, pools, self._flow)
            lines = lines_of(self._transactions, self._items, trips, self._flow)
            sales = sales_from_lines(trips, lines), pooled_promotions(self._promotions, trips, lines)
            self._pooled[pools] = [trips, lines, *sales]
        if key not in self._tables:
            trips, lines, *files = self._pooled[pools]
            packs = pd.concat(pack_totals(rows, settings["unit_litres"], settings["period_weeks"]) for rows in files)
            self._tables[key] = build_markets(trips, lines, packs, {**settings, "cities": {}}, store_files=False)
        return self._tables[key]


def robustness(settings: Mapping[str, Any], variants: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """`settings` has the `DATA_SETTINGS`, estimator, baseline_shares and a specification's fields."""
    journey, rows = Journey(), []
    for name, changes in tracked(list({BASELINE: {}, **variants}.items()), "variants"):
        row: dict[str, Any] = {"variant": name}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                _measure(journey, {**settings, **changes}, not SAMPLE_SETTINGS & changes.keys(), row)
            except InputError as error:
                warnings.warn(str(error), stacklevel=1)
        rows.append(row | {"problem": " ".join(dict.fromkeys(str(warning.message) for warning in caught)) or None})
    return pd.DataFrame(rows)


def _measure(journey: Journey, settings: Mapping[str, Any], held_out: bool, row: dict[str, Any]) -> None:
    """Fills `row` as far as it gets. With several α or λ it gives their mean, weighted by the groups' trips for α."""
    tables, estimator = journey.tables(settings), settings["estimator"]
    fields = {key: value for key, value in settings.items() if key in Specification.__dataclass_fields__}
    fit = estimate(estimator, tables, Specification(**fields))
    trips = tables.markets.groupby("group")["trips"].sum()[fit.model.groups].rename("alpha[{}]".format)
    for name, weights in (("alpha", trips), ("lambda", pd.Series(1.0, fit.model.nesting_names))):
        weights = (weights / weights.sum()).reindex(fit.parameters.index, fill_value=0)
        row |= {name: weights @ fit.parameters, f"{name}_std_error": (weights @ fit.covariance @ weights) ** 0.5}
    row |= {"converged": fit.diagnostics.converged, "j_p_value": fit.diagnostics.j_p_value}
    row["restricted"] = fit.restricted is not None

    supply = Counterfactuals(fit.restricted or fit, None, settings["baseline_shares"])
    ban, demand = supply.solve(Scenario(linear="all")).measures, supply.demand
    assert isinstance(demand, PonlDemand)
    first, second = pd.Series(supply.industry.units_sold).groupby(demand.offers["producer"]).sum().nlargest(2).index
    responses = by_product(demand, None, "producer").set_index(["producer", "price_of"])["elasticity"]
    row |= {
        f"ban_{name}": ban[name, EVERYONE] for name in ("units_percent", "profit_percent", "compensating_variation")
    }
    row |= {"own_elasticity": responses[first, first], "cross_elasticity": responses[first, second]}
    row["negative_costs_percent"] = supply.observed().measures["negative_costs_percent", EVERYONE]
    if held_out:
        predicted = predictions(tables, fit.specification, estimator, rivals=False)
        row["held_out_deviance"] = deviances(predicted)["ponl"].sum()
