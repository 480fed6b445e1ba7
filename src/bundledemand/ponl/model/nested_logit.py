"""One cell's choice probabilities, and an exponential and a logarithm, as steps of the PONL's kernels.

The system's exponential and logarithm take one number at a time. Those here are vectorised, and right to two units in
the last place.
"""

from math import factorial

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.compiling import step

# ln 2 in two parts, of which the first has so few digits that its whole multiples are exact.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding this rounds to a whole number, and leaves it in the last bits.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS, ROOT_HALF_BITS = (int(np.float64(value).view(np.int64)) for value in (ROUNDER, np.sqrt(0.5)))
LOWEST = -700.0
EXP_SERIES = np.array([1 / factorial(power) for power in range(13, -1, -1)])
LOG_SERIES = np.array([2 / power for power in range(21, 1, -2)])


@step({"contract"})
def exponentiate(values: Floats, count: int) -> None:
    """The first `count` values, in place. None may be positive, and those below `LOWEST` give zero."""
    for i in range(count):
        x = values[i]
        rounded = x * 1.4426950408889634 + ROUNDER
        rest, series = x - (rounded - ROUNDER) * LN2_HIGH - (rounded - ROUNDER) * LN2_LOW, 0.0
        for k in range(14):
            series = series * rest + EXP_SERIES[k]
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        values[i] = 0.0 if x < LOWEST else series * power


@step({"contract"})
def logarithms(values: Floats, out: Floats, count: int) -> None:
    """Of the first `count` values, which must be positive normal numbers, or NaN."""
    for i in range(count):
        bits = np.float64(values[i]).view(np.int64)
        # The value is 2^exponent times a number between √½ and √2.
        exponent = np.int64(np.uint64(bits - ROOT_HALF_BITS + (1023 << 52)) >> np.uint64(52)) - 1023
        near_one = np.int64(bits - (exponent << 52)).view(np.float64)
        s, series = (near_one - 1) / (near_one + 1), 0.0
        for k in range(10):
            series = series * (s * s) + LOG_SERIES[k]
        twos = np.int64(exponent + ROUNDER_BITS).view(np.float64) - ROUNDER
        out[i] = twos * LN2_HIGH + (2 * s + (s * s * s * series + twos * LN2_LOW)) + values[i] * 0.0


@step()
def nested_logit(nest: np.ndarray, nesting: Floats, within: Floats, share: Floats, work: Floats) -> float:
    """From each edge's δ + ln ω in `within`: its probability within its nest there, and the nests' in `share`.

    Returns the log-sum. The first of the three rows of `work` gets 1/λ.
    """
    edges, nests, sharpness, total, logarithm = len(nest), len(nesting), work[0], work[1], work[2]
    for j in range(nests):
        share[j], sharpness[j], total[j] = -np.inf, 1 / nesting[j], 0.0
    for e in range(edges):
        share[nest[e]] = within[e] if within[e] > share[nest[e]] else share[nest[e]]
    for e in range(edges):
        within[e] = (within[e] - share[nest[e]]) * sharpness[nest[e]]
    exponentiate(within, edges)
    for e in range(edges):
        total[nest[e]] += within[e]
    logarithms(total, logarithm, nests)
    top = 0.0
    for j in range(nests):
        share[j] += nesting[j] * logarithm[j]
        top, total[j] = share[j] if share[j] > top else top, 1 / total[j]
    for e in range(edges):
        within[e] *= total[nest[e]]
    for j in range(nests):
        share[j] -= top
    exponentiate(share, nests)
    everything = np.exp(-top)
    for j in range(nests):
        everything += share[j]
    for j in range(nests):
        share[j] /= everything
    return top + np.log(everything)
