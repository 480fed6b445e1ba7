"""Which offers each estimator learns from."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.multiplicative import without_empty_levels
from bundledemand.markets.checks import ELSEWHERE
from bundledemand.ponl.model.estimators import Rows
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.offer_counts import FEWEST_IN_NEST

# The units that the sample flow counts, and its reasons for leaving out an incomplete row.
SINGLE_UNITS = "single units"
OFFERS = "offers"
PRODUCTS_BOUGHT = "products bought"
NO_INSTRUMENT = "an instrument is missing"
NO_CHARACTERISTIC = "a characteristic is missing"
# The fixed effect of each market and group.
CELL = "cell"


class Observations(NamedTuple):
    """The rows of an estimation, each an offer (a product and its units) in a cell."""

    cell: Ints
    product: Ints
    units: Ints

    @classmethod
    def single_units(cls, wanted: Flags) -> Self:
        """From a matrix of cells by products."""
        cell, product = np.nonzero(wanted)
        return cls(cell, product, np.ones_like(cell))

    def pick(self, chosen: Ints | Flags) -> Self:
        return type(self)(self.cell[chosen], self.product[chosen], self.units[chosen])

    def price_rows(self, model: PonlModel) -> Ints:
        return model.tables.price_rows(model.tables.cell_market[self.cell], self.product, self.units)

    def excluded(self, model: PonlModel) -> Floats:
        """The excluded instruments: the product's, then the offer's price elsewhere if the tables have it."""
        tables = model.tables
        of_product = model.instruments_of(tables.cell_market[self.cell], self.product)
        if ELSEWHERE not in tables.prices:
            return of_product
        return np.column_stack([of_product, tables.prices[ELSEWHERE].to_numpy()[self.price_rows(model)]])

    def kinds(self, model: PonlModel, by_product: bool = True) -> Ints:
        """A number for each offer and group, or for each size and group."""
        offer = self.product * (self.units.max() + 1) + self.units if by_product else self.units
        return pd.factorize(offer * len(model.groups) + model.cell_group[self.cell], sort=True)[0]

    def effect_codes(self, model: PonlModel) -> list[Ints]:
        """Each row's level of each fixed effect, or a constant if there are none. Sizes always differ in level.

        With the category nest, an effect for each cell takes the place of those for stores and periods.
        """
        effects: list[str] = list(model.specification.fixed_effects)
        if model.has_category_nest:
            effects = [name for name in effects if name == "product_group"] + [CELL]
        codes = [self.kinds(model) if name == "product_group" else self._levels(model, name) for name in effects]
        if "product_group" not in effects and self.units.max() > 1:
            codes.append(self.kinds(model, by_product=False))
        return codes or [np.zeros_like(self.cell)]

    def cluster_codes(self, model: PonlModel) -> Ints | None:
        """Each row's cluster, or None if each row is its own."""
        level = model.specification.cluster
        if level == "none":
            return None
        if level == "product_period":
            return self._levels(model, "period") * len(model.tables.products) + self.product
        return self._levels(model, level)

    def estimable(self, model: PonlModel) -> Flags:
        """For moments in levels: the rows whose fixed effects all have a sale."""
        sold = model.choices.pure(self.cell, self.product, self.units) >= 0
        return without_empty_levels([*self.effect_codes(model), self.kinds(model)], sold)

    def _levels(self, model: PonlModel, column: str) -> Ints:
        if column == CELL:
            return self.cell
        return model.tables.markets[column].factorize()[0][self.cell]


def observations(model: PonlModel, flow: Flow) -> Observations:
    """The rows of the model's estimator. `flow` counts those that are left out."""
    select, unit = SELECTIONS[model.traits.rows]
    rows = _complete(model, select(model, flow), unit, flow)
    if not model.traits.in_levels:
        return rows
    kept = rows.estimable(model)
    places = "or the market and group" if model.has_category_nest else "store or period"
    flow.count(unit, f"never sold in the product and group, {places}", len(kept), dropped=(~kept).sum())
    return rows.pick(kept)


def _complete(model: PonlModel, rows: Observations, unit: str, flow: Flow) -> Observations:
    """The rows that have all instruments and characteristics."""
    needed = {NO_INSTRUMENT: rows.excluded(model), NO_CHARACTERISTIC: model.characteristics[rows.price_rows(model)]}
    gaps = {reason: np.asarray(np.isnan(columns).any(axis=1)) for reason, columns in needed.items()}
    kept = _without(gaps, len(rows.cell), unit, flow)
    if not kept.any():
        lacking = " or ".join(reason for reason, rows_with_gap in gaps.items() if rows_with_gap.any())
        raise NotApplicable(
            f"No {unit.removesuffix('s')} that was sold has all instruments and characteristics: in each, {lacking}. "
            "Fill in the column that has the gaps, or do without it."
        )
    return rows.pick(kept)


def _without(exclusions: dict[str, Flags], rows: int, unit: str, flow: Flow) -> Flags:
    """The rows that no reason excludes. Each of the others is counted under its first reason."""
    kept = np.ones(rows, dtype=bool)
    for reason, unwanted in exclusions.items():
        flow.count(unit, reason, int(kept.sum()), dropped=(kept & unwanted).sum())
        kept &= ~unwanted
    return kept


def _sold_single_units(model: PonlModel, flow: Flow) -> Observations:
    offered = int(model.on_offer.sum())
    sold = int(model.bought_alone.sum())
    flow.count(SINGLE_UNITS, "on offer, but not bought by the group", offered, dropped=offered - sold)
    return Observations.single_units(model.bought_alone)


def _priced_single_units(model: PonlModel, flow: Flow) -> Observations:
    """Prices that exist only where something was sold would select on the outcome, and are refused."""
    tables = model.tables
    product = model.choices.nest_product
    # A product that has no single unit anywhere is left out whatever it sells, which selects nothing.
    has_single_unit = model.on_offer.sum(axis=0) > 0
    unpriced = ~model.on_offer[model.choices.nest_cell, product] & has_single_unit[product]
    sold_in_market = np.zeros((len(tables.market_names), len(tables.products)), dtype=bool)
    np.logical_or.at(sold_in_market, tables.cell_market, model.bought_alone)
    priced_but_unsold = model.on_offer & ~sold_in_market[tables.cell_market]
    if unpriced.any() and not priced_but_unsold.any():
        raise _needs_prices(model, SINGLE_UNITS)
    flow.flag(unpriced, PRODUCTS_BOUGHT, "the single unit has no price")
    return Observations.single_units(model.on_offer)


def _priced_offers(model: PonlModel, flow: Flow) -> Observations:
    counts = model.offer_counts
    kept = _without(counts.exclusions, len(counts.cell), OFFERS, flow)
    if not kept.any():
        raise _needs_prices(model, OFFERS)
    thin = (counts.mean_nest_count[kept] < FEWEST_IN_NEST) & model.tables.counted
    flow.flag(thin, OFFERS, "bought too rarely, but among the group's largest products")
    return Observations(counts.cell, counts.product, counts.units).pick(kept)


def _needs_prices(model: PonlModel, unit: str) -> NotApplicable:
    label = model.traits.label
    return NotApplicable(
        f"{label[0].upper()}{label[1:]} needs the prices of {unit} that were not sold, and the table prices lists "
        "none. Add their shelf prices, or use estimator=c2sls if nearly all single units sell in every market."
    )


# For each kind of rows: what selects them, and what the sample flow calls them.
SELECTIONS = {
    Rows.SOLD_SINGLE_UNITS: (_sold_single_units, SINGLE_UNITS),
    Rows.PRICED_SINGLE_UNITS: (_priced_single_units, SINGLE_UNITS),
    Rows.PRICED_OFFERS: (_priced_offers, OFFERS),
}
