"""Probabilities and their inverse with a normal random coefficient on price or on size (Appendix E)."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.ponl.model import kernels
from bundledemand.ponl.model.choices import ChoiceSets
from bundledemand.ponl.model.inversion import NESTING_FLOOR, Inverse, invert, log_probabilities

TOLERANCE = 1e-11
MOST_ROUNDS = 150
# Beyond this no ratio can be exponentiated; an expansion that gets there has failed.
LARGEST_CORRECTION = 300


class Mixed(NamedTuple):
    """The inverse, and `gap`: how much the random coefficient adds to each bundle's ln r."""

    inverse: Inverse
    gap: Floats


@cache
def quadrature(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for the standard normal."""
    points, weights = hermegauss(nodes)
    return points, weights / weights.sum()


def exact_gap(choices: ChoiceSets, nesting: Floats, delta: Floats, deviation: Floats, nodes: int) -> Floats:
    """ln r_b of equation 42, less its value at σ = 0. `deviation` is σ times each bundle's attribute."""
    mixed, plain = (
        kernels.probabilities(choices.graph, nesting, delta, deviation, *quadrature(count)) for count in (nodes, 1)
    )
    return np.log(mixed[0] / plain[0]) - np.log(mixed[1] / plain[1])[choices.bundle_cell]


def curvature(choices: ChoiceSets, nesting: Floats, delta: Floats, attribute: Floats) -> Floats:
    """h_b = ½ (s_b''/s_b - s_0''/s_0), the derivatives being taken along `attribute`: the gap per unit of σ²."""
    graph, bundle, cell, nests = choices.graph, choices.edge_bundle, choices.nest_cell, len(nesting)
    nest = graph.edge_nest
    log_pi = kernels.nest_sizes(graph, nesting, delta)
    log_within = (graph.log_weight + delta[bundle] - log_pi[nest]) / nesting[nest]
    part = np.exp(log_within + log_pi[nest] - kernels.log_ratios(graph, nesting, log_pi, delta)[0][bundle])
    share = np.exp(log_pi + log_probabilities(choices, nesting, delta)[1][cell])
    mean = sums(nest, np.exp(log_within) * attribute[bundle], nests)
    spread = attribute[bundle] - mean[nest]
    bend = sums(nest, np.exp(log_within) * spread**2, nests) / nesting
    overall = sums(cell, share * mean, choices.cells)
    slope = spread / nesting[nest] + (mean - overall[cell])[nest]
    # The second derivative of the log-sum is in both terms, and cancels.
    return (
        choices.over_edges(part * (slope**2 + ((1 - 1 / nesting) * bend)[nest])) - overall[choices.bundle_cell] ** 2
    ) / 2


def invert_mixed(
    choices: ChoiceSets,
    nesting: Floats,
    parameter: Ints,
    variance: Floats,
    attribute: Floats,
    nodes: int | None,
    start: Mixed | None = None,
) -> Mixed:
    """The δ that gives the observed ratios. `variance` is σ² for each bundle.

    Without `nodes` the gap is σ² h, as in Appendix E. That also continues the exact gap smoothly below σ² = 0.
    """
    per_nest = np.maximum(nesting, NESTING_FLOOR)[parameter]
    start = start if start is not None and start.inverse.solved.all() else None
    inverse = start.inverse if start else None

    def update(gap: Floats) -> Floats:
        nonlocal inverse
        inverse = invert(replace(choices, ratio=np.exp(choices.log_ratio - gap)), nesting, parameter, inverse)
        expanded = variance if nodes is None else np.minimum(variance, 0)
        new = (
            expanded * curvature(choices, per_nest, inverse.delta, attribute) if expanded.any() else np.zeros(len(gap))
        )
        if nodes is not None and (variance > 0).any():
            new += exact_gap(choices, per_nest, inverse.delta, np.sqrt(variance.clip(0)) * attribute, nodes)
        return new.clip(-LARGEST_CORRECTION, LARGEST_CORRECTION)

    with np.errstate(all="ignore"):
        gap, error = _squarem(
            update, start.gap if start else np.zeros(len(variance)), choices.bundle_cell, choices.cells
        )
    assert inverse is not None
    return Mixed(inverse._replace(solved=inverse.solved & (error <= TOLERANCE)), gap)


def _squarem(update: Callable[[Floats], Floats], value: Floats, cell: Ints, cells: int) -> tuple[Floats, Floats]:
    """Varadhan and Roland's acceleration, with a step length for each cell. The last call is at the result."""
    longest, best, stalled = np.ones(cells), np.inf, 0
    for _ in range(MOST_ROUNDS):
        once = update(value)
        first = once - value
        size = sums(cell, first**2, cells)
        error = np.sqrt(size / np.bincount(cell, minlength=cells).clip(1))
        best, stalled = (error.max(), 0) if error.max() < 0.9 * best else (best, stalled + 1)
        if not error.max() > TOLERANCE or stalled > 15:
            break
        second = update(once) - once - first
        length = np.sqrt(size / sums(cell, second**2, cells).clip(1e-300)).clip(0.1, longest)
        longest = np.where(length == longest, np.minimum(2 * longest, 16), longest)
        value = (value + 2 * length[cell] * first + length[cell] ** 2 * second).clip(
            -LARGEST_CORRECTION, LARGEST_CORRECTION
        )
    return value, error
