"""Compiled PONL probabilities and their inverse.

Everything is per cell (a group in a market), in logs, and relative to the outside option: r_b = s_b / s_0
and π_j = s^j / s_0. No sum crosses cells, so the number of threads does not change a result. Kernels call
only kernels of their own file, because Numba's cache does not notice changes elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

from bundledemand.arrays import Flags, Floats, Ints

# Newton's last step on δ_b may be this large, since the error it leaves is about its square.
BUNDLE_TOLERANCE = 1e-8
NEST_TOLERANCE = 1e-12
MOST_STEPS = 200


class Graph(NamedTuple):
    """Bundles and nests of all cells, joined by edges. The first three arrays are offsets."""

    cell_bundles: Ints
    cell_nests: Ints
    bundle_edges: Ints
    edge_nest: Ints
    log_weight: Floats


@njit(cache=True, parallel=True)
def nest_sizes(graph: Graph, nesting: Floats, delta: Floats) -> Floats:
    """ln π_j = λ_j ln Σ_b (ω_bj e^δ_b)^(1/λ_j): equation 45."""
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    top = np.empty(len(nesting))
    total = np.empty(len(nesting))
    for cell in prange(len(cell_bundles) - 1):
        for j in range(cell_nests[cell], cell_nests[cell + 1]):
            top[j], total[j] = -np.inf, 0.0
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                top[edge_nest[e]] = max(top[edge_nest[e]], log_weight[e] + delta[b])
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                j = edge_nest[e]
                total[j] += np.exp((log_weight[e] + delta[b] - top[j]) / nesting[j])
        for j in range(cell_nests[cell], cell_nests[cell + 1]):
            top[j] += nesting[j] * np.log(total[j])
    return top


@njit(cache=True, inline="always")
def _split(
    first: int,
    last: int,
    edge_nest: Ints,
    log_weight: Floats,
    nesting: Floats,
    log_pi: Floats,
    delta: float,
    part: Floats,
) -> tuple[float, float, bool]:
    """ln r_b by equation 9, its slope in δ_b, and whether that is constant.

    Fills `part` with the fraction of the bundle's share that comes through each of its edges.
    """
    top = -np.inf
    linear = True
    for e in range(first, last):
        j = edge_nest[e]
        part[e - first] = (log_weight[e] + delta - log_pi[j]) / nesting[j] + log_pi[j]
        top = max(top, part[e - first])
        linear = linear and nesting[j] == nesting[edge_nest[first]]
    total = 0.0
    for k in range(last - first):
        part[k] = np.exp(part[k] - top)
        total += part[k]
    slope = 0.0
    for e in range(first, last):
        part[e - first] /= total
        slope += part[e - first] / nesting[edge_nest[e]]
    return top + np.log(total), slope, linear


@njit(cache=True, parallel=True)
def log_ratios(graph: Graph, nesting: Floats, log_pi: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """ln r_b by equation 9, and its derivative in δ_b at fixed π."""
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    value = np.empty(len(delta))
    slope = np.empty(len(delta))
    for cell in prange(len(cell_bundles) - 1):
        part = np.empty(cell_nests[cell + 1] - cell_nests[cell])
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            value[b], slope[b], _ = _split(
                bundle_edges[b], bundle_edges[b + 1], edge_nest, log_weight, nesting, log_pi, delta[b], part
            )
    return value, slope


@njit(cache=True)
def _solve_in_place(matrix: Floats, right: Floats) -> None:
    """Gaussian elimination with pivoting. LAPACK's wrapper would raise inside a threaded loop."""
    size, sides = right.shape
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        for c in range(k, size):
            matrix[k, c], matrix[pivot, c] = matrix[pivot, c], matrix[k, c]
        for c in range(sides):
            right[k, c], right[pivot, c] = right[pivot, c], right[k, c]
        for i in range(k + 1, size):
            if matrix[i, k] != 0.0:
                factor = matrix[i, k] / matrix[k, k]
                for c in range(k + 1, size):
                    matrix[i, c] -= factor * matrix[k, c]
                for c in range(sides):
                    right[i, c] -= factor * right[k, c]
    for k in range(size - 1, -1, -1):
        for c in range(sides):
            for i in range(k + 1, size):
                right[k, c] -= matrix[k, i] * right[i, c]
            right[k, c] /= matrix[k, k]


@njit(cache=True)
def _balance(
    graph: Graph,
    cell: int,
    place: Ints,
    linked: Ints,
    unshared: Floats,
    ratio: Floats,
    log_ratio: Floats,
    nesting: Floats,
    parameter: Ints,
    log_pi: Floats,
    delta: Floats,
    jacobian: Floats,
    right: Floats,
) -> float:
    """Solve each mixed bundle for δ_b at the current π, and measure how far the nests are from adding up.

    With F_j = ln(share flowing into nest j) - ln π_j, fills `jacobian` with -∂F/∂ln π, the first column
    of `right` with F and the others with ∂F/∂λ. Returns Σ (λ_j F_j)².
    """
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    base, size = cell_nests[cell], len(linked)
    part = np.empty(size)
    flow = unshared.copy()
    jacobian[:] = 0.0
    right[:] = 0.0
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        first, last = bundle_edges[b], bundle_edges[b + 1]
        if last - first == 1:
            continue
        slope, step = 1.0, 0.0
        for _ in range(MOST_STEPS):
            value, slope, linear = _split(first, last, edge_nest, log_weight, nesting, log_pi, delta[b], part)
            step = (log_ratio[b] - value) / slope
            delta[b] += step
            if linear or abs(step) < BUNDLE_TOLERANCE:
                break
        for e in range(first, last):
            part[e - first] *= 1.0 + step * (1.0 / nesting[edge_nest[e]] - slope)
        for e in range(first, last):
            k = edge_nest[e]
            column, through = place[k - base], ratio[b] * part[e - first]
            by_pi = through * (1.0 - 1.0 / nesting[k])
            by_nesting = -through * (log_weight[e] + delta[b] - log_pi[k]) / nesting[k] ** 2
            flow[column] += through
            jacobian[column, column] -= by_pi
            right[column, 1 + parameter[k]] += by_nesting
            for other in range(first, last):
                j = edge_nest[other]
                displaced = part[other - first] / (nesting[j] * slope)
                jacobian[place[j - base], column] += by_pi * displaced
                right[place[j - base], 1 + parameter[k]] -= by_nesting * displaced
    merit = 0.0
    for i in range(size):
        inflow = max(flow[i], 1e-300)
        for c in range(size):
            jacobian[i, c] /= inflow
        for c in range(1, right.shape[1]):
            right[i, c] /= inflow
        jacobian[i, i] += 1.0
        right[i, 0] = np.log(inflow) - log_pi[linked[i]]
        merit += (nesting[linked[i]] * right[i, 0]) ** 2
    return merit


@njit(cache=True, error_model="numpy")
def _invert_cell(
    graph: Graph,
    cell: int,
    ratio: Floats,
    log_ratio: Floats,
    nesting: Floats,
    parameter: Ints,
    log_pi: Floats,
    delta: Floats,
    derivative: Floats,
) -> bool:
    """Newton on ln π over the nests that mixed bundles link. The other nests are observed."""
    cell_bundles, cell_nests, bundle_edges, edge_nest, _ = graph
    base, nests = cell_nests[cell], cell_nests[cell + 1] - cell_nests[cell]
    place = np.full(nests, -1)
    linked = np.empty(nests, dtype=np.int64)
    size = 0
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        if bundle_edges[b + 1] - bundle_edges[b] > 1:
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                if place[edge_nest[e] - base] < 0:
                    place[edge_nest[e] - base], linked[size] = size, edge_nest[e]
                    size += 1
    linked = linked[:size]
    unshared = np.zeros(size)
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        if bundle_edges[b + 1] - bundle_edges[b] == 1 and place[edge_nest[bundle_edges[b]] - base] >= 0:
            unshared[place[edge_nest[bundle_edges[b]] - base]] += ratio[b]

    jacobian = np.empty((size, size))
    right = np.empty((size, 1 + derivative.shape[1]))
    origin, direction = np.empty(size), np.empty(size)
    best, length, solved = np.inf, 1.0, False
    for _ in range(MOST_STEPS):
        merit = _balance(
            graph,
            cell,
            place,
            linked,
            unshared,
            ratio,
            log_ratio,
            nesting,
            parameter,
            log_pi,
            delta,
            jacobian,
            right,
        )
        if merit < best:
            _solve_in_place(jacobian, right)
            if merit < NEST_TOLERANCE**2:
                solved = True
                break
            best, length = merit, 1.0
            for i in range(size):
                origin[i], direction[i] = log_pi[linked[i]], right[i, 0]
        elif best == np.inf:
            break
        else:
            length /= 2
        for i in range(size):
            log_pi[linked[i]] = origin[i] + length * direction[i]

    for i in range(size):
        for c in range(derivative.shape[1]):
            derivative[linked[i], c] = right[i, 1 + c]
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        if bundle_edges[b + 1] - bundle_edges[b] == 1:
            j = edge_nest[bundle_edges[b]]
            delta[b] = nesting[j] * log_ratio[b] + (1.0 - nesting[j]) * log_pi[j]
    return solved


@njit(cache=True, parallel=True)
def invert_cells(
    graph: Graph,
    ratio: Floats,
    log_ratio: Floats,
    nesting: Floats,
    parameter: Ints,
    log_pi: Floats,
    delta: Floats,
    derivative: Floats,
    solved: Flags,
) -> None:
    """Solve equations 16 and 17 in every cell, in place, from the starting values in `log_pi` and `delta`."""
    for cell in prange(len(solved)):
        solved[cell] = _invert_cell(
            graph, np.int64(cell), ratio, log_ratio, nesting, parameter, log_pi, delta, derivative
        )
