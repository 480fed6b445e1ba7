"""Compiled random draws: normals, truncated normals, generalised inverse Gaussians and multivariate normals.

Random numbers come from SplitMix64, and normals from a ziggurat; docs/probit.md has the measured gain over NumPy's
`Generator`. A stream starts afresh from a `key` and a task's number, so that threads do not change a draw. Steps take
the generator's `state`, and return the new one after their result. The arrays are:

    EDGES       (257,)                the right edge of each of the ziggurat's layers, from the lowest, and then zero
    HEIGHTS     (257,)                the normal density at those edges, without its constant
    p, a, b     (draws,)              the parameters of generalised inverse Gaussians
    precision   (draws, size, size)   the inverse of each multivariate normal's covariance
    shift       (draws, size)         its precision times its mean
    noise       (draws, size)         standard normals
"""

import numpy as np
from scipy.special import erfc

from bundledemand.core.arrays import Floats
from bundledemand.core.compiling import kernel, step

# Marsaglia and Tsang's ziggurat with 256 layers of equal area; the lowest has the tail beyond this point.
TAIL = 3.6541528853610088
# Above this bound the exponential proposal is cheaper than rejecting plain normals.
SWITCH = 0.25


def _layers() -> Floats:
    area = TAIL * np.exp(-(TAIL**2) / 2) + np.sqrt(np.pi / 2) * erfc(TAIL / np.sqrt(2))
    edges = [area / np.exp(-(TAIL**2) / 2), TAIL]
    for _ in range(254):
        height = area / edges[-1] + np.exp(-(edges[-1] ** 2) / 2)
        edges.append(np.sqrt(-2 * np.log(height)))
    return np.array([*edges, 0.0])


EDGES = _layers()
HEIGHTS = np.exp(-(EDGES**2) / 2)


def new_key(rng: np.random.Generator) -> int:
    """A key for one call of a kernel."""
    return int(rng.integers(2**63))


@step(inline=True)
def _bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31)), state


@step()
def start_stream(key: int, task: int | np.int64) -> np.uint64:
    """The first state for one task."""
    mixed_key, _ = _bits(np.uint64(key))
    state, _ = _bits(mixed_key + np.uint64(task) * np.uint64(0xD1342543DE82EF95))
    return state


@step()
def _uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """A uniform strictly between 0 and 1."""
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
    """A standard normal. The lowest 8 bits choose a layer, and the highest 53 a place in it."""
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
def normal_above(bound: float, state: np.uint64) -> tuple[float, np.uint64]:
    """A standard normal, given that it exceeds `bound`."""
    if not bound < SWITCH:
        return _far_above(bound, state)
    value, state = _normal(state)
    while value <= bound:
        value, state = _normal(state)
    return value, state


@kernel()
def normals(count: int, key: int) -> np.ndarray:
    """Standard normals in single precision."""
    values = np.empty(count, dtype=np.float32)
    state = start_stream(key, np.int64(0))
    for n in range(count):
        values[n], state = _normal(state)
    return values


@kernel()
def generalised_inverse_gaussians(p: Floats, a: Floats, b: Floats, key: int) -> Floats:
    """Draws with density ∝ x^(p-1) exp(-(ax + b/x)/2), by rejection on ln x, whose density is log-concave."""
    values = np.empty(len(p))
    state = start_stream(key, np.int64(0))
    for n in range(len(p)):
        root = np.sqrt(p[n] ** 2 + a[n] * b[n])
        mode = (root + p[n]) / a[n] if p[n] > 0 else b[n] / (root - p[n])
        # With y = ln(x / mode), the log density is p y - up (e^y - 1) - down (e^-y - 1).
        up = a[n] * mode / 2
        down = b[n] / mode / 2
        width = min(np.sqrt(2 / (up + down)), 2.0)
        # The envelope is flat within `width` of the mode, and follows the chords from the mode beyond.
        right = up * np.expm1(width) + down * np.expm1(-width) - p[n] * width
        left = up * np.expm1(-width) + down * np.expm1(width) + p[n] * width
        right_area = np.exp(-right) / right
        left_area = np.exp(-left) / left
        while True:
            piece, state = _uniform(state)
            place, state = _uniform(state)
            height, state = _uniform(state)
            piece *= 2 + right_area + left_area
            if piece < 2:
                y = width * (2 * place - 1)
                envelope = 0.0
            elif piece < 2 + right_area:
                y = width * (1 - np.log(place) / right)
                envelope = np.log(place) - right
            else:
                y = -width * (1 - np.log(place) / left)
                envelope = np.log(place) - left
            if not np.log(height) + envelope > p[n] * y - up * np.expm1(y) - down * np.expm1(-y):
                values[n] = mode * np.exp(y)
                break
    return values


@kernel()
def gaussians(precision: Floats, shift: Floats, noise: Floats) -> Floats:
    """A batch of draws from N(precision⁻¹ shift, precision⁻¹), given standard normals. It overwrites its arguments."""
    size = shift.shape[1]
    for n in range(len(shift)):
        # Row by row: the Cholesky root L, with the reciprocals of its diagonal, and L⁻¹ shift, added to the noise.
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
        # The draw is L′⁻¹ times that sum.
        for i in range(size - 1, -1, -1):
            noise[n, i] *= precision[n, i, i]
            for k in range(i):
                noise[n, k] -= precision[n, i, k] * noise[n, i]
    return noise
