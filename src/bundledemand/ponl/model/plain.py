"""The PONL in plain NumPy, for one group in one market: a place to start reading, and a check on the kernels.

Each product j has a nest, which holds every bundle b that contains the product. Nests therefore overlap. All arrays
are dense, and nothing is done for speed or to guard against overflow.

    contents  (bundles, products)  the units of product j in bundle b
    nesting   (products,)          λ_j, in (0, 1]
    delta     (bundles,)           δ_b, the mean utility; the outside option's is zero

`allocation` is `units`, where ω_bj is the product's share of the bundle's units, or `equal` (footnote 12).

>>> contents = np.array([[1, 0], [0, 1], [2, 1]])
>>> nesting = np.array([0.5, 0.8])
>>> inside, outside = probabilities(contents, nesting, delta=np.array([-1.0, -2.0, -3.0]))
>>> inverse(contents, nesting, inside / outside).round(6)
array([-1., -2., -3.])
"""

import numpy as np

from bundledemand.core.arrays import Floats, Ints

TOLERANCE = 1e-13
MOST_STEPS = 10_000


def weights(contents: Ints, allocation: str = "units") -> Floats:
    """ω_bj: how much of bundle b belongs to nest j. Each row adds up to one."""
    stake = contents if allocation == "units" else contents > 0
    return stake / stake.sum(axis=1, keepdims=True)


def nests(contents: Ints, nesting: Floats, delta: Floats, allocation: str = "units") -> tuple[Floats, Floats]:
    """Each bundle's probability within each nest, s_(b|j), and each nest's probability over the outside option's, π_j.

    With t_bj = (ω_bj e^δ_b)^(1/λ_j), these are t_bj / Σ_b t_bj (equation 7) and (Σ_b t_bj)^λ_j (equation 45).
    """
    terms = (weights(contents, allocation) * np.exp(delta)[:, None]) ** (1 / nesting)
    totals = terms.sum(axis=0)
    # A product that no bundle holds has an empty nest.
    within = terms / np.where(totals > 0, totals, 1)
    return within, totals**nesting


def probabilities(contents: Ints, nesting: Floats, delta: Floats, allocation: str = "units") -> tuple[Floats, float]:
    """Each bundle's probability s_b = s_0 Σ_j s_(b|j) π_j (equation 7), and the outside option's s_0 (equation 8)."""
    within, pi = nests(contents, nesting, delta, allocation)
    outside = 1 / (1 + pi.sum())
    return outside * within @ pi, float(outside)


def nested_probabilities(contents: Ints, nesting: Floats, delta: Floats, mu: float, tau: float) -> tuple[Floats, float]:
    """With our category nest: the odds of buying are e^τ G^μ, where G = Σ_j π_j, and purchases divide as before."""
    within, pi = nests(contents, nesting, delta)
    odds = np.exp(tau) * pi.sum() ** mu
    return odds / (1 + odds) * within @ pi / pi.sum(), float(1 / (1 + odds))


def surplus(contents: Ints, nesting: Floats, delta: Floats, alpha: float, mu: float = 1, tau: float = 0) -> float:
    """Consumer surplus per trip, ln(1 + e^τ G^μ) / (α μ). With the defaults it is that of equation 55."""
    _, outside = nested_probabilities(contents, nesting, delta, mu, tau)
    return float(-np.log(outside) / (alpha * mu))


def inverse(contents: Ints, nesting: Floats, ratio: Floats, allocation: str = "units") -> Floats:
    """The δ at which s_b / s_0 equals `ratio`: the solution of equation 9, and so of equations 16 and 17.

    Each step moves δ by the gap in ln(s_b / s_0) times the smallest λ. That is a contraction of modulus 1 - λ.
    """
    delta = np.log(ratio)
    for _ in range(MOST_STEPS):
        inside, outside = probabilities(contents, nesting, delta, allocation)
        gap = np.log(ratio) - np.log(inside / outside)
        if np.abs(gap).max() < TOLERANCE:
            return delta
        delta = delta + nesting.min() * gap
    raise ArithmeticError(f"The inverse was not found in {MOST_STEPS:,} steps.")


def price_derivatives(
    contents: Ints, nesting: Floats, delta: Floats, alpha: float, allocation: str = "units"
) -> Floats:
    """∂s_b/∂p_c for all bundles b and c (Appendix H.1). A rise of one in p_c lowers δ_c by α.

    With s^j = s_0 π_j, the probability of nest j,
    ∂s_b/∂δ_c = 1(b = c) Σ_j s^j s_(b|j) / λ_j + Σ_j s^j (1 - 1/λ_j) s_(b|j) s_(c|j) - s_b s_c.
    """
    within, pi = nests(contents, nesting, delta, allocation)
    of_nest = pi / (1 + pi.sum())
    inside = within @ of_nest
    own = np.diag(within @ (of_nest / nesting))
    in_shared_nests = (within * of_nest * (1 - 1 / nesting)) @ within.T
    return -alpha * (own + in_shared_nests - np.outer(inside, inside))
