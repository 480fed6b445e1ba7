"""Compiled PONL probabilities and their inverse.

Everything is per cell (a group in a market), in logs, and relative to the outside option: r_b = s_b / s_0
and π_j = s^j / s_0. No sum crosses cells, so a kernel can take any run of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.compiling import kernel, step
from bundledemand.core.threads import in_pieces
from bundledemand.ponl.model.nested_logit import exponentiate, logarithms, nested_logit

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


class BundleRun(NamedTuple):
    """Some bundles of one cell, side by side, so that their exponentials and logarithms can be vectorised.

    By edge: its nest, ln ω, and the `part` of its bundle's share that comes through it. By bundle: δ, ln r_b, its
    slope in δ_b, and room for a total. By nest: 1/λ.
    """

    ends: np.ndarray
    nest: np.ndarray
    log_weight: Floats
    part: Floats
    delta: Floats
    value: Floats
    slope: Floats
    total: Floats
    sharpness: Floats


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


@step()
def _split(run: BundleRun, nesting: Floats, log_pi: Floats) -> None:
    """Equation 9 at the run's δ: fills its `value`, `slope` and `part`. The other arguments are by its nests."""
    ends, nest, log_weight, part, delta, value, slope, total, sharpness = run
    for j in range(len(nesting)):
        sharpness[j] = 1 / nesting[j]
    for b in range(len(delta)):
        top = -np.inf
        for e in range(ends[b], ends[b + 1]):
            part[e] = (log_weight[e] + delta[b] - log_pi[nest[e]]) * sharpness[nest[e]] + log_pi[nest[e]]
            top = part[e] if part[e] > top else top
        for e in range(ends[b], ends[b + 1]):
            part[e] = 0.0 if part[e] == top else part[e] - top
        value[b] = top
    exponentiate(part, len(part))
    for b in range(len(delta)):
        whole, weighted = 0.0, 0.0
        for e in range(ends[b], ends[b + 1]):
            whole += part[e]
            weighted += part[e] * sharpness[nest[e]]
        total[b], whole = whole, 1 / whole
        slope[b] = weighted * whole
        for e in range(ends[b], ends[b + 1]):
            part[e] *= whole
    logarithms(total, total, len(total))
    for b in range(len(delta)):
        value[b] += total[b]


@step(arrays=True)
def _run(graph: Graph, bundles: Ints, place: Ints, base: int, delta: Floats) -> BundleRun:
    """Of `bundles`, in which nest j has the number `place[j - base]`."""
    _, _, bundle_edges, edge_nest, log_weight = graph
    ends = np.zeros((1, len(bundles) + 1), np.uint32)[0]
    for k in range(len(bundles)):
        ends[k + 1] = ends[k] + bundle_edges[bundles[k] + 1] - bundle_edges[bundles[k]]
    edges = np.int64(ends[len(bundles)])
    nest, by_edge, by_bundle = np.zeros((1, edges), np.uint32)[0], np.zeros((2, edges)), np.zeros((4, len(bundles)))
    for k in range(len(bundles)):
        by_bundle[0, k], shift = delta[bundles[k]], bundle_edges[bundles[k]] - ends[k]
        for e in range(ends[k], ends[k + 1]):
            nest[e], by_edge[0, e] = place[edge_nest[e + shift] - base], log_weight[e + shift]
    of_bundles = by_bundle[0], by_bundle[1], by_bundle[2], by_bundle[3]
    return BundleRun(ends, nest, by_edge[0], by_edge[1], *of_bundles, np.zeros((1, len(place)))[0])


@kernel()
def _log_ratios(
    graph: Graph, first: int, last: int, nesting: Floats, log_pi: Floats, delta: Floats, value: Floats, slope: Floats
) -> None:
    for cell in range(first, last):
        start, base, end = graph.cell_bundles[cell], graph.cell_nests[cell], graph.cell_nests[cell + 1]
        run = _run(graph, np.arange(start, graph.cell_bundles[cell + 1]), np.arange(0, end - base), base, delta)
        _split(run, nesting[base:end], log_pi[base:end])
        for b in range(len(run.delta)):
            value[start + b], slope[start + b] = run.value[b], run.slope[b]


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
def _balance(run: BundleRun, mixed: Ints, ratio: Floats, log_ratio: Floats, nests: Floats) -> float:
    """Solve each mixed bundle for δ_b at the current π, and measure how far the nests are from adding up.

    The rows of `nests` are λ, ln π, what flows into each nest from its own offers, and two that are filled: all that
    flows in, and F_j = ln(that) - ln π_j. Returns Σ (λ_j F_j)².
    """
    ends, nest, _, part, delta, value, slope, _, sharpness = run
    nesting, log_pi, flow, linear = nests[0], nests[1], nests[3], True
    for j in range(len(flow)):
        flow[j], linear = nests[2, j], linear and nesting[j] == nesting[0]
    for _ in range(MOST_STEPS):
        _split(run, nesting, log_pi)
        moving = False
        for b in range(len(mixed)):
            value[b] = (log_ratio[mixed[b]] - value[b]) / slope[b]
            delta[b] += value[b]
            moving |= abs(value[b]) >= BUNDLE_TOLERANCE
        if linear or not moving:
            break
    for b in range(len(mixed)):
        for e in range(ends[b], ends[b + 1]):
            part[e] *= 1.0 + value[b] * (sharpness[nest[e]] - slope[b])
            flow[nest[e]] += ratio[mixed[b]] * part[e]
    merit = 0.0
    for j in range(len(flow)):
        flow[j] = 1e-300 if flow[j] < 1e-300 else flow[j]
        nests[4, j] = np.log(flow[j]) - log_pi[j]
        merit += nesting[j] * nests[4, j] * nesting[j] * nests[4, j]
    return merit


@step()
def _linearise(
    run: BundleRun, mixed: Ints, ratio: Floats, nests: Floats, parameter: Ints, jacobian: Floats, right: Floats
) -> None:
    """After `_balance`, fills `jacobian` with -∂F/∂ln π; and `right` with ∂F/∂λ if given parameters, or else with F."""
    ends, nest, log_weight, part, delta, _, slope, _, sharpness = run
    for j in range(len(jacobian)):
        for k in range(len(jacobian)):
            jacobian[j, k] = 0.0
        for c in range(right.shape[1]):
            right[j, c] = 0.0
    for b in range(len(mixed)):
        flatness = 1 / slope[b]
        for e in range(ends[b], ends[b + 1]):
            k, through = nest[e], ratio[mixed[b]] * part[e]
            by_pi = through * (1.0 - sharpness[k])
            jacobian[k, k] -= by_pi
            for other in range(ends[b], ends[b + 1]):
                jacobian[nest[other], k] += by_pi * flatness * (part[other] * sharpness[nest[other]])
            if len(parameter):
                by_nesting = -through * (log_weight[e] + delta[b] - nests[1, k]) * sharpness[k] * sharpness[k]
                column = np.uint64(parameter[k])
                right[k, column] += by_nesting
                for other in range(ends[b], ends[b + 1]):
                    right[nest[other], column] -= by_nesting * flatness * (part[other] * sharpness[nest[other]])
    for j in range(len(jacobian)):
        scale = 1 / nests[3, j]
        for k in range(len(jacobian)):
            jacobian[j, k] *= scale
        jacobian[j, j] += 1.0
        for c in range(right.shape[1]):
            right[j, c] = right[j, c] * scale if len(parameter) else nests[4, j]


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
        base, numbers = cell_nests[cell], np.zeros((3, cell_nests[cell + 1] - cell_nests[cell]), np.int64)
        place, linked, size = numbers[0], numbers[1], 0
        mixed, count = np.arange(cell_bundles[cell], cell_bundles[cell + 1]), 0
        for j in range(len(place)):
            place[j] = -1
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] > 1:
                mixed[count], count = b, count + 1
                for e in range(bundle_edges[b], bundle_edges[b + 1]):
                    if place[edge_nest[e] - base] < 0:
                        place[edge_nest[e] - base], linked[size] = size, edge_nest[e]
                        size += 1
        mixed, nests, jacobian = mixed[:count], np.zeros((6, size)), np.zeros((size, size))
        for i in range(size):
            nests[0, i], nests[1, i], numbers[2, i] = nesting[linked[i]], log_pi[linked[i]], parameter[linked[i]]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] == 1 and place[edge_nest[bundle_edges[b]] - base] >= 0:
                nests[2, place[edge_nest[bundle_edges[b]] - base]] += ratio[b]

        run, direction = _run(graph, mixed, place, base, delta), np.zeros((size, 1))
        origin, best, length, slopes = nests[5], np.inf, 1.0, np.zeros((size, derivative.shape[1]))
        for _ in range(MOST_STEPS):
            merit = _balance(run, mixed, ratio, log_ratio, nests)
            if merit < best:
                solved[cell] = merit < NEST_TOLERANCE * NEST_TOLERANCE
                right = slopes if solved[cell] else direction
                _linearise(run, mixed, ratio, nests, numbers[2][: size * solved[cell]], jacobian, right)
                _solve_in_place(jacobian, right)
                if solved[cell]:
                    break
                best, length = merit, 1.0
                for i in range(size):
                    origin[i] = nests[1, i]
            elif best == np.inf:
                break
            else:
                length /= 2
            for i in range(size):
                nests[1, i] = origin[i] + length * direction[i, 0]

        for k in range(count):
            delta[mixed[k]] = run.delta[k]
        for i in range(size):
            log_pi[linked[i]] = nests[1, i]
            for c in range(derivative.shape[1]):
                derivative[linked[i], c] = slopes[i, c]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] == 1:
                j = edge_nest[bundle_edges[b]]
                delta[b] = nesting[j] * log_ratio[b] + (1.0 - nesting[j]) * log_pi[j]
