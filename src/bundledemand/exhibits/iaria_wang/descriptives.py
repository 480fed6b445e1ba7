"""Table 1 and Figure 2: what households buy."""

import numpy as np
import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.table import Table
from bundledemand.markets.checks import PROJECTED
from bundledemand.markets.tables import MarketTables
from bundledemand.markets.trips import WEEKS_PER_YEAR

MOST_UNITS_SHOWN = 20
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


def _purchases(markets: MarketTables) -> pd.DataFrame:
    """With the population's trips."""
    contents, weight = markets.contents, markets.population_trips / markets.markets["trips"].clip(lower=1e-300)
    return markets.purchases.assign(
        trips=markets.purchases["trips"] * weight.to_numpy()[markets.purchase_cell],
        units=np.bincount(contents.purchase, contents.units),
        products=np.bincount(contents.purchase),
    )


def _panel_counts(markets: MarketTables, trips: Rows, lines: Rows) -> tuple[pd.Series, pd.DataFrame]:
    """For the whole sample, and for each group."""
    named = {"trips": trips, "lines": lines, "cells": markets.markets[["market", "group"]]}
    by_group = Query(_KEPT + _BY_GROUP, **named).frame().set_index("group").loc[markets.groups]
    return Query(_KEPT + _COUNTS, **named).frame().iloc[0], by_group


def table_1(markets: MarketTables, trips: Rows | None = None, lines: Rows | None = None) -> Table:
    """Rows about barcodes and households need the trips and lines that the market tables were built from."""
    table, bought, cells = Table("Table 1. Descriptive statistics", ["Value"]), _purchases(markets), markets.markets
    all_trips, counts, by_group = cells["trips"].sum(), None, pd.DataFrame()
    table.panel("Sample")
    if trips is not None and lines is not None:
        counts, by_group = _panel_counts(markets, trips, lines)
        table.row("Barcodes", [counts["barcodes"]], 0)
        all_trips, counts = counts["trips"], None if counts["anonymous"] else counts
    # Weighted trips are scaled to the number in the sample.
    scale = all_trips / markets.population_trips.sum()
    bought["trips"] *= scale
    buying, units = bought["trips"].sum(), bought["trips"] * bought["units"]
    table.row("Products", [len(markets.products)], 0)
    table.row("Producers", [markets.products["producer"].nunique()], 0)
    if counts is not None:
        table.row("Weeks", [counts["weeks"]], 0)
        table.row("Households", [counts["households"]], 0)
        for group, count in by_group["homes"].items() if len(by_group) > 1 else ():
            table.row(f"Households in group {group}", [100 * count / by_group["homes"].sum()], 2, "%")
        table.row("Trips per household and week", [all_trips / counts["households"] / counts["weeks"]], 2)
        table.row("Weeks between purchases", [counts["gap"]], 2)
    table.row("Shopping trips", [all_trips], 0)
    table.row("Trips with a purchase", [100 * buying / all_trips], 2, "%")
    table.row("Markets", [len(markets.market_names)], 0)
    table.row("Trips per market", [all_trips / len(markets.market_names)], 2)

    table.panel("Purchased quantities, in units")
    if counts is not None:
        years = counts["weeks"] / WEEKS_PER_YEAR
        table.row("Per household and year", [units.sum() / counts["households"] / years], 2)
        for group, count, made in by_group.itertuples() if len(by_group) > 1 else ():
            per_trip = units[bought["group"] == group].sum() / markets.population_trips[cells["group"] == group].sum()
            table.row(f"Per household and year, group {group}", [per_trip / scale * made / count / years], 2)
    several = bought.loc[bought["units"] > 1, "trips"].sum()
    mixed = bought.loc[bought["products"] > 1, "trips"].sum() / several if several else np.nan
    table.row("Per trip with a purchase", [units.sum() / buying], 2)
    table.row("Bundles", [bought["bundle"].nunique()], 0)
    table.row(
        "Bundles per market",
        [len(bought.drop_duplicates(["market", "bundle"])) / len(markets.market_names)],
        2,
    )
    table.row("Purchases of several units", [100 * several / buying], 2, "%")
    table.row("Of those, one product", [100 * (1 - mixed)], 2, "%")
    table.row("Of those, different products", [100 * mixed], 2, "%")
    table.notes.append("A market is a store in a period. A trip without a purchase is the outside option.")
    if PROJECTED in cells:
        table.notes.append("Shares and quantities are weighted by the projection factors.")
    return table


def figure_2(markets: MarketTables) -> Figure:
    figure, bought = Figure("Figure 2. Units per purchase, by household group"), _purchases(markets)
    axes, largest = figure.axes[0], int(min(bought["units"].max(), MOST_UNITS_SHOWN))
    sizes = np.arange(1, largest + 1)
    groups = [group for group in markets.groups if (bought["group"] == group).any()]
    for position, group in enumerate(groups):
        own = bought[bought["group"] == group]
        shares = np.bincount(own["units"].clip(upper=largest).astype(int), own["trips"], largest + 1)[1:]
        label = f"{group} (mean {np.average(own['units'], weights=own['trips']):.1f} units)"
        width = 0.8 / len(groups)
        axes.bar(sizes - 0.4 + width * (position + 0.5), 100 * shares / shares.sum(), width, label=label)
    axes.set_xticks(sizes, [*map(str, sizes[:-1]), f"{largest}{'+' if bought['units'].max() > largest else ''}"])
    axes.set(xlabel="Units bought on the trip", ylabel="Share of the group's purchases (%)")
    axes.legend(title="Households")
    figure.notes.append("Trips with a purchase only.")
    return figure
