"""The simulated households over which shares are integrated."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.seeds import stream
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.text import column_name

DRAWS_PER_KIND = 16


class Households(NamedTuple):
    """Markets (or one, for all) × households, by normal draws and by demographic traits."""

    weight: Floats
    normals: Floats
    traits: Floats


def draw_households(
    data: ProductShares, dimensions: int, traits: list[str], draws: int, seed: int, balanced: bool, repeat: int = 0
) -> Households:
    """Scrambled Sobol points, the same in every market. The first coordinate picks a row of the demographics.

    `balanced` normals come in opposite pairs, and have exact second moments within each kind of household.
    """
    if not dimensions and not traits:
        return Households(np.ones((1, 1)), np.zeros((1, 1, 0)), np.zeros((1, 1, 0)))
    copies = 1 + (balanced and dimensions > 0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        sobol = qmc.Sobol(1 + dimensions, seed=stream(seed, "households", *[repeat] * bool(repeat)))
        points = sobol.random(-(-draws // copies))
    normals, rank = ndtri(points[:, 1:].clip(1e-9, 1 - 1e-9)), points[:, 0].argsort().argsort()
    parts = _kinds(data, traits, balanced)
    least = (DRAWS_PER_KIND // 2 if dimensions else 1) if balanced else DRAWS_PER_KIND
    weights, chosen = zip(*(_assign(rows, points[:, 0], rank, least) for rows in parts), strict=True)
    if copies > 1:
        kinds = max(map(len, parts))
        kind = rank * (kinds if kinds * least <= len(rank) else 1) // len(rank)
        for number in np.unique(kind):
            normals[kind == number] = _standardised(normals[kind == number])
        normals = np.vstack([normals, -normals])
    return Households(np.tile(weights, copies) / copies, normals[None], np.tile(chosen, (1, copies, 1)))


def _standardised(normals: Floats) -> Floats:
    """With the second moments I, or just its diagonal if there are too few rows."""
    moments = normals.T @ normals / len(normals)
    if len(normals) < 1.5 * len(moments):
        return normals / np.sqrt(np.diag(moments))
    values, vectors = np.linalg.eigh(moments)
    return normals @ (vectors / np.sqrt(values)) @ vectors.T


def _kinds(data: ProductShares, traits: list[str], merged: bool) -> list[Floats]:
    """Rows of weight and `traits` for each market, or for all. Rows that are equal in the traits may be `merged`."""
    table, traits = data.demographics, [column_name(trait) for trait in traits]
    if not traits:
        return [np.ones((1, 1))]
    for trait in traits:
        if table is None or trait not in table:
            known = [] if table is None else table.columns
            raise InputError(f"{data.files['demographics']}: there is no trait '{trait}'. {suggestion(trait, known)}")
    assert table is not None
    if merged:
        table = table.groupby([*table.filter(["market"]), *dict.fromkeys(traits)], as_index=False)["weight"].sum()
    values = table[["weight", *traits]].to_numpy(dtype=float)
    if "market" not in table:
        return [values]
    market = table["market"].factorize(sort=True)[0]
    return np.split(values[market.argsort(kind="stable")], np.bincount(market).cumsum()[:-1])


def _assign(rows: Floats, position: Floats, rank: Ints, least: int) -> tuple[Floats, Floats]:
    """Each household's weight and traits.

    Kinds of household that can each have `least` draws share them equally and are reweighted, so that their weights
    are exact. More kinds are sampled by their weights.
    """
    share, values = rows[:, 0] / rows[:, 0].sum(), rows[:, 1:]
    if len(rows) * least <= len(position):
        kind = rank * len(rows) // len(position)
        return (share / np.bincount(kind))[kind], values[kind]
    kind = np.searchsorted(share.cumsum(), position).clip(max=len(rows) - 1)
    return np.full(len(position), 1 / len(position)), values[kind]
