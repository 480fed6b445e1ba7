"""Multi-product Bertrand pricing: costs from prices, and prices from costs (Appendices H.2 and H.3)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, owners_of, sums
from bundledemand.core.threads import each, in_pieces
from bundledemand.supply import kernels
from bundledemand.supply.interface import Demand
from bundledemand.supply.kernels import MEMORY, Game, PriceSearch

# The largest step, relative to the median price, at which the first-order conditions hold.
TOLERANCE = 1e-10
NUMBERS_PER_BATCH = 500_000


class Attempt(NamedTuple):
    """Steps are multiplied by `damping`, and extrapolated once they are below `near` times the median price."""

    iterations: int
    damping: float
    near: float


# Extrapolation is fast, but can settle on a saddle. Plain steps climb each firm's profit, and cannot.
ATTEMPTS = (Attempt(60, 1.0, 0.02), Attempt(1500, 0.7, 1e-4), Attempt(6000, 0.3, 1e-6))


class Costs(NamedTuple):
    """`separate` is False for offers that sell only together, of which only the joint cost is identified."""

    costs: Floats
    separate: Flags


class PricingSolution(NamedTuple):
    """`value` is per control; the others are per market. `residual` is in units of the median price."""

    value: Floats
    residual: Floats
    concave: Flags

    @property
    def converged(self) -> Flags:
        return self.residual <= TOLERANCE


def make_game(
    demand: Demand,
    owner: Ints,
    costs: Floats,
    linear: Ints | None = None,
    units: Floats | None = None,
    as_printed: bool = False,
) -> Game:
    """Offers of a market with the same non-negative code in `linear` cost `units` times one price.

    The chain rule weights an offer's condition by its units. `as_printed` weights them equally, as equation 53 does.
    """
    market, markets = owners_of(demand.starts), len(demand.starts) - 1
    present = np.zeros((markets, owner.max(initial=0) + 1), dtype=bool)
    present[market, owner] = True
    firm = (present.cumsum(axis=1) - 1)[market, owner]
    ones, costs = np.ones(len(market)), np.array(costs, dtype=np.float64)
    if linear is None or units is None:
        return Game(demand.starts, demand.starts, np.arange(len(market)), ones, ones, firm, costs)
    opens = (linear < 0) | (np.diff(linear, prepend=-1) != 0) | (np.diff(market, prepend=-1) != 0)
    multiple = np.where(linear >= 0, units, 1.0)
    controls = offsets(market[opens], markets)
    return Game(demand.starts, controls, np.cumsum(opens) - 1, multiple, ones if as_printed else multiple, firm, costs)


def prices_at(game: Game, value: Floats) -> Floats:
    return game.multiple * value[game.control]


def derivatives_at(demand: Demand, game: Game, prices: Floats, markets: Ints | None = None) -> Floats:
    """The three rows of `Demand.conditions`."""
    out = np.zeros((3, len(prices)))
    markets = np.arange(len(demand.starts) - 1) if markets is None else markets
    demand.conditions(markets, prices, prices - game.costs, game.firm, out)
    return out


def recover_costs(demand: Demand, owner: Ints) -> Costs:
    """The marginal costs at which observed prices satisfy equation 52."""
    game = make_game(demand, owner, demand.prices)
    derivatives = derivatives_at(demand, game, demand.prices)
    markups, separate = np.full(len(owner), np.nan), np.zeros(len(owner), dtype=bool)
    no_margins = np.zeros(len(owner))

    def work(markets: Ints, starts: Ints) -> None:
        hessians = demand.curvature(markets, demand.prices, no_margins, game.firm, starts)
        kernels.markups_of(game, markets, hessians, starts, derivatives, markups, separate)

    _in_batches(work, demand, np.arange(len(demand.starts) - 1))
    return Costs(demand.prices - markups, separate)


def is_concave(demand: Demand, game: Game, value: Floats, markets: Ints, pull: Floats | None = None) -> Flags:
    """The second-order condition in each of `markets`. `pull` is the last row of the derivatives there, if known."""
    prices, holds = prices_at(game, value), np.zeros(len(demand.starts) - 1, dtype=bool)
    scale, margins = derivatives_at(demand, game, prices, markets)[2] if pull is None else pull, prices - game.costs

    def work(batch: Ints, starts: Ints) -> None:
        kernels.concave(game, batch, demand.curvature(batch, prices, margins, game.firm, starts), starts, scale, holds)

    _in_batches(work, demand, markets)
    return holds[markets]


def solve(
    demand: Demand, game: Game, start: Floats, markets: Ints | None = None, maximum: bool | None = True
) -> PricingSolution:
    """Solve the first-order conditions from the controls `start`, in `markets` or in all.

    With `maximum`, a point that fails the second-order condition is not accepted while another attempt is left.
    With False the condition is only checked, and with None not even that.
    """
    count, value = len(demand.starts) - 1, start.copy()
    residual, concave = np.full(count, np.inf), np.zeros(count, dtype=bool)
    waiting = np.arange(count) if markets is None else markets
    for attempt in ATTEMPTS:
        if attempt is not ATTEMPTS[0]:
            again = expand(game.market_controls, waiting)[1]
            value[again] = start[again]
        residual[waiting], pull = _iterate(demand, game, value, waiting, attempt)
        done = waiting[residual[waiting] <= TOLERANCE]
        concave[done] = True if maximum is None else is_concave(demand, game, value, done, pull)
        waiting = waiting[(residual[waiting] > TOLERANCE) | (~concave[waiting] & bool(maximum))]
        if not len(waiting):
            break
    return PricingSolution(value, residual, concave)


def _iterate(demand: Demand, game: Game, value: Floats, markets: Ints, attempt: Attempt) -> tuple[Floats, Floats]:
    """Update `value` in place. Returns the last residual of each of `markets`, and their offers' pull."""
    count, controls, unit = len(demand.starts) - 1, len(value), float(np.median(demand.prices))
    search = PriceSearch(
        value,
        np.zeros(controls),
        np.zeros(controls),
        np.empty((MEMORY, controls), dtype=np.float32),
        np.empty((MEMORY, controls), dtype=np.float32),
        np.empty((count, MEMORY, MEMORY)),
        np.full(count, -1),
        np.zeros(count),
        np.full(count, np.inf),
    )
    prices = prices_at(game, value)
    margins, derivatives = prices - game.costs, np.empty((3, len(prices)))
    limits, moving = (TOLERANCE * unit, attempt.damping, attempt.near * unit), markets

    def work(first: int, last: int) -> None:
        demand.conditions(moving[first:last], prices, margins, game.firm, derivatives)
        kernels.advance(game, search, moving[first:last], derivatives, *limits, prices, margins)

    for _ in range(attempt.iterations):
        in_pieces(work, len(moving), len(prices) * len(moving) // count)
        moving = moving[search.residual[moving] > TOLERANCE * unit]
        if not len(moving):
            break
    return search.residual[markets] / unit, derivatives[2]


def firm_profits(demand: Demand, game: Game, value: Floats, markets: Ints) -> Floats:
    """Markets by firms; zero outside `markets`."""
    prices, count, firms = prices_at(game, value), len(demand.starts) - 1, game.firm.max() + 1
    earned = derivatives_at(demand, game, prices, markets)[0] * (prices - game.costs)
    return sums(owners_of(demand.starts) * firms + game.firm, earned, count * firms).reshape(count, firms)


def _in_batches(work: Callable[[Ints, Ints], None], demand: Demand, markets: Ints) -> None:
    """On runs of markets whose square matrices fit in the processor's cache, with where each matrix starts."""
    sizes = np.diff(demand.starts)[markets] ** 2
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // NUMBERS_PER_BATCH)) + 1
    batches = zip(np.split(markets, cuts), np.split(sizes, cuts), strict=True)
    each(lambda batch: work(batch[0], np.concatenate([[0], np.cumsum(batch[1])])), list(batches))
