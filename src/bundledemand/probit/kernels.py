"""Compiled random draws, and the paper's step 1.

Random numbers come from SplitMix64, started afresh for each block of households from a key, so that threads
do not change a draw. Functions take the generator's state and return the new one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step

BLOCK = 128
# Marsaglia and Tsang's ziggurat with 256 layers of equal area; the lowest has the tail beyond this point.
TAIL = 3.6541528853610088
# Above this bound the exponential proposal is cheaper than rejecting plain normals.
SWITCH = 0.25


def _layers() -> Floats:
    area = TAIL * np.exp(-(TAIL**2) / 2) + np.sqrt(np.pi / 2) * erfc(TAIL / np.sqrt(2))
    edges = [area / np.exp(-(TAIL**2) / 2), TAIL]
    for _ in range(254):
        edges.append(np.sqrt(-2 * np.log(area / edges[-1] + np.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


EDGES = _layers()
HEIGHTS = np.exp(-(EDGES**2) / 2)


class Layout(NamedTuple):
    """How utilities are built. An *index* is a good's utility or a pair's bundle effect.

    Term m adds `data[:, column[m]]` to index `target[m]`; link m adds index `link_index[m]` to bundle `link_bundle[m]`.
    """

    bundles: int
    indices: int
    target: Ints
    column: Ints
    link_bundle: Ints
    link_index: Ints
    bits: Ints


@step(inline=True)
def _bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31)), state


@step()
def _stream(key: int, task: int | np.int64) -> np.uint64:
    return _bits(_bits(np.uint64(key))[0] + np.uint64(task) * np.uint64(0xD1342543DE82EF95))[0]


@step()
def _uniform(state: np.uint64) -> tuple[float, np.uint64]:
    bits, state = _bits(state)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52, state


@step()
def _far_above(bound: float, state: np.uint64) -> tuple[float, np.uint64]:
    """A standard normal beyond a positive bound, by Robert's exponential rejection, which holds in any tail."""
    rate = (bound + np.sqrt(bound * bound + 4)) / 2
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        value = bound - np.log(first) / rate
        penalty = (value - rate) ** 2 / 2
        # A NaN is returned at once, for the sampler to report.
        if not second > 1 - penalty or second < np.exp(-penalty):
            return value, state


@step(inline=True)
def _normal(state: np.uint64) -> tuple[float, np.uint64]:
    while True:
        bits, state = _bits(state)
        layer = np.int64(bits & np.uint64(255))
        value = (np.int64(bits) >> 11) * 2.0**-52 * EDGES[layer]
        if abs(value) < EDGES[layer + 1]:
            return value, state
        if layer == 0:
            tail, state = _far_above(TAIL, state)
            return tail if value > 0 else -tail, state
        height, state = _uniform(state)
        if HEIGHTS[layer] + height * (HEIGHTS[layer + 1] - HEIGHTS[layer]) < np.exp(-value * value / 2):
            return value, state


@step(inline=True)
def _above(bound: float, state: np.uint64) -> tuple[float, np.uint64]:
    if not bound < SWITCH:
        return _far_above(bound, state)
    value, state = _normal(state)
    while value <= bound:
        value, state = _normal(state)
    return value, state


@kernel()
def generalised_inverse_gaussians(p: Floats, a: Floats, b: Floats, key: int) -> Floats:
    """Draws with density ∝ x^(p-1) exp(-(ax + b/x)/2), by rejection on ln x, whose density is log-concave."""
    values, state = np.empty(len(p)), _stream(key, np.int64(0))
    for n in range(len(p)):
        root = np.sqrt(p[n] ** 2 + a[n] * b[n])
        mode = (root + p[n]) / a[n] if p[n] > 0 else b[n] / (root - p[n])
        # Around the mode, the log density is p y - up (e^y - 1) - down (e^-y - 1).
        up, down = a[n] * mode / 2, b[n] / mode / 2
        width = min(np.sqrt(2 / (up + down)), 2.0)
        # The envelope is flat within `width` of the mode, and follows the chords from the mode beyond.
        right = up * np.expm1(width) + down * np.expm1(-width) - p[n] * width
        left = up * np.expm1(-width) + down * np.expm1(width) + p[n] * width
        right_area, left_area = np.exp(-right) / right, np.exp(-left) / left
        while True:
            piece, state = _uniform(state)
            place, state = _uniform(state)
            height, state = _uniform(state)
            piece *= 2 + right_area + left_area
            if piece < 2:
                y, envelope = width * (2 * place - 1), 0.0
            elif piece < 2 + right_area:
                y, envelope = width * (1 - np.log(place) / right), np.log(place) - right
            else:
                y, envelope = -width * (1 - np.log(place) / left), np.log(place) - left
            if not np.log(height) + envelope > p[n] * y - up * np.expm1(y) - down * np.expm1(-y):
                values[n] = mode * np.exp(y)
                break
    return values


@kernel()
def gaussians(precision: Floats, shift: Floats, noise: Floats) -> Floats:
    """A batch of draws from N(precision⁻¹ shift, precision⁻¹), given standard normals. Overwrites its arguments."""
    size = shift.shape[1]
    for n in range(len(shift)):
        # Cholesky, with the reciprocals of its diagonal kept on the diagonal.
        for i in range(size):
            for k in range(i + 1):
                total = precision[n, i, k]
                for c in range(k):
                    total -= precision[n, i, c] * precision[n, k, c]
                precision[n, i, k] = total * precision[n, k, k] if k < i else 1 / np.sqrt(total)
            total = shift[n, i]
            for k in range(i):
                total -= precision[n, i, k] * shift[n, k]
            shift[n, i] = total * precision[n, i, i]
            noise[n, i] += shift[n, i]
        for i in range(size - 1, -1, -1):
            noise[n, i] *= precision[n, i, i]
            for k in range(i):
                noise[n, k] -= precision[n, i, k] * noise[n, i]
    return noise


@step(FAST)
def _add(target: Floats, weight: float, source: Floats) -> None:
    for n in range(len(target)):
        target[n] += weight * source[n]


@step(FAST)
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for n in range(len(first)):
        total += first[n] * second[n]
    return total


@step()
def _means(
    layout: Layout,
    data: Floats,
    weights: Floats,
    loadings: Floats,
    factors: Floats,
    first: int,
    indices: Floats,
    means: Floats,
) -> None:
    """Fills `means` with equation 10 without its error, bundles × households, for one period."""
    last = first + means.shape[1]
    for m in range(len(weights)):
        _add(indices[layout.target[m]], weights[m], data[layout.column[m], first:last])
    for good in range(len(loadings)):
        for factor in range(len(factors)):
            _add(indices[good], loadings[good, factor], factors[factor, first:last])
    for m in range(len(layout.link_bundle)):
        _add(means[layout.link_bundle[m]], 1.0, indices[layout.link_index[m]])


@kernel()
def normals(count: int, key: int) -> np.ndarray:
    values, state = np.empty(count, dtype=np.float32), _stream(key, np.int64(0))
    for n in range(count):
        values[n], state = _normal(state)
    return values


@step()
def _redraw(utility: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, state: np.uint64) -> None:
    """Turn means into draws: the other bundles below the chosen one's last utility, then it above them all.

    A bundle outside the choice set has no bound, and sets none.
    """
    for n in range(len(choice)):
        chosen, ceiling, highest = choice[n], best[n], -np.inf
        if chosen < 0:
            for r in range(len(utility)):
                utility[r, n] = 0.0
            continue
        for r in range(len(utility)):
            if r != chosen:
                offered = closed[n] & bits[r] == 0
                error, state = _above(utility[r, n] - ceiling if offered else -np.inf, state)
                utility[r, n] -= error
                highest = max(highest, utility[r, n]) if offered else highest
        error, state = _above(highest - utility[chosen, n], state)
        utility[chosen, n] += error
        best[n] = utility[chosen, n]


@kernel()
def redraw_best(means: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, key: int) -> None:
    """Step 1 for the chosen bundle's utility alone."""
    state, highest = _stream(key, np.int64(0)), np.full(len(choice), -np.inf)
    rivals = np.empty(len(choice), dtype=np.uint32)
    for r in range(len(means)):
        # The rivals are listed first, since the processor cannot foresee which they are.
        count, row, mask = 0, means[r], bits[r]
        for n in range(len(choice)):
            rivals[count] = n
            count += (r != choice[n]) & (closed[n] & mask == 0)
        for k in range(count):
            rival = rivals[k]
            error, state = _above(row[rival] - best[rival], state)
            highest[rival] = row[rival] - error if row[rival] - error > highest[rival] else highest[rival]
    for n in range(len(choice)):
        if choice[n] >= 0:
            error, state = _above(highest[n] - means[choice[n], n], state)
            best[n] = means[choice[n], n] + error


@kernel()
def draw_utilities(
    layout: Layout,
    data: Floats,
    choice: Ints,
    closed: Ints,
    best: Floats,
    weights: Floats,
    loadings: Floats,
    factors: Floats,
    key: int,
    cross: Floats,
    first_block: int,
    last_block: int,
) -> None:
    """Step 1, for a run of blocks. Only what later steps need is kept, so the utilities are never all in memory.

    `best` gets the chosen bundle's utility, and the first rows of `data` each good's sum over the bundles that
    hold it. `cross` gets, by block, each term's cross-product with that sum for its index.
    """
    for task in range(first_block, last_block):
        t, block = divmod(task, len(cross) // len(choice))
        first, last = block * BLOCK, min(block * BLOCK + BLOCK, choice.shape[1])
        indices, totals = np.zeros((layout.indices, last - first)), np.zeros((layout.indices, last - first))
        utility, state = np.zeros((layout.bundles, last - first)), _stream(key, task)
        _means(layout, data[t], weights, loadings[t], factors, first, indices, utility)
        _redraw(utility, choice[t, first:last], closed[t, first:last], layout.bits, best[t, first:last], state)
        for m in range(len(layout.link_bundle)):
            _add(totals[layout.link_index[m]], 1.0, utility[layout.link_bundle[m]])
        for m in range(len(weights)):
            cross[task, m] = _dot(totals[layout.target[m]], data[t, layout.column[m], first:last])
        for good in range(loadings.shape[1]):
            for n in range(first, last):
                data[t, good, n] = totals[good, n - first]
