"""Which offers each estimator learns from."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, take
from bundledemand.core.errors import NotApplicable
from bundledemand.core.flow import Flow
from bundledemand.econometrics.multiplicative import without_empty_levels
from bundledemand.markets.checks import ELSEWHERE
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.offer_counts import FEWEST_IN_NEST

SINGLE_UNITS, OFFERS = "single units", "offers"


class Observations(NamedTuple):
    """One element per cell and offer."""

    cell: Ints
    product: Ints
    units: Ints

    @classmethod
    def single_units(cls, wanted: Flags) -> Self:
        """From a matrix of cells by products."""
        cell, product = np.nonzero(wanted)
        return cls(cell, product, np.ones_like(cell))

    def pick(self, chosen: Ints | Flags) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def price_rows(self, model: PonlModel) -> Ints:
        return model.tables.price_rows(model.tables.cell_market[self.cell], self.product, self.units)

    def excluded(self, model: PonlModel) -> Floats:
        tables = model.tables
        of_product = take(tables.instrument_values, tables.instrument_rows(tables.cell_market[self.cell], self.product))
        if ELSEWHERE not in tables.prices:
            return of_product
        return np.column_stack([of_product, tables.prices[ELSEWHERE].to_numpy()[self.price_rows(model)]])

    def kinds(self, model: PonlModel, by_product: bool = True) -> Ints:
        """A number for each offer and group, or for each size and group."""
        offer = self.product * by_product * (self.units.max() + 1) + self.units
        return pd.factorize(offer * len(model.groups) + model.cell_group[self.cell], sort=True)[0]

    def effect_codes(self, model: PonlModel) -> list[Ints]:
        """Each row's level of each fixed effect, or a constant if there are none. Sizes always differ in level."""
        codes = {name: model.tables.markets[name].factorize()[0][self.cell] for name in ("store", "period")}
        codes["product_group"] = self.kinds(model)
        listed = [codes[name] for name in model.specification.fixed_effects]
        if "product_group" not in model.specification.fixed_effects and self.units.max() > 1:
            listed.append(self.kinds(model, by_product=False))
        return listed or [np.zeros_like(self.cell)]

    def cluster_codes(self, model: PonlModel) -> Ints | None:
        level, markets = model.specification.cluster, model.tables.markets
        if level == "product_period":
            return markets["period"].factorize()[0][self.cell] * len(model.tables.products) + self.product
        return None if level == "none" else markets[level].factorize()[0][self.cell]

    def estimable(self, model: PonlModel) -> Flags:
        """For moments in levels: the rows whose fixed effects all have a sale."""
        return without_empty_levels([*self.effect_codes(model), self.kinds(model)], model.choices.pure(*self) >= 0)


def observations(model: PonlModel, flow: Flow) -> Observations:
    """Those of the model's estimator."""
    if model.estimator == "c2sls":
        offered, sold = int(model.on_offer.sum()), int(model.bought_alone.sum())
        flow.count(SINGLE_UNITS, "on offer, but not bought by the group", offered, dropped=offered - sold)
        return _complete(model, Observations.single_units(model.bought_alone), SINGLE_UNITS, flow)
    if model.estimator == "zero_robust":
        _require_prices(model, flow)
        rows, unit = Observations.single_units(model.on_offer), SINGLE_UNITS
    else:
        rows, unit = _all_offers(model, flow), OFFERS
    rows = _complete(model, rows, unit, flow)
    kept = rows.estimable(model)
    flow.count(unit, "never sold in the product and group, store or period", len(kept), (~kept).sum())
    return rows.pick(kept)


def _complete(model: PonlModel, rows: Observations, unit: str, flow: Flow) -> Observations:
    kept = np.ones(len(rows.cell), dtype=bool)
    for reason, values in (
        ("an instrument is missing", rows.excluded(model)),
        ("a characteristic is missing", model.characteristics[rows.price_rows(model)]),
    ):
        missing = np.isnan(values).any(axis=1) & kept
        flow.count(unit, reason, int(kept.sum()), dropped=missing.sum())
        kept = kept & ~missing
    if not kept.any():
        raise NotApplicable(f"No {unit[:-1]} that was sold has all instruments and characteristics.")
    return rows.pick(kept)


def _require_prices(model: PonlModel, flow: Flow) -> None:
    """Prices that exist only where something was sold would select on the outcome."""
    choices, tables = model.choices, model.tables
    unpriced = ~model.on_offer[choices.nest_cell, choices.nest_product]
    sold = np.zeros((len(tables.market_names), len(tables.products)), dtype=bool)
    np.logical_or.at(sold, tables.cell_market, model.bought_alone)
    if unpriced.any() and not (model.on_offer & ~sold[tables.cell_market]).any():
        raise NotApplicable(
            "The zero-robust estimator needs the prices of single units that were not sold, and the table prices "
            "lists none. Add their shelf prices."
        )
    flow.flag(unpriced, "products bought", "the single unit has no price")


def _all_offers(model: PonlModel, flow: Flow) -> Observations:
    counts = model.offer_counts
    kept = np.ones(len(counts.cell), dtype=bool)
    for reason, unwanted in counts.exclusions.items():
        flow.count(OFFERS, reason, int(kept.sum()), dropped=(kept & unwanted).sum())
        kept &= ~unwanted
    if not kept.any():
        raise NotApplicable(
            "The all-offer estimator needs the prices of offers that were not sold, and the table prices lists "
            "none. Add their shelf prices."
        )
    thin = (counts.mean_nest_count[kept] < FEWEST_IN_NEST) & model.tables.counted
    flow.flag(thin, OFFERS, "bought too rarely, but among the group's largest products")
    return Observations(counts.cell, counts.product, counts.units).pick(kept)
