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
# The search gives up after this many rounds that do not cut the error by a tenth.
MOST_STALLED = 15
LONGEST_STEP = 16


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
    inside, outside = kernels.probabilities(choices.graph, nesting, delta, deviation, *quadrature(nodes))
    plain_inside, plain_outside = kernels.probabilities(choices.graph, nesting, delta, deviation, *quadrature(1))
    return np.log(inside / plain_inside) - np.log(outside / plain_outside)[choices.bundle_cell]


def curvature(choices: ChoiceSets, nesting: Floats, delta: Floats, attribute: Floats) -> Floats:
    """h_b = ½ (s_b''/s_b - s_0''/s_0), the derivatives being taken along `attribute`: the gap per unit of σ²."""
    graph = choices.graph
    bundle = choices.edge_bundle
    nest = graph.edge_nest
    nests = len(nesting)
    log_pi = kernels.nest_sizes(graph, nesting, delta)
    log_ratio, _ = kernels.log_ratios(graph, nesting, log_pi, delta)
    _, log_outside = log_probabilities(choices, nesting, delta)

    # By edge: the bundle's probability within the nest, and the part of its share that comes through that nest.
    log_within = (graph.log_weight + delta[bundle] - log_pi[nest]) / nesting[nest]
    within = np.exp(log_within)
    part = np.exp(log_within + log_pi[nest] - log_ratio[bundle])

    # The attribute's mean in each nest and in each cell, and its variance in each nest over λ.
    nest_share = np.exp(log_pi + log_outside[choices.nest_cell])
    nest_mean = sums(nest, within * attribute[bundle], nests)
    cell_mean = sums(choices.nest_cell, nest_share * nest_mean, choices.cells)
    spread = attribute[bundle] - nest_mean[nest]
    bend = sums(nest, within * spread**2, nests) / nesting

    # The derivatives of each edge's log probability. The log-sum's second is in both terms of h, and cancels.
    first = spread / nesting[nest] + (nest_mean - cell_mean[choices.nest_cell])[nest]
    second = ((1 - 1 / nesting) * bend)[nest]
    return (choices.over_edges(part * (first**2 + second)) - cell_mean[choices.bundle_cell] ** 2) / 2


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
    inverse = None
    starting_gap: Floats = np.zeros(len(variance))
    if start is not None and start.inverse.solved.all():
        inverse, starting_gap = start
    expanded = variance if nodes is None else np.minimum(variance, 0)

    def update(gap: Floats) -> Floats:
        """The gap at the δ which, with this gap, gives the observed ratios."""
        nonlocal inverse
        without_gap = replace(choices, ratio=np.exp(choices.log_ratio - gap))
        inverse = invert(without_gap, nesting, parameter, inverse)
        new = np.zeros(len(gap))
        if expanded.any():
            new += expanded * curvature(choices, per_nest, inverse.delta, attribute)
        if nodes is not None and (variance > 0).any():
            new += exact_gap(choices, per_nest, inverse.delta, np.sqrt(variance.clip(0)) * attribute, nodes)
        return new.clip(-LARGEST_CORRECTION, LARGEST_CORRECTION)

    with np.errstate(all="ignore"):
        gap, error = _squarem(update, starting_gap, choices.bundle_cell, choices.cells)
    assert inverse is not None
    return Mixed(inverse._replace(solved=inverse.solved & (error <= TOLERANCE)), gap)


def _squarem(update: Callable[[Floats], Floats], value: Floats, cell: Ints, cells: int) -> tuple[Floats, Floats]:
    """A fixed point and each cell's error, by Varadhan and Roland's acceleration with a step length for each cell.

    The last call of `update` is at the result.
    """
    longest = np.ones(cells)
    best = np.inf
    stalled = 0
    for _ in range(MOST_ROUNDS):
        once = update(value)
        first = once - value
        size = sums(cell, first**2, cells)
        error = np.sqrt(size / np.bincount(cell, minlength=cells).clip(1))
        if error.max() < 0.9 * best:
            best = error.max()
            stalled = 0
        else:
            stalled += 1
        if not error.max() > TOLERANCE or stalled > MOST_STALLED:
            break
        second = update(once) - once - first
        length = np.sqrt(size / sums(cell, second**2, cells).clip(1e-300)).clip(0.1, longest)
        longest = np.where(length == longest, np.minimum(2 * longest, LONGEST_STEP), longest)
        extrapolated = value + 2 * length[cell] * first + length[cell] ** 2 * second
        value = extrapolated.clip(-LARGEST_CORRECTION, LARGEST_CORRECTION)
    return value, error
