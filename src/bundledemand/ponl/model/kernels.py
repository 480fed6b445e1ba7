"""Compiled PONL probabilities and their inverse.

Everything is per cell (a group in a market), in logs, and relative to the outside option: r_b = s_b / s_0
and π_j = s^j / s_0. No sum crosses cells, so a kernel can take any run of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.arrays import Flags, Floats, Ints
from bundledemand.compiling import kernel, step
from bundledemand.ponl.model.nested_logit import nested_logit
from bundledemand.threads import in_pieces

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


def nest_sizes(graph: Graph, nesting: Floats, delta: Floats) -> Floats:
    """ln π_j = λ_j ln Σ_b (ω_bj e^δ_b)^(1/λ_j): equation 45."""
    log_pi, total = np.full(len(nesting), -np.inf), np.zeros(len(nesting))
    over_cells(_nest_sizes, graph, nesting, delta, log_pi, total)
    return log_pi


def log_ratios(graph: Graph, nesting: Floats, log_pi: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """ln r_b by equation 9, and its derivative in δ_b at fixed π."""
    value, slope = np.empty(len(delta)), np.empty(len(delta))
    over_cells(_log_ratios, graph, nesting, log_pi, delta, value, slope)
    return value, slope


def probabilities(
    graph: Graph, nesting: Floats, delta: Floats, taste: Floats, points: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Of each bundle, and of each cell's outside option: their weighted mean at the utilities δ + point × `taste`."""
    inside, outside = np.zeros(len(delta)), np.zeros(len(graph.cell_nests) - 1)
    over_cells(_probabilities, graph, nesting, delta, taste, points, weights, inside, outside)
    return inside, outside


def over_cells(compiled: Callable[..., None], graph: Graph, *arrays: np.ndarray) -> None:
    in_pieces(lambda *run: compiled(graph, *run, *arrays), len(graph.cell_nests) - 1, len(graph.edge_nest))


@kernel()
def _nest_sizes(
    graph: Graph, first: int, last: int, nesting: Floats, delta: Floats, top: Floats, total: Floats
) -> None:
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    for cell in range(first, last):
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                j = edge_nest[e]
                top[j] = log_weight[e] + delta[b] if log_weight[e] + delta[b] > top[j] else top[j]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                j = edge_nest[e]
                total[j] += np.exp((log_weight[e] + delta[b] - top[j]) / nesting[j])
        for j in range(cell_nests[cell], cell_nests[cell + 1]):
            top[j] += nesting[j] * np.log(total[j])


@kernel()
def _probabilities(
    graph: Graph,
    first: int,
    last: int,
    nesting: Floats,
    delta: Floats,
    taste: Floats,
    points: Floats,
    weights: Floats,
    inside: Floats,
    outside: Floats,
) -> None:
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    for cell in range(first, last):
        e0, j0 = bundle_edges[cell_bundles[cell]], cell_nests[cell]
        edges, nests = bundle_edges[cell_bundles[cell + 1]] - e0, cell_nests[cell + 1] - j0
        by_edge, by_nest, numbers = np.zeros((4, edges)), np.zeros((4, nests)), np.zeros((1, edges), np.uint32)
        mean, spread, value, share, nest = by_edge[0], by_edge[1], by_edge[2], by_edge[3], numbers[0]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                mean[e - e0], spread[e - e0], nest[e - e0] = log_weight[e] + delta[b], taste[b], edge_nest[e] - j0
        for node in range(len(points)):
            for e in range(edges):
                value[e] = mean[e] + points[node] * spread[e]
            log_sum = nested_logit(nest, nesting[j0 : j0 + nests], value, by_nest[0], by_nest[1:])
            for e in range(edges):
                share[e] += weights[node] * value[e] * by_nest[0, nest[e]]
            outside[cell] += weights[node] * np.exp(-log_sum)
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                inside[b] += share[e - e0]


@step(inline=True)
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
        top = part[e - first] if part[e - first] > top else top
        linear = linear and nesting[j] == nesting[edge_nest[first]]
    if last - first == 1:
        value, part[0] = part[0], 1.0
        return value, 1 / nesting[edge_nest[first]], True
    total = 0.0
    for k in range(last - first):
        part[k] = np.exp(part[k] - top)
        total += part[k]
    slope = 0.0
    for e in range(first, last):
        part[e - first] /= total
        slope += part[e - first] / nesting[edge_nest[e]]
    return top + np.log(total), slope, linear


@kernel()
def _log_ratios(
    graph: Graph, first: int, last: int, nesting: Floats, log_pi: Floats, delta: Floats, value: Floats, slope: Floats
) -> None:
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    for cell in range(first, last):
        part = np.zeros((1, cell_nests[cell + 1] - cell_nests[cell]))[0]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            value[b], slope[b], _ = _split(
                bundle_edges[b], bundle_edges[b + 1], edge_nest, log_weight, nesting, log_pi, delta[b], part
            )


@step()
def _solve_in_place(matrix: Floats, right: Floats) -> None:
    """Gaussian elimination with pivoting. LAPACK's wrapper would raise inside a threaded loop."""
    size, sides = right.shape
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        if pivot != k:
            for c in range(k, size):
                matrix[k, c], matrix[pivot, c] = matrix[pivot, c], matrix[k, c]
            for c in range(sides):
                right[k, c], right[pivot, c] = right[pivot, c], right[k, c]
        for i in range(k + 1, size):
            if matrix[i, k] != 0.0:
                factor, row, above = matrix[i, k] / matrix[k, k], matrix[i, k + 1 :], matrix[k, k + 1 :]
                for c in range(len(row)):
                    row[c] -= factor * above[c]
                for c in range(sides):
                    right[i, c] -= factor * right[k, c]
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            if matrix[k, i] != 0.0:
                for c in range(sides):
                    right[k, c] -= matrix[k, i] * right[i, c]
        for c in range(sides):
            right[k, c] /= matrix[k, k]


@step()
def _balance(
    graph: Graph,
    cell: int,
    place: Ints,
    linked: Ints,
    work: Floats,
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
    of `right` with F and the others with ∂F/∂λ. Returns Σ (λ_j F_j)². The first row of `work` has what flows
    into each nest from its own offers.
    """
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    base, size, part, flow = cell_nests[cell], len(jacobian), work[1], work[2]
    for i in range(size):
        flow[i] = work[0, i]
        for c in range(size):
            jacobian[i, c] = 0.0
        for c in range(right.shape[1]):
            right[i, c] = 0.0
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        first, last = bundle_edges[b], bundle_edges[b + 1]
        if last - first == 1:
            continue
        slope, move = 1.0, 0.0
        for _ in range(MOST_STEPS):
            value, slope, linear = _split(first, last, edge_nest, log_weight, nesting, log_pi, delta[b], part)
            move = (log_ratio[b] - value) / slope
            delta[b] += move
            if linear or abs(move) < BUNDLE_TOLERANCE:
                break
        for e in range(first, last):
            part[e - first] *= 1.0 + move * (1.0 / nesting[edge_nest[e]] - slope)
        for e in range(first, last):
            k = edge_nest[e]
            column, through = place[k - base], ratio[b] * part[e - first]
            by_pi = through * (1.0 - 1.0 / nesting[k])
            by_nesting = -through * (log_weight[e] + delta[b] - log_pi[k]) / (nesting[k] * nesting[k])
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
        inflow = 1e-300 if flow[i] < 1e-300 else flow[i]
        for c in range(size):
            jacobian[i, c] *= 1 / inflow
        for c in range(1, right.shape[1]):
            right[i, c] *= 1 / inflow
        jacobian[i, i] += 1.0
        right[i, 0] = np.log(inflow) - log_pi[linked[i]]
        merit += nesting[linked[i]] * right[i, 0] * nesting[linked[i]] * right[i, 0]
    return merit


@kernel()
def invert_cells(
    graph: Graph,
    first: int,
    last: int,
    ratio: Floats,
    log_ratio: Floats,
    nesting: Floats,
    parameter: Ints,
    log_pi: Floats,
    delta: Floats,
    derivative: Floats,
    solved: Flags,
) -> None:
    """Solve equations 16 and 17 in place, from the starting values in `log_pi` and `delta`.

    Newton's method on ln π, over the nests that mixed bundles link. The other nests are observed.
    """
    cell_bundles, cell_nests, bundle_edges, edge_nest, _ = graph
    for cell in range(first, last):
        base, numbers = cell_nests[cell], np.zeros((2, cell_nests[cell + 1] - cell_nests[cell]), np.int64)
        place, linked, size = numbers[0], numbers[1], 0
        for j in range(len(place)):
            place[j] = -1
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] > 1:
                for e in range(bundle_edges[b], bundle_edges[b + 1]):
                    if place[edge_nest[e] - base] < 0:
                        place[edge_nest[e] - base], linked[size] = size, edge_nest[e]
                        size += 1
        work, jacobian, right = np.zeros((5, size)), np.zeros((size, size)), np.zeros((size, 1 + derivative.shape[1]))
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] == 1 and place[edge_nest[bundle_edges[b]] - base] >= 0:
                work[0, place[edge_nest[bundle_edges[b]] - base]] += ratio[b]

        origin, direction, best, length = work[3], work[4], np.inf, 1.0
        for _ in range(MOST_STEPS):
            merit = _balance(
                graph, cell, place, linked, work, ratio, log_ratio, nesting, parameter, log_pi, delta, jacobian, right
            )
            if merit < best:
                _solve_in_place(jacobian, right)
                if merit < NEST_TOLERANCE * NEST_TOLERANCE:
                    solved[cell] = True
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
