"""One cell's choice probabilities, and an exponential and a logarithm, as steps of the PONL's kernels.

The system's exponential and logarithm take one number at a time. Those here are vectorised, and right to two units in
the last place.

The arrays of one cell:

    nest      (edges,)    each edge's nest, counted within the cell
    nesting   (nests,)    λ_j
    within    (edges,)    δ_b + ln ω_bj on entry, and on return the bundle's probability within the nest
    share     (nests,)    on return, the nest's probability
    work      (3, nests)  room for 1/λ_j, for a total, and for its logarithm
"""

from math import factorial

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.compiling import step

# ln 2 in two parts, of which the first has so few digits that its whole multiples are exact.
LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1.4426950408889634
# Adding this rounds to a whole number, and leaves it in the last bits.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))
ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
LOWEST = -700.0
EXP_SERIES = np.array([1 / factorial(power) for power in range(13, -1, -1)])
LOG_SERIES = np.array([2 / power for power in range(21, 1, -2)])


@step({"contract"})
def exponentiate(values: Floats, count: int) -> None:
    """Exponentiate the first `count` values, in place. None may be positive, and those below `LOWEST` give zero."""
    for i in range(count):
        x = values[i]
        # x is a whole multiple of ln 2, whose exponential is a power of two, plus a small rest.
        rounded = x * LOG2_E + ROUNDER
        twos = rounded - ROUNDER
        rest = x - twos * LN2_HIGH - twos * LN2_LOW
        series = 0.0
        for k in range(14):
            series = series * rest + EXP_SERIES[k]
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        values[i] = 0.0 if x < LOWEST else series * power


@step({"contract"})
def logarithms(values: Floats, out: Floats, count: int) -> None:
    """Fill `out` with the logarithms of the first `count` values, which must be positive normal numbers, or NaN."""
    for i in range(count):
        bits = np.float64(values[i]).view(np.int64)
        # The value is 2^exponent times a number between √½ and √2.
        exponent = np.int64(np.uint64(bits - ROOT_HALF_BITS + (1023 << 52)) >> np.uint64(52)) - 1023
        near_one = np.int64(bits - (exponent << 52)).view(np.float64)
        s = (near_one - 1) / (near_one + 1)
        series = 0.0
        for k in range(10):
            series = series * (s * s) + LOG_SERIES[k]
        twos = np.int64(exponent + ROUNDER_BITS).view(np.float64) - ROUNDER
        # The last term passes a NaN on.
        out[i] = twos * LN2_HIGH + (2 * s + (s * s * s * series + twos * LN2_LOW)) + values[i] * 0.0


@step()
def nested_logit(nest: np.ndarray, nesting: Floats, within: Floats, share: Floats, work: Floats) -> float:
    """Equation 7 for one cell: fills `within`, `share` and the first row of `work`, and returns the log-sum."""
    edges = len(nest)
    nests = len(nesting)
    sharpness = work[0]
    total = work[1]
    logarithm = work[2]

    # Within nests. Until it is needed, `share` holds each nest's highest utility, which keeps exponents below zero.
    for j in range(nests):
        share[j] = -np.inf
        sharpness[j] = 1 / nesting[j]
        total[j] = 0.0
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
        top = share[j] if share[j] > top else top
        total[j] = 1 / total[j]
    for e in range(edges):
        within[e] *= total[nest[e]]

    # Among nests, whose ln π_j is now in `share`.
    for j in range(nests):
        share[j] -= top
    exponentiate(share, nests)
    everything = np.exp(-top)
    for j in range(nests):
        everything += share[j]
    for j in range(nests):
        share[j] /= everything
    return top + np.log(everything)
