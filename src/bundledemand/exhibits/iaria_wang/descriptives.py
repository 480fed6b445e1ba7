"""Table 1 and Figure 2: what households buy."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.table import Table
from bundledemand.markets.checks import PROJECTED
from bundledemand.markets.tables import MarketTables
from bundledemand.markets.trips import WEEKS_PER_YEAR
from bundledemand.supply.interface import has_true_sizes

MOST_BARS = 20
_KEPT = 'WITH kept AS NOT MATERIALIZED (FROM trips SEMI JOIN cells USING (market, "group")) '
_BY_GROUP = 'SELECT "group", count(DISTINCT household) AS homes, count(*) AS trips FROM kept GROUP BY ALL'
_COUNTS = """
SELECT count(*) AS trips, count(*) - count(household) AS anonymous, count(DISTINCT household) AS households,
    count(DISTINCT week) AS weeks, (SELECT count(DISTINCT item) FROM lines SEMI JOIN kept USING (trip)) AS barcodes, (
        SELECT sum(span)::DOUBLE / sum(gaps)::DOUBLE FROM (
            SELECT max(week) - min(week) AS span, count(*) - 1 AS gaps
            FROM kept SEMI JOIN lines USING (trip) GROUP BY household
        )
    ) AS gap
FROM kept
"""


class HouseholdCounts(NamedTuple):
    """What only the trips can tell. `overall` has the columns of `_COUNTS`, and `by_group` those of `_BY_GROUP`."""

    overall: pd.Series
    by_group: pd.DataFrame


def _purchases(markets: MarketTables) -> pd.DataFrame:
    """The purchases with their units, volume and products, and the population's trips in place of the sample's."""
    contents = markets.contents
    sizes = markets.offer_sizes[markets.content_prices]
    weight = markets.population_trips / markets.markets["trips"].clip(lower=1e-300)
    return markets.purchases.assign(
        trips=markets.purchases["trips"] * weight.to_numpy()[markets.purchase_cell],
        units=np.bincount(contents.purchase, contents.units),
        volume=np.bincount(contents.purchase, sizes),
        products=np.bincount(contents.purchase),
    )


def _household_counts(markets: MarketTables, trips: Rows, lines: Rows) -> HouseholdCounts:
    named = {"trips": trips, "lines": lines, "cells": markets.markets[["market", "group"]]}
    overall = Query(_KEPT + _COUNTS, **named).frame().iloc[0]
    by_group = Query(_KEPT + _BY_GROUP, **named).frame().set_index("group").loc[markets.groups]
    return HouseholdCounts(overall, by_group)


def table_1(markets: MarketTables, trips: Rows | None = None, lines: Rows | None = None) -> Table:
    """The sample and what it buys.

    Rows about barcodes and households need the trips and lines that the market tables were built from.
    """
    table = Table("Table 1. Descriptive statistics", ["Value"])
    table.panel("Sample")
    all_trips = markets.markets["trips"].sum()
    households = None
    if trips is not None and lines is not None:
        counts = _household_counts(markets, trips, lines)
        table.row("Barcodes", [counts.overall["barcodes"]], digits=0)
        all_trips = counts.overall["trips"]
        if not counts.overall["anonymous"]:
            households = counts
    # Weighted trips are scaled to the number in the sample.
    scale = all_trips / markets.population_trips.sum()
    bought = _purchases(markets)
    bought["trips"] *= scale

    table.row("Products", [len(markets.products)], digits=0)
    table.row("Producers", [markets.products["producer"].nunique()], digits=0)
    if households is not None:
        _add_households(table, households)
    table.row("Shopping trips", [all_trips], digits=0)
    table.row("Trips with a purchase", [100 * bought["trips"].sum() / all_trips], digits=2, suffix="%")
    table.row("Markets", [len(markets.market_names)], digits=0)
    table.row("Trips per market", [all_trips / len(markets.market_names)], digits=2)

    table.panel("Purchased quantities, in units")
    if households is not None:
        _add_yearly(table, households, markets, bought, "units", scale)
    _add_bundles(table, bought, len(markets.market_names))
    if has_true_sizes(markets.prices):
        table.panel("Purchased volume, in units of true size")
        if households is not None:
            _add_yearly(table, households, markets, bought, "volume", scale)
        table.row("Per trip with a purchase", [np.average(bought["volume"], weights=bought["trips"])], digits=2)
    table.notes.append("A market is a store in a period. A trip without a purchase is the outside option.")
    if PROJECTED in markets.markets:
        table.notes.append("Shares and quantities are weighted by the projection factors.")
    return table


def _add_households(table: Table, counts: HouseholdCounts) -> None:
    overall = counts.overall
    homes = counts.by_group["homes"]
    table.row("Weeks", [overall["weeks"]], digits=0)
    table.row("Households", [overall["households"]], digits=0)
    if len(homes) > 1:
        for group, count in homes.items():
            table.row(f"Households in group {group}", [100 * count / homes.sum()], digits=2, suffix="%")
    table.row("Trips per household and week", [overall["trips"] / overall["households"] / overall["weeks"]], digits=2)
    table.row("Weeks between purchases", [overall["gap"]], digits=2)


def _add_yearly(
    table: Table, counts: HouseholdCounts, markets: MarketTables, bought: pd.DataFrame, quantity: str, scale: float
) -> None:
    """Rows on the column `quantity` of `bought`, whose trips are `scale` times the population's."""
    units = bought["trips"] * bought[quantity]
    years = counts.overall["weeks"] / WEEKS_PER_YEAR
    table.row("Per household and year", [units.sum() / counts.overall["households"] / years], digits=2)
    if len(counts.by_group) > 1:
        for group, homes, trips in counts.by_group.itertuples():
            population_trips = markets.population_trips[markets.markets["group"] == group].sum()
            per_trip = units[bought["group"] == group].sum() / population_trips / scale
            table.row(f"Per household and year, group {group}", [per_trip * trips / homes / years], digits=2)


def _add_bundles(table: Table, bought: pd.DataFrame, market_count: int) -> None:
    purchases = bought["trips"].sum()
    units = (bought["trips"] * bought["units"]).sum()
    of_several_units = bought.loc[bought["units"] > 1, "trips"].sum()
    of_several_products = bought.loc[bought["products"] > 1, "trips"].sum()
    mixed_share = of_several_products / of_several_units if of_several_units else np.nan
    table.row("Per trip with a purchase", [units / purchases], digits=2)
    table.row("Bundles", [bought["bundle"].nunique()], digits=0)
    table.row("Bundles per market", [len(bought.drop_duplicates(["market", "bundle"])) / market_count], digits=2)
    table.row("Purchases of several units", [100 * of_several_units / purchases], digits=2, suffix="%")
    table.row("Of those, one product", [100 * (1 - mixed_share)], digits=2, suffix="%")
    table.row("Of those, different products", [100 * mixed_share], digits=2, suffix="%")


def figure_2(markets: MarketTables) -> Figure:
    """A bar for each group and number of units. The last bar also holds all larger purchases.

    Where the unit is smaller than any pack, a bar spans the units of the smallest purchase.
    """
    bought = _purchases(markets)
    span = int(bought["units"].min())
    bought["bar"] = bought["units"].astype(int) // span
    last = min(bought["bar"].max(), MOST_BARS)
    bars = np.arange(1, last + 1)
    groups = [group for group in markets.groups if (bought["group"] == group).any()]
    width = 0.8 / len(groups)
    exact = has_true_sizes(markets.prices)

    figure = Figure("Figure 2. Units per purchase, by household group")
    axes = figure.axes[0]
    for position, group in enumerate(groups):
        own = bought[bought["group"] == group]
        counts = np.bincount(own["bar"].clip(upper=last), weights=own["trips"], minlength=last + 1)[1:]
        mean = np.average(own["volume"], weights=own["trips"])
        label = f"{group} (mean {'volume ' if exact else ''}{mean:.1f} units)"
        axes.bar(bars - 0.4 + width * (position + 0.5), 100 * counts / counts.sum(), width, label=label)
    ticks = [str(bar * span) for bar in bars]
    if bought["bar"].max() > last:
        ticks[-1] += "+"
    axes.set_xticks(bars, ticks, rotation=90 if len(str(last * span)) > 2 else 0)
    axes.set(xlabel="Units bought on the trip", ylabel="Share of the group's purchases (%)")
    axes.legend(title="Households")
    figure.notes.append("Trips with a purchase only.")
    if span > 1:
        figure.notes.append(f"Each bar spans {span} units, from its label upwards.")
    if exact:
        figure.notes.append("Bars count whole units, and the means are of true sizes.")
    return figure
