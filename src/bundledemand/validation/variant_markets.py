"""A dataset's market tables under other settings, by repeating the workflow's steps that the change reaches."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.pipeline import run_steps, step_settings
from bundledemand.markets.steps import STEPS, Step, opened
from bundledemand.markets.tables import TABLES, MarketTables

# What a source supplies anew when its stores are pooled otherwise.
OF_POOLS = ("trips", "sales", "supplied_prices", "supplied_instruments")
# A limit on purchases is rounded up to so many digits, so that a user can read it and give it as a setting.
LIMIT_DIGITS = 3


class DoesNotApply(InputError):
    """A variant that means nothing for these data. Its message is the reason, as a clause."""


class StoredMarkets:
    """All that the workflow stored on the way to a dataset's market tables.

    Args:
        files: Those of each table that a step reads or writes, by its name in `STEPS`. For a variant that changes
            `store_pools`, the tables `OF_POOLS` are those of its own pools.
        settings: Those with which the tables were built, with `cities` as the steps take it.
        store_files: Whether the sales show all that was on sale.
    """

    def __init__(self, files: Mapping[str, Sequence[PathLike]], settings: Mapping[str, Any], store_files: bool) -> None:
        self._files = files
        self._settings = settings
        self._store_files = store_files

    def settled(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The changes, with a size in place of a `largest_purchase` such as `1%`."""
        limit = changes.get("largest_purchase")
        if not isinstance(limit, str):
            return dict(changes)
        share = float(limit.removesuffix("%")) / 100
        return {**changes, "largest_purchase": size_that_sets_aside(self._opened("offers"), share)}

    def unit_ratio(self, changes: Mapping[str, Any]) -> float:
        """How many of the dataset's own units make one of the variant's."""
        own = self._settings["unit_litres"]
        return changes.get("unit_litres", own) / own

    def rebuilt(self, changes: Mapping[str, Any]) -> MarketTables:
        """The market tables under `settled` changes. Every step that takes one of them runs, and all that follow it."""
        if "period_weeks" in changes:
            self._require_supplied_by_week()
        before = step_settings(self._settings, self._store_files)
        after = step_settings({**self._settings, **changes}, self._store_files)
        changed = {key for key in after if key in changes or after[key] != before[key]}
        steps = _steps_reached(changed, OF_POOLS if "store_pools" in changes else ())
        needed = {name for step in steps for name in step.reads} | set(TABLES)
        written = {name for step in steps for name in step.writes}
        tables = {name: self._opened(name) for name in sorted(needed - written)}
        with tempfile.TemporaryDirectory() as scratch:
            return run_steps(steps, tables, after, Flow("variant"), Path(scratch))

    def _opened(self, name: str) -> Any:
        return opened(name, self._files[name])

    def _require_supplied_by_week(self) -> None:
        """A market's name holds its period's number, which under another length would stand for other weeks."""
        for name in ("prices", "instruments"):
            table = self._opened(f"supplied_{name}")
            if table is not None and "market" in table:
                raise DoesNotApply(f"the table {name} is by market; by store and date it would serve any period")


def _steps_reached(settings: Collection[str], tables: Collection[str]) -> list[Step]:
    """The steps that must run again when these settings and tables change."""
    changed = set(tables)
    steps = []
    for step in STEPS.values():
        if any(key in settings for key in step.settings) or not changed.isdisjoint(step.reads):
            steps.append(step)
            changed.update(step.writes)
    return steps


def size_that_sets_aside(offers: pd.DataFrame, share: float) -> float:
    """The `largest_purchase` that comes nearest to setting aside this share of the trips that buy `offers`."""
    sizes = np.sort(offers.groupby("trip")["litres"].max().to_numpy())
    limits = np.unique(_rounded_up(sizes))
    # As the step that sets trips aside does, this overlooks what a change of measure adds to the last bits.
    kept = np.searchsorted(sizes, limits * (1 + 1e-10), side="right")
    nearest = np.argmin(abs(1 - kept / len(sizes) - share))
    limit = float(f"{limits[nearest]:.{LIMIT_DIGITS}g}")
    if kept[nearest] == len(sizes):
        raise DoesNotApply(f"no limit sets aside about {100 * share:g}% of purchases: too many are of the largest size")
    return limit


def _rounded_up(sizes: np.ndarray) -> np.ndarray:
    last_digit = 10.0 ** (np.floor(np.log10(sizes)) + 1 - LIMIT_DIGITS)
    return np.ceil((sizes / last_digit).round(9)) * last_digit
