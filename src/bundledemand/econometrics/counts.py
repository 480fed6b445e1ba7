"""Powers of a Poisson mean, estimated from a count."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bundledemand.core.arrays import Floats


class Correction(NamedTuple):
    """A factor, and its derivatives in ln n and in κ."""

    value: Floats
    by_log_count: Floats
    by_power: Floats


def leave_one_out(count: Floats, power: Floats) -> Correction:
    """f(n) / n^κ, where f(n) = Γ(n) / Γ(n - κ). For Poisson n, f(n + 1) has the mean E[n]^κ, or nearly.

    f is zero or negative for some n ≤ κ. There the reflection formula gives 1 / Γ, which has no poles.
    """
    rest = count - power
    low = rest < 0.5
    safe = np.where(low, 1.0, rest)
    with np.errstate(over="ignore", invalid="ignore"):
        value = special.poch(safe, power) / count**power
        by_rest = -special.digamma(safe) * value
        n, x = count[low], rest[low]
        size = np.exp(special.gammaln(n) + special.gammaln(1 - x) - power[low] * np.log(n))
        value[low] = size * np.sin(np.pi * x) / np.pi
        by_rest[low] = size * np.cos(np.pi * x) - special.digamma(1 - x) * value[low]
        by_log_count = count * (special.digamma(count) * value + by_rest) - power * value
        return Correction(value, by_log_count, -by_rest - np.log(count) * value)
