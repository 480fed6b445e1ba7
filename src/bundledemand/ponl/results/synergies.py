"""Demand synergies: Γ of equation 12, and γ, the part that quantity discounts do not explain (equation 24)."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, take
from bundledemand.markets.labels import format_bundles
from bundledemand.ponl.model.model import PonlModel


def synergy_values(model: PonlModel, price_coefficient: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """Γ and γ for every bundle, NaN for those with a product that the cell never buys alone."""
    choices = model.choices
    single_unit = np.where(model.bought_alone[choices.nest_cell, choices.nest_product], choices.nest_single, -1)
    synergy = delta - choices.over_units(take(delta, single_unit))
    surcharge = model.bundle_prices - choices.over_units(take(model.bundle_prices, single_unit))
    alpha = price_coefficient[model.cell_group[choices.bundle_cell]]
    return synergy, synergy + alpha * surcharge


def bundle_frame(model: PonlModel) -> pd.DataFrame:
    """Market, group, label and size of every bundle in the choice sets."""
    choices = model.choices
    product_names = model.tables.product_names[choices.nest_product[choices.graph.edge_nest]]
    labels = format_bundles(choices.edge_bundle, product_names, choices.edge_units)
    cells = model.tables.markets[["market", "group"]].iloc[choices.bundle_cell].reset_index(drop=True)
    return cells.assign(bundle=labels, units=choices.bundle_units)


def synergy_frame(model: PonlModel, price_coefficient: Floats, delta: Floats) -> pd.DataFrame:
    """One row per market, group and multi-unit bundle."""
    synergy, net_synergy = synergy_values(model, price_coefficient, delta)
    frame = bundle_frame(model).assign(
        products=np.diff(model.choices.graph.bundle_edges),
        producers=_producer_counts(model),
        utility=delta,
        synergy=synergy,
        net_synergy=net_synergy,
    )
    return frame.iloc[_in_order(frame)].reset_index(drop=True)


def synergy_order(model: PonlModel) -> Ints:
    """The bundle in each row of `synergy_frame`."""
    return _in_order(bundle_frame(model))


def _producer_counts(model: PonlModel) -> Ints:
    """How many producers each bundle has."""
    choices = model.choices
    product_producer, producers = model.tables.products["producer"].factorize()
    edge_producer = product_producer[choices.nest_product[choices.graph.edge_nest]]
    pairs = np.unique(choices.edge_bundle * len(producers) + edge_producer)
    return np.bincount(pairs // len(producers))


def _in_order(bundles: pd.DataFrame) -> Ints:
    return bundles[bundles["units"] > 1].sort_values(["market", "group", "bundle"]).index.to_numpy()
