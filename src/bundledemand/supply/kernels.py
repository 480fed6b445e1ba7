"""Compiled steps of the price game. They see a demand model only through its derivatives."""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step

MEMORY = 8
# Of an extrapolation, as a part of the step below which it starts.
LONGEST_JUMP = 0.25
# Offers that sell only together leave a firm's matrix singular. A ridge of this size, on a matrix scaled to a
# unit diagonal, tells those flat directions from real ones.
RIDGE = 1e-9
SMALLEST_PULL = 1e-280


class Game(NamedTuple):
    """Firms set controls: offer o costs `multiple[o]` times control `control[o]`.

    `emphasis` weights the offers' first-order conditions within a control. The first two arrays are offsets.
    """

    market_offers: Ints
    market_controls: Ints
    control: Ints
    multiple: Floats
    emphasis: Floats
    firm: Ints
    costs: Floats


class PriceSearch(NamedTuple):
    """The state of the iteration: per control, then per market. The past changes only steer, in single precision."""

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
    c0, controls = game.market_controls[market], game.market_controls[market + 1] - game.market_controls[market]
    o0, o1 = game.market_offers[market], game.market_offers[market + 1]
    value, move, pull, mix = search.value[c0:], work[0], work[1], gram[MEMORY]
    control, emphasis, multiple = game.control[o0:o1], game.emphasis[o0:o1], game.multiple[o0:o1]
    gradients, pulls = derivatives[1, o0:o1], derivatives[2, o0:o1]
    for o in range(o1 - o0):
        move[control[o] - c0] += emphasis[o] * gradients[o]
        pull[control[o] - c0] += emphasis[o] * multiple[o] * pulls[o]
    size = largest = 0.0
    for i in range(controls):
        move[i] = 0.0 if pull[i] < SMALLEST_PULL else move[i] / pull[i]
        size += move[i] * move[i]
    for i in range(controls):
        largest = abs(move[i]) if abs(move[i]) > largest else largest
    search.residual[market] = largest if size < np.inf else np.inf
    if search.residual[market] <= tolerance:
        return

    last_step, last_target, count = search.last_step[c0:], search.last_target[c0:], search.remembered[market]
    if count > 0 and not size < 9 * search.size[market]:
        # The extrapolation made things worse: go back to the plain step, and forget.
        for i in range(controls):
            value[i] = last_target[i]
        search.remembered[market] = -1
        return
    count = count + 1 if largest < near else -1
    search.remembered[market], search.size[market] = count, size
    steps, targets = search.step_changes, search.target_changes
    slot, used = (count - 1) % MEMORY, count if count < MEMORY else MEMORY
    newest, reached = steps[slot, c0:], targets[slot, c0:]
    for i in range(controls):
        value[i] += damping * move[i]
    for i in range(controls if used > 0 else 0):
        newest[i], reached[i] = move[i] - last_step[i], value[i] - last_target[i]
    for i in range(controls):
        last_step[i], last_target[i] = move[i], value[i]

    # Anderson's method: take out the mix of past changes that best explains the present step.
    products = search.products[market]
    for a in range(used):
        with_new, with_step, past = 0.0, 0.0, steps[a, c0:]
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
    jump, farthest, uphill = work[2], LONGEST_JUMP * near, damping * size
    for a in range(used):
        part, past = mix[a], targets[a, c0:]
        for i in range(controls):
            jump[i] -= part * past[i]
    for i in range(controls):
        uphill += jump[i] * move[i]
    for i in range(controls):
        farthest = abs(jump[i]) if abs(jump[i]) > farthest else farthest
    # Where profit is convex the jump points back to the valley, and a long one may land on another peak.
    for i in range(controls if uphill > 0 else 0):
        value[i] += jump[i] * (LONGEST_JUMP * near / farthest)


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
        for o in range(np.uint64(game.market_offers[market]), np.uint64(game.market_offers[market + 1])):
            prices[o] = game.multiple[o] * search.value[game.control[o]]
            margins[o] = prices[o] - game.costs[o]


@step()
def _firm_rows(game: Game, market: int, f: int, pull: Floats, rows: Ints, scale: Floats) -> tuple[int, int]:
    """How many offers and controls the firm has. `rows` gets each offer, and its control's place; `scale` its scale."""
    count = size = 0
    for o in range(game.market_offers[market], game.market_offers[market + 1]):
        if game.firm[o] == f and pull[o] >= SMALLEST_PULL:
            # The offers of a control stand together.
            if count == 0 or game.control[o] != game.control[rows[0, count - 1]]:
                scale[size] = 0.0
                size += 1
            rows[0, count], rows[1, count] = o, size - 1
            scale[size - 1] += game.multiple[o] * game.multiple[o] * pull[o]
            count += 1
    for i in range(size):
        scale[i] = 1 / np.sqrt(scale[i])
    return count, size


@step()
def _firm_matrix(game: Game, market: int, flat: Floats, rows: Ints, count: int, work: Floats, matrix: Floats) -> None:
    """The lower triangle of minus the firm's Hessian in its controls, scaled by the first row of `work`."""
    o0, offers = game.market_offers[market], game.market_offers[market + 1] - game.market_offers[market]
    own, row, weight, end = rows[0], rows[1], work[1], 0
    for a in range(count):
        weight[a] = game.multiple[own[a]] * work[0, row[a]]
    for a in range(count):
        while end < count and row[end] <= row[a]:
            end += 1
        line, target = flat[(own[a] - o0) * offers :], matrix[row[a]]
        for b in range(end):
            target[row[b]] -= weight[a] * line[np.uint64(own[b] - o0)] * weight[b]
    for i in range(len(matrix)):
        matrix[i, i] += RIDGE


@step(FAST)
def _doubt(flat: Floats, firm: Ints, pull: Floats, doubted: Floats) -> None:
    """Marks the firms whose Hessian has a row that its diagonal does not dominate. The others' is negative definite."""
    for o in range(len(firm)):
        row, total = flat[o * len(firm) :], 0.0
        for k in range(len(firm)):
            total += abs(row[k])
        if not total + 2 * row[o] < 0 and not pull[o] < SMALLEST_PULL:
            doubted[firm[o]] = 1


@kernel()
def concave(game: Game, markets: Ints, hessians: Floats, starts: Ints, pull: Floats, result: Flags) -> None:
    """Whether every firm's profit is locally concave in its controls, by market."""
    for position, market in enumerate(markets):
        o0, o1, flat = game.market_offers[market], game.market_offers[market + 1], hessians[starts[position] :]
        rows, work = np.zeros((2, o1 - o0), np.uint32), np.zeros((3, o1 - o0))
        _doubt(flat, game.firm[o0:o1], pull[o0:o1], work[2])
        result[market] = True
        for f in range(o1 - o0):
            if work[2, f]:
                count, size = _firm_rows(game, market, f, pull, rows, work[0])
                matrix = np.zeros((size, size))
                _firm_matrix(game, market, flat, rows, count, work, matrix)
                result[market] &= _factor(matrix, size)


@kernel()
def markups_of(
    game: Game, markets: Ints, hessians: Floats, starts: Ints, derivatives: Floats, markups: Floats, separate: Flags
) -> None:
    """Solve each firm's linear first-order conditions for its markups, in place."""
    for position, market in enumerate(markets):
        o0, o1, firms = game.market_offers[market], game.market_offers[market + 1], 0
        rows, work = np.zeros((2, o1 - o0), np.uint32), np.zeros((5, o1 - o0))
        own, scale, term, total, probe = rows[0], work[0], work[2], work[3], work[4]
        for o in range(o0, o1):
            firms = game.firm[o] + 1 if game.firm[o] >= firms else firms
        for f in range(firms):
            count, size = _firm_rows(game, market, f, derivatives[2], rows, scale)
            factor = np.zeros((size, size))
            _firm_matrix(game, market, hessians[starts[position] :], rows, count, work, factor)
            if not _factor(factor, size):
                continue
            # At zero margins the Hessian is twice the slopes. A further solve removes the ridge's bias.
            for i in range(size):
                term[i], total[i], probe[i] = 2 * derivatives[0, own[i]] * scale[i], 0.0, np.sin(1.0 + i * i)
            for _ in range(2):
                _substitute(factor, size, term)
                _substitute(factor, size, probe)
                for i in range(size):
                    total[i] += term[i]
                    term[i] *= RIDGE
                    probe[i] *= RIDGE
            for i in range(size):
                # What is left of the probe is its part in the flat directions.
                markups[own[i]], separate[own[i]] = total[i] * scale[i], abs(probe[i]) < 1e-6
