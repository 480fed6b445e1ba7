"""The outcomes of Appendix H.4, per shopping trip, and their medians over markets."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.supply.industry import Equilibrium
from bundledemand.supply.interface import EVERYONE, BundleDemand

Measures = dict[tuple[str, str], float]


def outcomes(demand: BundleDemand, equilibrium: Equilibrium) -> pd.DataFrame:
    """One row per cell. Compensating variation is positive when households lose."""
    cells, units, single = len(demand.cells), demand.bundle_units, demand.bundle_units == 1
    price = demand.bundle_totals(equilibrium.prices)
    change = demand.bundle_totals(equilibrium.prices - demand.prices)
    probability, surplus = demand.choose(change)
    before, singles_only = demand.choose(0 * change)[1], demand.choose(change * single)[1]
    margin = demand.bundle_totals(equilibrium.prices - equilibrium.tax - equilibrium.costs)
    per_bundle = {
        "purchase_probability": 1,
        "units": units,
        "units_single": units * single,
        "units_multiple": units * ~single,
        "expenditure": price,
        "profit": margin,
        "profit_single": margin * single,
        "profit_multiple": margin * ~single,
        "tax_revenue": demand.bundle_totals(equilibrium.tax),
    }
    if "sugar_oz" in demand.offers and demand.offers["sugar_oz"].notna().all():
        sugar = demand.offers["sugar_oz"].to_numpy()
        sugary = demand.bundle_totals((sugar > 0) * demand.offers["units"].to_numpy())
        per_bundle |= {"sugar_oz": demand.bundle_totals(sugar), "units_sugary": sugary, "units_other": units - sugary}
    columns = {name: sums(demand.bundle_cell, probability * value, cells) for name, value in per_bundle.items()} | {
        "compensating_variation": before - surplus,
        "compensating_variation_single": before - singles_only,
        "compensating_variation_multiple": singles_only - surplus,
        "solved": equilibrium.solved[demand.cell_market],
    }
    return demand.cells[["market", "group", "weight"]].join(pd.DataFrame(columns, index=demand.cells.index))


def sugar_bought(demand: BundleDemand, prices: Floats) -> Floats:
    """That one outcome, by cell."""
    probability = demand.choose(demand.bundle_totals(prices - demand.prices))[0]
    sugar = demand.bundle_totals(demand.offers["sugar_oz"].to_numpy())
    return sums(demand.bundle_cell, probability * sugar, len(demand.cells))


def median(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


class Medians:
    """Medians over the paper's set T0: markets where every group buys both single and multiple units."""

    def __init__(self, demand: BundleDemand) -> None:
        self.demand, bought = demand, demand.observed_sizes()
        self.groups = sorted(demand.cells["group"][bought[0] | bought[1]].unique())
        complete = bought[0] & bought[1]
        self.compared: Flags = sums(demand.cell_market, complete, len(demand.starts) - 1) == len(self.groups)
        # Cells are ordered by market and then by group, so this has a row per market and a column per group.
        self._cells: Ints = np.flatnonzero(complete & self.compared[demand.cell_market]).reshape(-1, len(self.groups))

    def by_group(self, frame: pd.DataFrame, column: str) -> dict[str, float]:
        """For a frame with the columns market and group."""
        counts = np.repeat(
            self.demand.cells["market"].to_numpy()[self._cells[:, 0]], self.demand.market_counts[self.compared]
        )
        rows = frame.merge(pd.DataFrame({"market": pd.array(counts, dtype=frame["market"].dtype)}))
        return {group: median(rows.loc[rows["group"] == group, column].to_numpy()) for group in self.groups}

    def percent_change(self, before: Floats, after: Floats, equilibrium: Equilibrium) -> float:
        """For all households, of one outcome by cell."""
        cells = self._solved_cells(equilibrium)
        weight = self.demand.cells["weight"].to_numpy()[cells]
        with np.errstate(divide="ignore", invalid="ignore"):
            return median(100 * ((after[cells] * weight).sum(axis=1) / (before[cells] * weight).sum(axis=1) - 1))

    def _solved_cells(self, equilibrium: Equilibrium) -> Ints:
        return np.repeat(self._cells, (equilibrium.solved * self.demand.market_counts)[self.compared], axis=0)

    def changes(self, before: pd.DataFrame, after: pd.DataFrame, equilibrium: Equilibrium) -> Measures:
        """By measure and group, over the markets of T0 whose equilibrium was found."""
        cells = self._solved_cells(equilibrium)
        weight, result = before["weight"].to_numpy()[cells], self._prices(equilibrium)

        def table(frame: pd.DataFrame, column: str, weights: Floats = weight) -> Floats:
            values = frame[column].to_numpy()[cells]
            return np.column_stack([values, (values * weights).sum(axis=1) / weights.sum(axis=1)])

        def record(measure: str, values: Floats) -> None:
            result.update(
                {
                    (measure, group): median(column)
                    for group, column in zip([*self.groups, EVERYONE], values.T, strict=True)
                }
            )

        with np.errstate(divide="ignore", invalid="ignore"):
            for column in before.columns.drop(["market", "group", "weight", "solved"]):
                if column.startswith(("compensating_variation", "tax_revenue")):
                    record(column, table(after, column))
                else:
                    old, new = table(before, column), table(after, column)
                    record(f"{column}_change", new - old)
                    record(f"{column}_percent", 100 * (new / old - 1))
            old, new = (table(frame, "units") / table(frame, "purchase_probability") for frame in (before, after))
            record("units_per_purchase_percent", 100 * (new / old - 1))
            spent = table(before, "expenditure")
            record("compensating_variation_percent", 100 * table(after, "compensating_variation") / spent)
            # Equation 56 weights the groups by trips times α.
            tilted = weight * self.demand.cells["price_coefficient"].to_numpy()[cells]
            for part in ("", "_single", "_multiple"):
                printed = table(after, f"compensating_variation{part}", tilted)[:, -1]
                result[f"compensating_variation{part}_as_printed", EVERYONE] = median(printed)
                if not part:
                    result["compensating_variation_percent_as_printed", EVERYONE] = median(100 * printed / spent[:, -1])
        return result

    def _prices(self, equilibrium: Equilibrium) -> Measures:
        """The change in the mean price of a market's single units, and of its multi-unit bundles."""
        demand, result = self.demand, {}
        bundles, counts = demand.distinct_bundles, (self.compared & equilibrium.solved) * demand.market_counts
        used = np.repeat(np.arange(len(counts)), counts)
        old, new = (demand.bundle_totals(prices)[bundles] for prices in (demand.prices, equilibrium.prices))
        market, single = demand.cell_market[demand.bundle_cell[bundles]], demand.bundle_units[bundles] == 1
        for name, kind in (("single", single), ("multiple", ~single)):
            count, before, after = (sums(market, kind * value, len(counts))[used] for value in (1, old, new))
            result[f"price_{name}_change", EVERYONE] = median((after - before) / count)
            result[f"price_{name}_percent", EVERYONE] = median(100 * (after / before - 1))
        return result
