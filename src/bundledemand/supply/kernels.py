"""Compiled steps of the price game. They see a demand model only through its derivatives.

Firms set *controls* x, and prices are p = A x (see `controls.py`). An *entry* is an element of A that is not zero.
Entries are in the order of their controls.

The arrays of a `Game`:

    market_offers    (markets + 1,)  where each market's offers start
    market_controls  (markets + 1,)  where each market's controls start
    market_entries   (markets + 1,)  where each market's entries start
    offer            (entries,)      the entry's row of A
    control          (entries,)      its column
    multiple         (entries,)      its value
    emphasis         (entries,)      the weight of the offer's first-order condition in the control's
    stiffness        (entries,)      the weight of the offer's pull in the control's: emphasis times its row's sum
    least            (controls,)     the control's lower bound
    unmoved          (controls,)     its value if no firm responds
    firm             (offers,)       the offer's owner, counted within its market
    costs            (offers,)       its marginal cost

The arrays of a `PriceSearch`:

    value            (controls,)                 the present controls
    last_step        (controls,)                 the last plain step
    last_target      (controls,)                 where it led
    step_changes     (MEMORY, controls)          past changes in the step
    target_changes   (MEMORY, controls)          past changes in the target
    products         (markets, MEMORY, MEMORY)   the inner products of the changes in the step
    remembered       (markets,)                  how many changes there have been, or -1 before the first step
    size             (markets,)                  the last step's sum of squares
    residual         (markets,)                  its largest element

The other arguments:

    derivatives      (3, offers)    the rows `QUANTITY`, `GRADIENT` and `PULL` of `Demand.conditions`
    markets          (chosen,)      the markets to work on
    hessians         (numbers,)     their Hessians of profit, each offers × offers and flat
    starts           (chosen + 1,)  where each of those starts
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step
from bundledemand.supply.interface import GRADIENT, PULL, QUANTITY

MEMORY = 8
# Of an extrapolation, as a part of the step below which it starts.
LONGEST_JUMP = 0.25
# Offers that sell only together leave a firm's matrix singular. A ridge of this size, on a matrix scaled to a
# unit diagonal, tells those flat directions from real ones.
RIDGE = 1e-9
SMALLEST_PULL = 1e-280
# A control is at its bound if it is this near, as a share of its value.
AT_BOUND = 1e-7


class Game(NamedTuple):
    """Who sets which prices, and at what costs. Each entry adds `multiple` times its `control` to an `offer`."""

    market_offers: Ints
    market_controls: Ints
    market_entries: Ints
    offer: Ints
    control: Ints
    multiple: Floats
    emphasis: Floats
    stiffness: Floats
    least: Floats
    unmoved: Floats
    firm: Ints
    costs: Floats


class PriceSearch(NamedTuple):
    """The state of the iteration. The past changes only steer it, and so are in single precision."""

    value: Floats
    last_step: Floats
    last_target: Floats
    step_changes: Floats
    target_changes: Floats
    products: Floats
    remembered: Ints
    size: Floats
    residual: Floats


@step(FAST)
def _factor(matrix: Floats, size: int) -> bool:
    """Cholesky, in place in the lower triangle. False if the matrix is not positive definite."""
    for i in range(size):
        for k in range(i + 1):
            total = matrix[i, k]
            for c in range(k):
                total -= matrix[i, c] * matrix[k, c]
            if k < i:
                matrix[i, k] = total / matrix[k, k]
            elif total > 0:
                matrix[i, i] = np.sqrt(total)
            else:
                return False
    return True


@step(FAST)
def _substitute(factor: Floats, size: int, right: Floats) -> None:
    """Solve for `right` in place, with the Cholesky factor from `_factor`."""
    for i in range(size):
        for k in range(i):
            right[i] -= factor[i, k] * right[k]
        right[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        right[i] /= factor[i, i]
        for k in range(i):
            right[k] -= factor[i, k] * right[i]


@step(FAST)
def _advance_market(
    game: Game,
    search: PriceSearch,
    market: int,
    derivatives: Floats,
    tolerance: float,
    damping: float,
    near: float,
    work: Floats,
    gram: Floats,
) -> None:
    """One step of one market's controls. `work` has three rows of zeros, by control; `gram` is room for Anderson."""
    first_control = game.market_controls[market]
    controls = game.market_controls[market + 1] - first_control
    value = search.value[first_control:]
    least = game.least[first_control:]
    move = work[0]
    pull = work[1]

    # The plain step: each control's first-order condition over its pull, but no further down than its bound.
    for e in range(np.uint64(game.market_entries[market]), np.uint64(game.market_entries[market + 1])):
        offer = np.uint64(game.offer[e])
        control = np.uint64(game.control[e] - first_control)
        move[control] += game.emphasis[e] * derivatives[GRADIENT, offer]
        pull[control] += game.stiffness[e] * derivatives[PULL, offer]
    size = largest = 0.0
    for i in range(controls):
        move[i] = 0.0 if pull[i] < SMALLEST_PULL else move[i] / pull[i]
        move[i] = least[i] - value[i] if move[i] < least[i] - value[i] else move[i]
        size += move[i] * move[i]
    for i in range(controls):
        largest = abs(move[i]) if abs(move[i]) > largest else largest
    search.residual[market] = largest if size < np.inf else np.inf
    if search.residual[market] <= tolerance:
        return

    last_step = search.last_step[first_control:]
    last_target = search.last_target[first_control:]
    count = search.remembered[market]
    if count > 0 and not size < 9 * search.size[market]:
        # The extrapolation made things worse: go back to the plain step, and forget.
        for i in range(controls):
            value[i] = last_target[i]
        search.remembered[market] = -1
        return
    count = count + 1 if largest < near else -1
    search.remembered[market] = count
    search.size[market] = size
    steps = search.step_changes
    targets = search.target_changes
    slot = (count - 1) % MEMORY
    used = count if count < MEMORY else MEMORY
    newest = steps[slot, first_control:]
    reached = targets[slot, first_control:]
    for i in range(controls):
        value[i] += damping * move[i]
    if used > 0:
        for i in range(controls):
            newest[i] = move[i] - last_step[i]
            reached[i] = value[i] - last_target[i]
    for i in range(controls):
        last_step[i] = move[i]
        last_target[i] = value[i]

    # Anderson's method: take out the mix of past changes that best explains the present step.
    products = search.products[market]
    mix = gram[MEMORY]
    for a in range(used):
        past = steps[a, first_control:]
        with_new = 0.0
        with_step = 0.0
        for i in range(controls):
            with_new += np.float64(past[i]) * newest[i]
            with_step += past[i] * move[i]
        products[a, slot] = products[slot, a] = with_new
        mix[a] = with_step
    for a in range(used):
        for b in range(a + 1):
            gram[a, b] = products[a, b]
        gram[a, a] *= 1 + 1e-10
    if used <= 0 or not _factor(gram, used):
        return
    _substitute(gram, used, mix)
    jump = work[2]
    farthest = LONGEST_JUMP * near
    uphill = damping * size
    for a in range(used):
        part = mix[a]
        past = targets[a, first_control:]
        for i in range(controls):
            jump[i] -= part * past[i]
    for i in range(controls):
        uphill += jump[i] * move[i]
    for i in range(controls):
        farthest = abs(jump[i]) if abs(jump[i]) > farthest else farthest
    # Where profit is convex the jump points back to the valley, and a long one may land on another peak.
    if uphill > 0:
        for i in range(controls):
            value[i] += jump[i] * (LONGEST_JUMP * near / farthest)
            value[i] = least[i] if value[i] < least[i] else value[i]


@kernel()
def advance(
    game: Game,
    search: PriceSearch,
    markets: Ints,
    derivatives: Floats,
    tolerance: float,
    damping: float,
    near: float,
    prices: Floats,
    margins: Floats,
) -> None:
    """Move each control by its first-order condition over its pull, extrapolating once steps are below `near`."""
    gram = np.zeros((MEMORY + 1, MEMORY))
    for market in markets:
        work = np.zeros((3, game.market_controls[market + 1] - game.market_controls[market]))
        _advance_market(game, search, market, derivatives, tolerance, damping, near, work, gram)
        first_offer = np.uint64(game.market_offers[market])
        end_offer = np.uint64(game.market_offers[market + 1])
        for o in range(first_offer, end_offer):
            prices[o] = 0.0
        for e in range(np.uint64(game.market_entries[market]), np.uint64(game.market_entries[market + 1])):
            prices[np.uint64(game.offer[e])] += game.multiple[e] * search.value[np.uint64(game.control[e])]
        for o in range(first_offer, end_offer):
            margins[o] = prices[o] - game.costs[o]


@step()
def _firm_rows(
    game: Game, market: int, f: int, value: Floats, pull: Floats, rows: Ints, scale: Floats
) -> tuple[int, int]:
    """How many entries and controls firm `f` has in a market, without offers that do not sell or controls at a bound.

    The three `rows` get each of the entries, its offer within the market, and its control's place among the firm's.
    `scale` gets, by that place, what brings the Hessian's diagonal to about one.
    """
    entry = rows[0]
    own = rows[1]
    place = rows[2]
    count = size = 0
    for e in range(game.market_entries[market], game.market_entries[market + 1]):
        o = game.offer[e]
        control = game.control[e]
        is_free = value[control] - game.least[control] > AT_BOUND * abs(value[control])
        if game.firm[o] == f and pull[o] >= SMALLEST_PULL and is_free:
            if count == 0 or control != game.control[entry[count - 1]]:
                scale[size] = 0.0
                size += 1
            entry[count] = e
            own[count] = o - game.market_offers[market]
            place[count] = size - 1
            scale[size - 1] += game.multiple[e] * game.multiple[e] * pull[o]
            count += 1
    for i in range(size):
        scale[i] = 1 / np.sqrt(scale[i])
    return count, size


@step()
def _firm_matrix(
    game: Game, market: int, flat: Floats, rows: Ints, count: int, scale: Floats, weight: Floats, matrix: Floats
) -> None:
    """After `_firm_rows`, fills the lower triangle of `matrix` with minus the firm's scaled Hessian in its controls.

    `flat` is the market's Hessian, and `weight` is room for a number per entry.
    """
    offers = game.market_offers[market + 1] - game.market_offers[market]
    entry = rows[0]
    own = rows[1]
    place = rows[2]
    for a in range(count):
        weight[a] = game.multiple[entry[a]] * scale[place[a]]
    end = 0
    for a in range(count):
        while end < count and place[end] <= place[a]:
            end += 1
        line = flat[own[a] * offers :]
        target = matrix[place[a]]
        for b in range(end):
            target[place[b]] -= weight[a] * line[own[b]] * weight[b]
    for i in range(len(matrix)):
        matrix[i, i] += RIDGE


@step(FAST)
def _doubt(flat: Floats, firm: Ints, pull: Floats, doubted: Floats) -> None:
    """Marks the firms whose Hessian has a row that its diagonal does not dominate. The others' is negative definite."""
    for o in range(len(firm)):
        row = flat[o * len(firm) :]
        total = 0.0
        for k in range(len(firm)):
            total += abs(row[k])
        if not total + 2 * row[o] < 0 and not pull[o] < SMALLEST_PULL:
            doubted[firm[o]] = 1


@kernel()
def concave(
    game: Game, value: Floats, markets: Ints, hessians: Floats, starts: Ints, pull: Floats, result: Flags
) -> None:
    """Whether every firm's profit is locally concave in those of its controls that are above their bounds."""
    for position, market in enumerate(markets):
        first_offer = game.market_offers[market]
        end_offer = game.market_offers[market + 1]
        flat = hessians[starts[position] :]
        entries = game.market_entries[market + 1] - game.market_entries[market]
        rows = np.zeros((3, entries), np.uint32)
        work = np.zeros((3, entries))
        scale = work[0]
        weight = work[1]
        doubted = work[2]
        _doubt(flat, game.firm[first_offer:end_offer], pull[first_offer:end_offer], doubted)
        result[market] = True
        for f in range(end_offer - first_offer):
            if doubted[f]:
                count, size = _firm_rows(game, market, f, value, pull, rows, scale)
                matrix = np.zeros((size, size))
                _firm_matrix(game, market, flat, rows, count, scale, weight, matrix)
                result[market] &= _factor(matrix, size)


@kernel()
def markups_of(
    game: Game, markets: Ints, hessians: Floats, starts: Ints, derivatives: Floats, markups: Floats, separate: Flags
) -> None:
    """Solve each firm's linear first-order conditions for its markups, in place. Each offer is its own control."""
    for position, market in enumerate(markets):
        first_offer = game.market_offers[market]
        end_offer = game.market_offers[market + 1]
        rows = np.zeros((3, end_offer - first_offer), np.uint32)
        own = rows[0]
        work = np.zeros((5, end_offer - first_offer))
        scale = work[0]
        weight = work[1]
        term = work[2]
        total = work[3]
        probe = work[4]
        firms = 0
        for o in range(first_offer, end_offer):
            firms = game.firm[o] + 1 if game.firm[o] >= firms else firms
        for f in range(firms):
            count, size = _firm_rows(game, market, f, game.unmoved, derivatives[PULL], rows, scale)
            factor = np.zeros((size, size))
            _firm_matrix(game, market, hessians[starts[position] :], rows, count, scale, weight, factor)
            if not _factor(factor, size):
                continue
            # At zero margins the Hessian is twice the slopes. A further solve removes the ridge's bias.
            for i in range(size):
                term[i] = 2 * derivatives[QUANTITY, own[i]] * scale[i]
                total[i] = 0.0
                probe[i] = np.sin(1.0 + i * i)
            for _ in range(2):
                _substitute(factor, size, term)
                _substitute(factor, size, probe)
                for i in range(size):
                    total[i] += term[i]
                    term[i] *= RIDGE
                    probe[i] *= RIDGE
            for i in range(size):
                markups[own[i]] = total[i] * scale[i]
                # What is left of the probe is its part in the flat directions.
                separate[own[i]] = abs(probe[i]) < 1e-6
