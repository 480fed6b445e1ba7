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
        value[low], by_rest[low] = _by_reflection(count[low], power[low], rest[low])
        by_log_count = count * (special.digamma(count) * value + by_rest) - power * value
        by_power = -by_rest - np.log(count) * value
    return Correction(value, by_log_count, by_power)


def _by_reflection(count: Floats, power: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """The factor and its derivative in x = n - κ, from 1 / Γ(x) = Γ(1 - x) sin(πx) / π."""
    size = np.exp(special.gammaln(count) + special.gammaln(1 - rest) - power * np.log(count))
    value = size * np.sin(np.pi * rest) / np.pi
    return value, size * np.cos(np.pi * rest) - special.digamma(1 - rest) * value
