"""Discretizing purchases into units and bundles, and counting them by market and group (section 5.1)."""

import numpy as np
import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.checks import PROJECTED
from bundledemand.markets.labels import MOST_UNITS
from bundledemand.markets.trips import PLACES

# Pack sizes are stored rounded and in ounces: a 2-litre bottle may be recorded as 2.0001 litres.
VOLUME_TOLERANCE = 0.002
CELL = ["market", "group"]
NO_SINGLE_UNITS = NoticeKind("no_single_units", Severity.NOTE, "no pack is a single unit")
_WEEKS = """
SELECT COLUMNS('^(market|store|period|group|week|city|chain|region)$'),
    count(*) AS trips, sum({weight})::BIGINT AS projected_trips, sum({weight}::BIGINT * {weight})::DOUBLE AS squares
FROM trips GROUP BY ALL
"""
_PURCHASES = """
SELECT market, "group", bundle, count(*) AS buying, sum(weight)::BIGINT AS weight FROM (
    SELECT trip, market, "group", weight, string_agg(product || '*' || units, '+' ORDER BY product) AS bundle
    FROM offers GROUP BY ALL
) GROUP BY ALL ORDER BY ALL
"""


def to_units(litres: pd.Series, unit_litres: float) -> pd.Series:
    """Volume rounded up to whole units."""
    return np.ceil(litres / unit_litres * (1 - VOLUME_TOLERANCE)).astype(np.int64)


def discretize(trips: Rows, lines: Rows, unit_litres: float) -> pd.DataFrame:
    """One row per trip and product: the offer that was bought (units), its litres and dollars, and the trip's cell."""
    text = """
    SELECT * FROM (
        SELECT trip, product, total(packs * litres) AS litres, total(dollars) AS dollars, min(litres) AS smallest
        FROM lines GROUP BY ALL
    ) JOIN (SELECT COLUMNS('^(trip|market|group|weight)$') FROM trips) USING (trip)
    ORDER BY trip, product
    """
    offers = Query(text, trips=trips, lines=lines).frame_in_parts("trip")
    too_large = offers[offers["litres"] > MOST_UNITS * unit_litres]
    if len(too_large):
        row = next(too_large.itertuples())
        raise InputError(
            f"Trip {row.trip} buys {row.litres:g} of {row.product}, but the limit is {MOST_UNITS:,} units of "
            f"{unit_litres:g}. Check its lines, or raise unit_size (also called unit_litres)."
        )
    offers["units"] = to_units(offers["litres"], unit_litres)
    smallest = offers.pop("smallest")
    if offers["units"].min() > 1 and to_units(smallest, unit_litres).min() > 1:
        tell(
            NO_SINGLE_UNITS(
                f"No pack is a single unit: a unit has the size {unit_litres:g}, and the smallest pack "
                f"{smallest.min():g}. The estimator all_offers needs none. For the others, set unit_size (also called "
                "unit_litres) to at least that, in the same measure."
            )
        )
    return offers


def count_markets(trips: Rows, offers: pd.DataFrame, flow: Flow) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `markets` and `purchases`. A market's city and chain are those of its last trip.

    Trips with a `weight`, a whole number, are scaled so that a cell's add up to its effective sample size (Kish).
    A weighted count then has about the variance of a Poisson count with its mean, as the estimators assume.
    """
    weighted = "weight" in trips.columns
    weeks = Query(_WEEKS.format(weight="weight" if weighted else "1"), trips=trips).frame()
    bought = Query(_PURCHASES, offers=offers if weighted else offers.assign(weight=1))
    bundles = bought.frame_in_parts("trip", {"buying": "sum", "weight": "sum"})
    keys = ["market", "store", "period", "group"]
    cells = weeks.groupby(keys, as_index=False)[["trips", PROJECTED, "squares"]].sum()
    cells = cells.join(bundles.groupby(CELL)["buying"].sum(), on=CELL).fillna({"buying": 0})
    cells = _with_outside_option(cells, flow)
    cells = cells.assign(scale=cells[PROJECTED] / cells["squares"] if weighted else 1)

    markets = cells[keys].assign(trips=cells[PROJECTED] * cells["scale"])
    if weighted:
        markets[PROJECTED] = cells[PROJECTED]
    latest = weeks.merge(cells[CELL]).sort_values("week").drop_duplicates("market", keep="last")
    markets = markets.merge(latest.filter(["market", *PLACES]), on="market")

    bundles = bundles.merge(cells[[*CELL, "scale"]])
    purchases = bundles[[*CELL, "bundle"]].assign(trips=bundles["weight"] * bundles["scale"])
    return markets, purchases


def _with_outside_option(cells: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The cells in which some trip buys nothing."""
    saturated = cells["buying"] == cells["trips"]
    if saturated.all():
        raise InputError("Every trip has a purchase, which leaves no outside option. List the other trips too.")
    lost = cells["trips"][saturated].sum()
    reason = "every trip of the market and group has a purchase"
    flow.check_loss(lost, int(cells["buying"].sum()), "purchases", reason)
    flow.count("trips", reason, cells["trips"].sum(), lost)
    return cells[~saturated]


def product_table(products: pd.DataFrame, unit_litres: float) -> pd.DataFrame:
    """The table `products`, with added sugar per unit where it is known."""
    table = products[["product", "producer"]]
    if "sugar_oz_per_litre" in products:
        table = table.assign(sugar_oz=products["sugar_oz_per_litre"] * unit_litres)
    return table
