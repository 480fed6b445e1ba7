"""From trips to market tables in one process, by the steps that the workflow runs as separate jobs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.engine import Files, Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.markets.steps import STEPS, Step
from bundledemand.markets.tables import TABLES, MarketTables

DEFAULTS = {"measure": "exact", "largest_purchase": None, "unknown_traits": "auto"}


def build_markets(
    trips: Rows,
    lines: Rows,
    packs: pd.DataFrame,
    settings: Mapping[str, Any],
    store_files: bool,
    supplied: Mapping[str, pd.DataFrame] | None = None,
    flow: Flow | None = None,
    scratch: Path | None = None,
    *,
    products: pd.DataFrame | None = None,
) -> MarketTables:
    """The market tables, with all that was told while they were built as their `warnings`.

    Args:
        trips: Every trip, with or without a purchase.
        lines: What the trips bought.
        packs: The sales by `pack_totals`, which is the step `shelf_prices`. Callers run it file by file.
        settings: Those of the steps. `cities` maps each panel city to its instruments' city. `measure` must be
            that of `packs`; it, `largest_purchase` and `unknown_traits` have `DEFAULTS`.
        store_files: Whether `packs` show all that was on sale, and not only what the trips bought.
        supplied: The user's own `prices` and `instruments`. A table without rows counts as none.
        flow: Where to count what the steps drop.
        scratch: A folder for the chosen trips, which are otherwise held in memory.
        products: Each product's producer, and perhaps its sugar. By default, the producers in `lines`.
    """
    if products is None:
        products = Query("SELECT DISTINCT product, producer FROM lines ORDER BY ALL", lines=lines).frame()
    given = {name: table for name, table in (supplied or {}).items() if len(table)}
    tables = {
        "trips": trips,
        "lines": lines,
        "shelf": packs,
        "all_products": products,
        "sugar_table": None,
        "supplied_prices": given.get("prices"),
        "supplied_instruments": given.get("instruments"),
    }
    steps = [step for step in STEPS.values() if not all(name in tables for name in step.writes)]
    return run_steps(steps, tables, step_settings(settings, store_files), flow or Flow("markets"), scratch)


def step_settings(settings: Mapping[str, Any], store_files: bool) -> dict[str, Any]:
    """A user's settings, with those that the steps take and that follow from them."""
    offer_cities = settings["cities"] if "offer_price" in settings["instruments"] else None
    return {**DEFAULTS, **settings, "store_files": store_files, "offer_cities": offer_cities}


def run_steps(
    steps: Iterable[Step], tables: dict[str, Any], settings: Mapping[str, Any], flow: Flow, scratch: Path | None
) -> MarketTables:
    """The market tables after these steps. `tables` holds all that they do not write themselves, and is emptied."""
    with listening() as warnings:
        for step in steps:
            for name, table in step.run(tables, settings, flow).items():
                tables[name] = _evaluated(table, name, scratch) if isinstance(table, Query) else table
    finished = {name: tables[name] for name in TABLES}
    # The offers, a row for each purchase, are freed before the tables are checked.
    tables.clear()
    return MarketTables(**finished, warnings=warnings)


def _evaluated(query: Query, name: str, scratch: Path | None) -> Rows:
    if scratch is None:
        return query.frame()
    path = scratch / f"{name}.parquet"
    query.write(path)
    return Files([path])
