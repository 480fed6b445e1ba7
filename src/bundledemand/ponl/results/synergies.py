"""Demand synergies: Γ of equation 12, and γ, the part that quantity discounts do not explain (equation 24)."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, take
from bundledemand.markets.labels import format_bundles
from bundledemand.ponl.model.model import PonlModel


def synergy_values(model: PonlModel, price_coefficient: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """Γ and γ for every bundle, NaN for those with a product that the cell never buys alone."""
    choices = model.choices
    single = np.where(model.bought_alone[choices.nest_cell, choices.nest_product], choices.nest_single, -1)
    price = model.bundle_prices
    synergy = delta - choices.over_units(take(delta, single))
    surcharge = price - choices.over_units(take(price, single))
    return synergy, synergy + price_coefficient[model.cell_group[choices.bundle_cell]] * surcharge


def bundle_frame(model: PonlModel) -> pd.DataFrame:
    """Market, group, label and size of every bundle in the choice sets."""
    choices, tables = model.choices, model.tables
    product = choices.nest_product[choices.graph.edge_nest]
    frame = tables.markets[["market", "group"]].iloc[choices.bundle_cell].reset_index(drop=True)
    frame["bundle"] = format_bundles(choices.edge_bundle, tables.product_names[product], choices.edge_units)
    return frame.assign(units=choices.bundle_units)


def synergy_frame(model: PonlModel, price_coefficient: Floats, delta: Floats) -> pd.DataFrame:
    """One row per market, group and multi-unit bundle."""
    choices = model.choices
    producer = model.tables.products["producer"].factorize()[0][choices.nest_product[choices.graph.edge_nest]]
    pairs = np.unique(choices.edge_bundle * (producer.max() + 1) + producer)
    synergy, net = synergy_values(model, price_coefficient, delta)
    frame = bundle_frame(model).assign(
        products=np.diff(choices.graph.bundle_edges),
        producers=np.bincount(pairs // (producer.max() + 1)),
        utility=delta,
        synergy=synergy,
        net_synergy=net,
    )
    return frame.iloc[_in_order(frame)].reset_index(drop=True)


def synergy_order(model: PonlModel) -> Ints:
    """The bundle in each row of `synergy_frame`."""
    return _in_order(bundle_frame(model))


def _in_order(bundles: pd.DataFrame) -> Ints:
    return bundles[bundles["units"] > 1].sort_values(["market", "group", "bundle"]).index.to_numpy()
