"""The outcomes of Appendix H.4, per shopping trip, and their medians over markets."""

import warnings
from itertools import product

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.supply.comparison import comparison_of
from bundledemand.supply.industry import Equilibrium
from bundledemand.supply.interface import EVERYONE, BundleDemand, sizes_of

Measures = dict[tuple[str, str], float]
NOT_OUTCOMES = ["market", "group", "weight", "solved"]
# The level of these rests on the model's form far outside the observed prices, so no change is a percentage of it.
WITHOUT_PERCENT = ("consumer_surplus", "welfare")


def outcomes(demand: BundleDemand, equilibrium: Equilibrium, external_costs: Floats | None = None) -> pd.DataFrame:
    """One row per cell. Compensating variation is positive when households lose.

    `price_rise` is how much more the observed purchases would cost, and `tax_in_full` what the taxes would add to them
    if they were passed on in full. With each offer's `external_costs`, there are `externality` and `welfare` too.
    """
    after = equilibrium.terms.demand_from(demand)
    change = demand.bundle_totals(equilibrium.prices - demand.prices)
    probability, surplus = after.choose(change)
    probability_before, surplus_before = demand.choose(np.zeros(len(change)))
    _, surplus_singles_only = after.choose(change * (demand.bundle_units == 1))

    def per_trip(by_bundle: Floats) -> Floats:
        return sums(demand.bundle_cell, by_bundle, len(demand.cells))

    columns: dict[str, Floats | Flags] = {
        name: per_trip(probability * amount) for name, amount in _amounts(demand, equilibrium).items()
    }
    columns["price_rise"] = per_trip(probability_before * change)
    columns["compensating_variation"] = surplus_before - surplus
    columns["compensating_variation_single"] = surplus_before - surplus_singles_only
    columns["compensating_variation_multiple"] = surplus_singles_only - surplus
    columns["solved"] = equilibrium.solved[demand.cell_market]

    in_full = np.where(equilibrium.terms.withdrawn, 0, equilibrium.terms.taxes_on(demand.prices))
    columns["tax_in_full"] = per_trip(probability_before * demand.bundle_totals(in_full))
    columns["consumer_surplus"] = surplus
    if external_costs is not None:
        columns["externality"] = per_trip(probability * demand.bundle_totals(external_costs))
        columns["welfare"] = surplus + columns["profit"] + columns["tax_revenue"] - columns["externality"]
    columns |= _profits_by_producer(demand, probability, equilibrium)
    return demand.cells[["market", "group", "weight"]].join(pd.DataFrame(columns, index=demand.cells.index))


def _profits_by_producer(demand: BundleDemand, probability: Floats, equilibrium: Equilibrium) -> dict[str, Floats]:
    """The profit on the products that each producer has today, whoever earns it under the scenario."""
    producer, names = demand.offers["producer"].factorize(sort=True)
    bundle, offer = demand.contents
    cells = len(demand.cells)
    earned = probability[bundle] * equilibrium.margins[offer]
    profit = sums(producer[offer] * cells + demand.bundle_cell[bundle], earned, len(names) * cells)
    return dict(zip((f"profit[{name}]" for name in names), profit.reshape(len(names), cells), strict=True))


def quantities(demand: BundleDemand, equilibrium: Equilibrium) -> Floats:
    """How often each offer is bought, per trip in its market."""
    bought = _probabilities(demand, equilibrium) * demand.cells["weight"].to_numpy()[demand.bundle_cell]
    bundle, offer = demand.contents
    return sums(offer, bought[bundle], len(demand.prices))


def _amounts(demand: BundleDemand, equilibrium: Equilibrium) -> dict[str, Floats | Ints | int]:
    """What one purchase of each bundle adds to each outcome."""
    units = demand.bundle_units
    sizes = sizes_of(demand.offers)
    volume = demand.bundle_totals(sizes)
    single = units == 1
    margin = demand.bundle_totals(equilibrium.margins)
    amounts: dict[str, Floats | Ints | int] = {
        "purchase_probability": 1,
        "units": units,
        "units_single": np.where(single, units, 0),
        "units_multiple": np.where(single, 0, units),
        "volume": volume,
        "volume_single": np.where(single, volume, 0),
        "volume_multiple": np.where(single, 0, volume),
        "expenditure": demand.bundle_totals(equilibrium.prices),
        "profit": margin,
        "profit_single": np.where(single, margin, 0),
        "profit_multiple": np.where(single, 0, margin),
        "tax_revenue": demand.bundle_totals(equilibrium.tax),
    }
    if "sugar_oz" in demand.offers and demand.offers["sugar_oz"].notna().all():
        sugar = demand.offers["sugar_oz"].to_numpy()
        sugary_units = demand.bundle_totals(np.where(sugar > 0, demand.offers["units"], 0))
        amounts["sugar_oz"] = demand.bundle_totals(sugar)
        amounts["units_sugary"] = sugary_units
        amounts["units_other"] = units - sugary_units
        amounts["volume_sugary"] = demand.bundle_totals(np.where(sugar > 0, sizes, 0))
        amounts["volume_other"] = demand.bundle_totals(np.where(sugar > 0, 0, sizes))
    return amounts


def sugar_bought(demand: BundleDemand, equilibrium: Equilibrium) -> Floats:
    """The outcome `sugar_oz` alone, by cell."""
    sugar = demand.bundle_totals(demand.offers["sugar_oz"].to_numpy())
    return sums(demand.bundle_cell, _probabilities(demand, equilibrium) * sugar, len(demand.cells))


def _probabilities(demand: BundleDemand, equilibrium: Equilibrium) -> Floats:
    change = demand.bundle_totals(equilibrium.prices - demand.prices)
    probability, _ = equilibrium.terms.demand_from(demand).choose(change)
    return probability


def median(values: Floats) -> float:
    """The median of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _medians(table: Floats) -> Floats:
    """The `median` of each column, all at once."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(np.where(np.isfinite(table), table, np.nan), axis=0)


class Medians:
    """Medians over the markets that `comparison_of` chooses: the paper's set T0, unless that is empty.

    Attributes:
        groups: the groups that buy anything.
        compared: whether each market is among those chosen.
        where: what those markets have in common, in words.
        warnings: the notices about them, which also say why any medians are blank.
    """

    def __init__(self, demand: BundleDemand) -> None:
        self.demand = demand
        comparison = comparison_of(demand)
        self.groups = comparison.groups
        self.compared = comparison.markets
        self.where = comparison.where
        self.warnings = comparison.warnings
        # Cells are ordered by market and then by group, so this has a row per market and a column per group.
        self._cells: Ints = np.flatnonzero(comparison.cells).reshape(-1, len(self.groups))

    def by_group(self, frame: pd.DataFrame, column: str) -> dict[str, float]:
        """Each group's median of a column, in a frame that also has the columns market and group."""
        markets = self.demand.cells["market"].to_numpy()[self._cells[:, 0]]
        counted = np.repeat(markets, self.demand.market_counts[self.compared])
        rows = frame.merge(pd.DataFrame({"market": pd.array(counted, dtype=frame["market"].dtype)}))
        return {group: median(rows.loc[rows["group"] == group, column].to_numpy()) for group in self.groups}

    def percent_change(self, before: Floats, after: Floats, equilibrium: Equilibrium) -> float:
        """The median change in one outcome, which is given by cell, for all households."""
        cells = self._solved_cells(equilibrium)
        weight = self.demand.cells["weight"].to_numpy()[cells]
        with np.errstate(divide="ignore", invalid="ignore"):
            return median(_percent((before[cells] * weight).sum(axis=1), (after[cells] * weight).sum(axis=1)))

    def changes(self, before: pd.DataFrame, after: pd.DataFrame, equilibrium: Equilibrium) -> Measures:
        """The median changes between two tables of `outcomes`, over the compared markets that were solved."""
        cells = self._solved_cells(equilibrium)
        weight = before["weight"].to_numpy()[cells]
        with np.errstate(divide="ignore", invalid="ignore"):
            result = self._price_changes(equilibrium)
            old = _by_market(before, cells, weight)
            new = _by_market(after, cells, weight)
            changes = changes_between(old, new, equilibrium.terms.is_taxed)
            keys = product(changes, [*self.groups, EVERYONE])
            result.update(zip(keys, _medians(np.hstack(list(changes.values()))).tolist(), strict=True))

            # Equation 56 weights the groups by trips times α.
            tilted = weight * self.demand.cells["price_coefficient"].to_numpy()[cells]
            loss = _mean(after["compensating_variation"].to_numpy()[cells], tilted)
            spent = _mean(before["expenditure"].to_numpy()[cells], weight)
            result["compensating_variation_as_printed", EVERYONE] = median(loss)
            result["compensating_variation_percent_as_printed", EVERYONE] = median(100 * loss / spent)
            for part in ("compensating_variation_single", "compensating_variation_multiple"):
                result[f"{part}_as_printed", EVERYONE] = median(_mean(after[part].to_numpy()[cells], tilted))
        return result

    def _solved_cells(self, equilibrium: Equilibrium) -> Ints:
        """The cells of the solved and compared markets, with a market's row as often as it counts."""
        return np.repeat(self._cells, (equilibrium.solved * self.demand.market_counts)[self.compared], axis=0)

    def _price_changes(self, equilibrium: Equilibrium) -> Measures:
        """The change in the mean price of a market's single units, and of its multi-unit bundles."""
        demand = self.demand
        times = (self.compared & equilibrium.solved) * demand.market_counts
        used = np.repeat(np.arange(len(times)), times)
        bundles = demand.distinct_bundles
        market = demand.cell_market[demand.bundle_cell[bundles]]
        single = demand.bundle_units[bundles] == 1
        old = demand.bundle_totals(demand.prices)[bundles]
        new = demand.bundle_totals(equilibrium.prices)[bundles]

        result = {}
        for name, chosen in (("single", single), ("multiple", ~single)):
            count = sums(market, chosen, len(times))[used]
            before = sums(market, chosen * old, len(times))[used]
            after = sums(market, chosen * new, len(times))[used]
            result[f"price_{name}_change", EVERYONE] = median((after - before) / count)
            result[f"price_{name}_percent", EVERYONE] = median(_percent(before, after))
        return result


def _by_market(frame: pd.DataFrame, cells: Ints, weight: Floats) -> dict[str, Floats]:
    """Each outcome as a table with a row for each market, and a column for each group and then for all households."""
    names, by_cell = as_matrix(frame)
    by_group = by_cell[:, cells]
    of_all = (by_group * weight).sum(axis=2) / weight.sum(axis=1)
    return dict(zip(names, np.dstack([by_group, of_all]), strict=True))


def as_matrix(frame: pd.DataFrame) -> tuple[pd.Index, Floats]:
    """The names in a table of `outcomes`, and their values as outcomes by cells."""
    values = frame.drop(columns=NOT_OUTCOMES)
    return values.columns, values.to_numpy(dtype=float).T


def changes_between(old: dict[str, Floats], new: dict[str, Floats], is_taxed: bool) -> dict[str, Floats]:
    """Each measure of change, from the outcomes before and after. Those that start at zero are their own change."""
    changes = {}
    for outcome in old:
        if outcome.startswith(("compensating_variation", "tax_revenue", "price_rise")):
            changes[outcome] = new[outcome]
        elif outcome == "tax_in_full":
            if is_taxed:
                changes["pass_through"] = new["price_rise"] / new[outcome]
        else:
            changes[f"{outcome}_change"] = new[outcome] - old[outcome]
            if outcome not in WITHOUT_PERCENT:
                changes[f"{outcome}_percent"] = _percent(old[outcome], new[outcome])
    for quantity in ("units", "volume"):
        old_size = old[quantity] / old["purchase_probability"]
        new_size = new[quantity] / new["purchase_probability"]
        changes[f"{quantity}_per_purchase_percent"] = _percent(old_size, new_size)
    changes["price_percent"] = 100 * new["price_rise"] / old["expenditure"]
    changes["compensating_variation_percent"] = 100 * new["compensating_variation"] / old["expenditure"]
    return changes


def _mean(values: Floats, weight: Floats) -> Floats:
    """The weighted mean over each market's groups."""
    return (values * weight).sum(axis=1) / weight.sum(axis=1)


def _percent(old: Floats, new: Floats) -> Floats:
    return 100 * (new / old - 1)
