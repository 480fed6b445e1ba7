"""The simulated households over which shares are integrated."""

import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.seeds import stream
from bundledemand.markets.shares import ProductShares

DRAWS_PER_KIND = 16


class Households(NamedTuple):
    """The households of each market. Each array may have one market in front, to stand for all.

    Attributes:
        weight: Markets × households.
        normals: Markets × households × standard normal draws.
        traits: Markets × households × demographic traits.
    """

    weight: Floats
    normals: Floats
    traits: Floats


class HouseholdKinds(NamedTuple):
    """One market's households or kinds of household: the `weight` of each, and a row of its `traits`."""

    weight: Floats
    traits: Floats


def draw_households(
    data: ProductShares, dimensions: int, traits: list[str], draws: int, seed: int, balanced: bool, repeat: int = 0
) -> Households:
    """Households from scrambled Sobol points, which are the same in every market.

    The first coordinate picks a row of the demographics, and the other `dimensions` give the normals. `balanced`
    normals come in opposite pairs, and have exact second moments within each kind of household.
    """
    if not dimensions and not traits:
        return Households(np.ones((1, 1)), np.zeros((1, 1, 0)), np.zeros((1, 1, 0)))
    paired = balanced and dimensions > 0
    rng = stream(seed, "households", repeat) if repeat else stream(seed, "households")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        points = qmc.Sobol(1 + dimensions, seed=rng).random(math.ceil(draws / 2) if paired else draws)
    position = points[:, 0]
    rank = position.argsort().argsort()
    normals = ndtri(points[:, 1:].clip(1e-9, 1 - 1e-9))

    if paired:
        least = DRAWS_PER_KIND // 2
    elif balanced:
        least = 1
    else:
        least = DRAWS_PER_KIND
    markets = _kinds_by_market(data, traits, merged=balanced)
    assigned = [_assign(kinds, position, rank, least) for kinds in markets]
    weight = np.array([market.weight for market in assigned])
    chosen = np.array([market.traits for market in assigned])
    if not paired:
        return Households(weight, normals[None], chosen)

    most_kinds = max(len(kinds.weight) for kinds in markets)
    strata = most_kinds if most_kinds * least <= len(rank) else 1
    stratum = rank * strata // len(rank)
    for number in range(strata):
        normals[stratum == number] = _standardised(normals[stratum == number])
    return Households(np.tile(weight, 2) / 2, np.vstack([normals, -normals])[None], np.tile(chosen, (1, 2, 1)))


def _standardised(normals: Floats) -> Floats:
    """With the second moments I, or just its diagonal if there are too few rows."""
    moments = normals.T @ normals / len(normals)
    if len(normals) < 1.5 * len(moments):
        return normals / np.sqrt(np.diag(moments))
    values, vectors = np.linalg.eigh(moments)
    return normals @ (vectors / np.sqrt(values)) @ vectors.T


def _kinds_by_market(data: ProductShares, traits: list[str], merged: bool) -> list[HouseholdKinds]:
    """The demographics of each market, or of all at once. Rows that are equal in the `traits` may be `merged`."""
    if not traits:
        return [HouseholdKinds(np.ones(1), np.ones((1, 0)))]
    table = pd.DataFrame() if data.demographics is None else data.demographics
    for trait in traits:
        if trait not in table:
            raise InputError(
                f"{data.files['demographics']}: there is no trait '{trait}'. {suggestion(trait, table.columns)}"
            )
    if merged:
        keys = [*table.filter(["market"]), *dict.fromkeys(traits)]
        table = table.groupby(keys, as_index=False)["weight"].sum()
    weight = table["weight"].to_numpy(dtype=float)
    values = table[traits].to_numpy(dtype=float)
    if "market" not in table:
        return [HouseholdKinds(weight, values)]
    market, _ = table["market"].factorize(sort=True)
    rows_by_market = np.split(market.argsort(kind="stable"), np.bincount(market).cumsum()[:-1])
    return [HouseholdKinds(weight[rows], values[rows]) for rows in rows_by_market]


def _assign(kinds: HouseholdKinds, position: Floats, rank: Ints, least: int) -> HouseholdKinds:
    """Each simulated household's weight and traits, from its `position` in (0, 1) and the `rank` of that.

    Kinds of household that can each have `least` draws share them equally and are reweighted, so that their weights
    are exact. More kinds are sampled by their weights.
    """
    share = kinds.weight / kinds.weight.sum()
    draws = len(position)
    if len(share) * least <= draws:
        kind = rank * len(share) // draws
        return HouseholdKinds((share / np.bincount(kind))[kind], kinds.traits[kind])
    kind = np.searchsorted(share.cumsum(), position).clip(max=len(share) - 1)
    return HouseholdKinds(np.full(draws, 1 / draws), kinds.traits[kind])
