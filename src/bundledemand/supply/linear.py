"""Equilibrium when one control sets the prices of several offers, as when a product has one price per size.

Profit can then have two peaks in it: a low one that serves buyers of large quantities, and a high one
that gives them up. A local solution is not enough, so both ends are tried.
"""

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, owners_of
from bundledemand.supply.bertrand import PricingSolution, firm_profits, is_concave, prices_at, solve
from bundledemand.supply.interface import Demand
from bundledemand.supply.kernels import Game
from bundledemand.supply.objective import Objective

MOST_ROUNDS = 8
# Two solutions are different peaks if they are this far apart, relative to the median price.
APART = 5e-3
SMALLEST_GAIN = 1e-9


def extreme_starts(demand: Demand, game: Game) -> tuple[Floats, Floats]:
    """The lowest and the highest value of each control that leaves one of its offers at the observed price."""
    first = np.flatnonzero(np.diff(game.control, prepend=-1))
    observed_over_unmoved = demand.prices / prices_at(game, game.unmoved)
    by_entry = game.unmoved[game.control] * observed_over_unmoved[game.offer]
    return np.minimum.reduceat(by_entry, first), np.maximum.reduceat(by_entry, first)


def solve_linear(demand: Objective, game: Game) -> tuple[PricingSolution, Flags]:
    """The solution, and the markets in which no firm gains by moving a price to its other peak."""
    low, high = extreme_starts(demand, game)
    lower = solve(demand, game, low, maximum=None)
    upper = solve(demand, game, high, maximum=None)
    market = owners_of(game.market_controls)
    value = np.where(lower.converged[market], lower.value, upper.value)
    other = np.where(upper.converged[market] & (low < high), upper.value, value)
    residual = np.where(lower.converged, lower.residual, upper.residual)
    rivalling = np.abs(other - value) > APART * np.median(demand.prices)

    moving = np.unique(market[rivalling])
    for _ in range(MOST_ROUNDS):
        moving = _switch(demand, game, value, other, np.flatnonzero(rivalling & np.isin(market, moving)))
        if not len(moving):
            break
        again = solve(demand, game, value, moving, maximum=None)
        value = again.value
        residual[moving] = again.residual[moving]

    everywhere = np.arange(len(residual))
    concave = is_concave(demand, game, value, everywhere)
    saddles = everywhere[~concave]
    if len(saddles):
        again = solve(demand, game, np.where(concave[market], value, low), saddles)
        value = again.value
        residual[saddles] = again.residual[saddles]
        concave[saddles] = again.concave[saddles]
    return PricingSolution(value, residual, concave), ~np.isin(everywhere, moving)


def _objectives(demand: Objective, game: Game, value: Floats, markets: Ints) -> Floats:
    """What each firm maximises, as a matrix of markets by firms, which is zero outside `markets`."""
    values = firm_profits(demand, game, value, markets)
    if demand.surplus_weight:
        values[markets] += demand.surplus_weight * demand.surplus(markets, prices_at(game, value))[:, None]
    return values


def _switch(demand: Objective, game: Game, value: Floats, other: Floats, controls: Ints) -> Ints:
    """Swap `value` and `other`, one control of a market at a time, where its owner gains. Returns those markets."""
    market = owners_of(game.market_controls)[controls]
    firm = game.firm[game.offer[np.searchsorted(game.control, controls)]]
    turn = np.arange(len(controls)) - np.searchsorted(market, market)
    profits = _objectives(demand, game, value, np.unique(market))
    switched = np.zeros(len(controls), dtype=bool)
    for now in range(turn.max(initial=-1) + 1):
        trying = np.flatnonzero(turn == now)
        trial = value.copy()
        trial[controls[trying]] = other[controls[trying]]
        tried = _objectives(demand, game, trial, market[trying])
        before = profits[market[trying], firm[trying]]
        after = tried[market[trying], firm[trying]]
        gaining = trying[after > before + SMALLEST_GAIN * np.abs(before)]
        other[controls[gaining]] = value[controls[gaining]]
        value[controls[gaining]] = trial[controls[gaining]]
        profits[market[gaining]] = tried[market[gaining]]
        switched[gaining] = True
    return np.unique(market[switched])
