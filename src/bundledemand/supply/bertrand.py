"""Multi-product Bertrand pricing: costs from prices, and prices from costs (Appendices H.2 and H.3)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, owners_of, sums
from bundledemand.core.threads import each, in_pieces
from bundledemand.supply import kernels
from bundledemand.supply.controls import Controls
from bundledemand.supply.interface import PULL, QUANTITY, Demand
from bundledemand.supply.kernels import MEMORY, Game, PriceSearch

# The largest step, relative to the median price, at which the first-order conditions hold.
TOLERANCE = 1e-10
NUMBERS_PER_BATCH = 500_000


class Attempt(NamedTuple):
    """One way to search. Steps are times `damping`, and extrapolated once below `near` times the median price."""

    iterations: int
    damping: float
    near: float


# Extrapolation is fast, but can settle on a saddle. Plain steps climb each firm's profit, and cannot.
ATTEMPTS = (
    Attempt(iterations=60, damping=1.0, near=0.02),
    Attempt(iterations=1500, damping=0.7, near=1e-4),
    Attempt(iterations=6000, damping=0.3, near=1e-6),
)


class Costs(NamedTuple):
    """Each offer's marginal cost. `separate` is False for offers that sell only together, and so have a joint cost."""

    costs: Floats
    separate: Flags


class PricingSolution(NamedTuple):
    """Where a search for prices ended.

    Attributes:
        value: each control.
        residual: each market's largest remaining step, over the median price.
        concave: whether each market passes the second-order condition.
    """

    value: Floats
    residual: Floats
    concave: Flags

    @property
    def converged(self) -> Flags:
        return self.residual <= TOLERANCE


def make_game(
    demand: Demand, owner: Ints, costs: Floats, controls: Controls | None = None, as_printed: Flags | None = None
) -> Game:
    """The game in which each offer's `owner` sets its price, or else the `controls` on which it depends.

    The chain rule weights an offer's condition by its multiple of the control. The offers that are flagged in
    `as_printed` are weighted equally, as equation 53 does.
    """
    if controls is None:
        controls = Controls.free(demand.prices)
    market = owners_of(demand.starts)
    markets = len(demand.starts) - 1
    present = np.zeros((markets, owner.max(initial=0) + 1), dtype=bool)
    present[market, owner] = True

    market_entries = offsets(market[controls.offer], markets)
    emphasis = controls.multiple if as_printed is None else np.where(as_printed[controls.offer], 1.0, controls.multiple)
    # Where an offer has several controls, all move at once. The row's sum keeps their joint step from overshooting.
    row_sums = sums(controls.offer, controls.multiple, len(market))
    return Game(
        market_offers=demand.starts,
        market_controls=np.append(controls.control, len(controls.least))[market_entries],
        market_entries=market_entries,
        offer=controls.offer,
        control=controls.control,
        multiple=controls.multiple,
        emphasis=emphasis,
        stiffness=emphasis * row_sums[controls.offer],
        least=controls.least,
        unmoved=controls.unmoved,
        firm=(present.cumsum(axis=1) - 1)[market, owner],
        costs=np.array(costs, dtype=np.float64),
    )


def prices_at(game: Game, value: Floats) -> Floats:
    """Each offer's price at the controls `value`."""
    return sums(game.offer, game.multiple * value[game.control], len(game.costs))


def derivatives_at(demand: Demand, game: Game, prices: Floats, markets: Ints | None = None) -> Floats:
    """The three rows of `Demand.conditions`."""
    out = np.zeros((3, len(prices)))
    if markets is None:
        markets = np.arange(len(demand.starts) - 1)
    demand.conditions(markets, prices, prices - game.costs, game.firm, out)
    return out


def recover_costs(demand: Demand, owner: Ints) -> Costs:
    """The marginal costs at which observed prices satisfy equation 52."""
    game = make_game(demand, owner, demand.prices)
    derivatives = derivatives_at(demand, game, demand.prices)
    markups = np.full(len(owner), np.nan)
    separate = np.zeros(len(owner), dtype=bool)
    no_margins = np.zeros(len(owner))

    def work(markets: Ints, starts: Ints) -> None:
        hessians = demand.curvature(markets, demand.prices, no_margins, game.firm, starts)
        kernels.markups_of(game, markets, hessians, starts, derivatives, markups, separate)

    _in_batches(work, demand, np.arange(len(demand.starts) - 1))
    return Costs(demand.prices - markups, separate)


def is_concave(demand: Demand, game: Game, value: Floats, markets: Ints, pull: Floats | None = None) -> Flags:
    """The second-order condition in each of `markets`. `pull` is the last row of the derivatives there, if known."""
    prices = prices_at(game, value)
    margins = prices - game.costs
    scale = derivatives_at(demand, game, prices, markets)[PULL] if pull is None else pull
    holds = np.zeros(len(demand.starts) - 1, dtype=bool)

    def work(batch: Ints, starts: Ints) -> None:
        hessians = demand.curvature(batch, prices, margins, game.firm, starts)
        kernels.concave(game, value, batch, hessians, starts, scale, holds)

    _in_batches(work, demand, markets)
    return holds[markets]


def solve(
    demand: Demand, game: Game, start: Floats, markets: Ints | None = None, maximum: bool | None = True
) -> PricingSolution:
    """Solve the first-order conditions from the controls `start`, in `markets` or in all.

    With `maximum`, a point that fails the second-order condition is not accepted while another attempt is left.
    With False the condition is only checked, and with None not even that.
    """
    count = len(demand.starts) - 1
    start = np.maximum(start, game.least)
    value = start.copy()
    residual = np.full(count, np.inf)
    concave = np.zeros(count, dtype=bool)
    waiting = np.arange(count) if markets is None else markets
    for attempt in ATTEMPTS:
        if attempt is not ATTEMPTS[0]:
            _, again = expand(game.market_controls, waiting)
            value[again] = start[again]
        residual[waiting], pull = _iterate(demand, game, value, waiting, attempt)
        done = waiting[residual[waiting] <= TOLERANCE]
        concave[done] = True if maximum is None else is_concave(demand, game, value, done, pull)
        failed = residual[waiting] > TOLERANCE
        if maximum:
            failed |= ~concave[waiting]
        waiting = waiting[failed]
        if not len(waiting):
            break
    return PricingSolution(value, residual, concave)


def _iterate(demand: Demand, game: Game, value: Floats, markets: Ints, attempt: Attempt) -> tuple[Floats, Floats]:
    """Update `value` in place. Returns the last residual of each of `markets`, and their offers' pull."""
    count = len(demand.starts) - 1
    controls = len(value)
    search = PriceSearch(
        value=value,
        last_step=np.zeros(controls),
        last_target=np.zeros(controls),
        step_changes=np.empty((MEMORY, controls), dtype=np.float32),
        target_changes=np.empty((MEMORY, controls), dtype=np.float32),
        products=np.empty((count, MEMORY, MEMORY)),
        remembered=np.full(count, -1),
        size=np.zeros(count),
        residual=np.full(count, np.inf),
    )
    prices = prices_at(game, value)
    margins = prices - game.costs
    derivatives = np.empty((3, len(prices)))
    unit = float(np.median(demand.prices))
    tolerance = TOLERANCE * unit
    near = attempt.near * unit
    moving = markets

    def work(first: int, last: int) -> None:
        piece = moving[first:last]
        demand.conditions(piece, prices, margins, game.firm, derivatives)
        kernels.advance(game, search, piece, derivatives, tolerance, attempt.damping, near, prices, margins)

    for _ in range(attempt.iterations):
        in_pieces(work, len(moving), len(prices) * len(moving) // count)
        moving = moving[search.residual[moving] > tolerance]
        if not len(moving):
            break
    return search.residual[markets] / unit, derivatives[PULL]


def firm_profits(demand: Demand, game: Game, value: Floats, markets: Ints) -> Floats:
    """Profits as a matrix of markets by firms, which is zero outside `markets`."""
    prices = prices_at(game, value)
    earned = derivatives_at(demand, game, prices, markets)[QUANTITY] * (prices - game.costs)
    count = len(demand.starts) - 1
    firms = game.firm.max() + 1
    return sums(owners_of(demand.starts) * firms + game.firm, earned, count * firms).reshape(count, firms)


def _in_batches(work: Callable[[Ints, Ints], None], demand: Demand, markets: Ints) -> None:
    """`work` on runs of markets whose square matrices fit in the processor's cache, with where each matrix starts."""
    sizes = np.diff(demand.starts) ** 2
    batch_number = np.cumsum(sizes[markets]) // NUMBERS_PER_BATCH
    batches = np.split(markets, np.flatnonzero(np.diff(batch_number)) + 1)
    each(lambda batch: work(batch, np.append(0, np.cumsum(sizes[batch]))), batches)
