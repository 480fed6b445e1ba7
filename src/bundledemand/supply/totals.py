"""Every measure of change over all solved markets together, weighted by trips. The paper has only medians."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.supply.industry import Equilibrium
from bundledemand.supply.interface import EVERYONE, BundleDemand
from bundledemand.supply.outcomes import Measures, as_matrix, changes_between

PARTS_OF_VARIATION = ["compensating_variation", "compensating_variation_single", "compensating_variation_multiple"]


def total_changes(
    demand: BundleDemand, groups: list[str], before: pd.DataFrame, after: pd.DataFrame, equilibrium: Equilibrium
) -> Measures:
    """The changes between two tables of `outcomes`, for each of `groups` and for everyone. Levels are per trip."""
    cells = demand.cells
    trips = cells["weight"].to_numpy() * (demand.market_sizes * equilibrium.solved)[demand.cell_market]
    counted = trips > 0
    members = [(cells["group"] == group).to_numpy() for group in groups]
    weights = np.column_stack([*(trips * member for member in members), trips])[counted]

    def means(frame: pd.DataFrame, weights: Floats) -> dict[str, Floats]:
        names, by_cell = as_matrix(frame)
        return dict(zip(names, by_cell[:, counted] @ weights / weights.sum(axis=0), strict=True))

    with np.errstate(divide="ignore", invalid="ignore"):
        result = _price_changes(demand, trips, equilibrium)
        old = means(before, weights)
        for measure, values in changes_between(old, means(after, weights), equilibrium.terms.is_taxed).items():
            for group, value in zip([*groups, EVERYONE], values, strict=True):
                result[measure, group] = float(value)

        # Equation 56 weights the groups by trips times α.
        tilted = means(after, (trips * cells["price_coefficient"].to_numpy())[counted])
        for part in PARTS_OF_VARIATION:
            result[f"{part}_as_printed", EVERYONE] = float(tilted[part])
        loss = tilted["compensating_variation"] / old["expenditure"][-1]
        result["compensating_variation_percent_as_printed", EVERYONE] = float(100 * loss)
    return result


def _price_changes(demand: BundleDemand, trips: Floats, equilibrium: Equilibrium) -> Measures:
    """What the observed purchases of single units, and of several, would cost more."""
    probability, _ = demand.choose(np.zeros(len(demand.bundle_cell)))
    purchases = probability * trips[demand.bundle_cell]
    old = demand.bundle_totals(demand.prices)
    change = demand.bundle_totals(equilibrium.prices) - old
    single = demand.bundle_units == 1
    result = {}
    for name, of_size in (("single", single), ("multiple", ~single)):
        chosen = of_size & (purchases > 0)
        dearer = purchases[chosen] @ change[chosen]
        result[f"price_{name}_change", EVERYONE] = float(dearer / purchases[chosen].sum())
        result[f"price_{name}_percent", EVERYONE] = float(100 * dearer / (purchases[chosen] @ old[chosen]))
    return result
