"""Compiled PONL probabilities and their inverse. `plain.py` states the same model without regard for speed.

Everything is per cell (a group in a market), in logs, and relative to the outside option: r_b = s_b / s_0
and π_j = s^j / s_0. No sum crosses cells, so a kernel can take any run of them, from `first` to `last`.

An *edge* joins a bundle b to the nest j of one of its products. The `Graph` holds:

    cell_bundles  (cells + 1,)    where each cell's bundles start
    cell_nests    (cells + 1,)    where each cell's nests start
    bundle_edges  (bundles + 1,)  where each bundle's edges start
    edge_nest     (edges,)        each edge's nest
    log_weight    (edges,)        ln ω_bj

The other arrays:

    delta         (bundles,)           δ_b
    ratio         (bundles,)           the observed r_b; `log_ratio` is its logarithm
    taste         (bundles,)           what one standard deviation of a random coefficient adds to δ_b
    points        (nodes,)             that coefficient's nodes, which have `weights`
    nesting       (nests,)             λ_j
    parameter     (nests,)             which of the parameters λ_j is
    log_pi        (nests,)             ln π_j
    derivative    (nests, parameters)  ∂ln π_j/∂λ
    solved        (cells,)             whether the inverse was found

Scratch arrays are rows of a matrix, so that few are allocated and Numba compiles few kinds of `np.zeros`.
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
# The rows of `nests`, the inverse's table of a cell's linked nests: λ_j; ln π_j; what flows into the nest from bundles
# of its product alone; all that flows in; the gap F_j = ln(all that flows in) - ln π_j; and ln π_j at the best trial.
NESTING, LOG_PI, OWN_FLOW, FLOW, GAP, BEST_LOG_PI = range(6)


class Graph(NamedTuple):
    """Bundles and nests of all cells, joined by edges."""

    cell_bundles: Ints
    cell_nests: Ints
    bundle_edges: Ints
    edge_nest: Ints
    log_weight: Floats


class BundleRun(NamedTuple):
    """Some bundles of one cell, side by side, so that their exponentials and logarithms can be vectorised.

    Attributes:
        ends: where each bundle's edges start, and the last one's end.
        nest: each edge's nest, numbered within the run.
        log_weight: each edge's ln ω.
        part: for each edge, the part of its bundle's share that comes through it.
        delta: each bundle's δ.
        value: each bundle's ln r_b.
        slope: its derivative in δ_b.
        total: room for a sum over each bundle's edges.
        sharpness: each nest's 1/λ.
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
    log_pi = np.full(len(nesting), -np.inf)
    total = np.zeros(len(nesting))
    over_cells(_nest_sizes, graph, nesting, delta, log_pi, total)
    return log_pi


def log_ratios(graph: Graph, nesting: Floats, log_pi: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """ln r_b by equation 9, and its derivative in δ_b at fixed π."""
    value = np.empty(len(delta))
    slope = np.empty(len(delta))
    over_cells(_log_ratios, graph, nesting, log_pi, delta, value, slope)
    return value, slope


def probabilities(
    graph: Graph, nesting: Floats, delta: Floats, taste: Floats, points: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The probabilities of each bundle and each cell's outside option, averaged over δ + point × `taste`."""
    inside = np.zeros(len(delta))
    outside = np.zeros(len(graph.cell_nests) - 1)
    over_cells(_probabilities, graph, nesting, delta, taste, points, weights, inside, outside)
    return inside, outside


def over_cells(compiled: Callable[..., None], graph: Graph, *arrays: np.ndarray) -> None:
    """Run a kernel on all cells, sharing them among threads."""
    in_pieces(
        lambda first, last: compiled(graph, first, last, *arrays), len(graph.cell_nests) - 1, len(graph.edge_nest)
    )


@kernel()
def _nest_sizes(
    graph: Graph, first: int, last: int, nesting: Floats, delta: Floats, top: Floats, total: Floats
) -> None:
    """`top` first gets each nest's highest δ + ln ω, and then its ln π."""
    cell_bundles, cell_nests, bundle_edges, edge_nest, log_weight = graph
    for cell in range(first, last):
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                j = edge_nest[e]
                utility = log_weight[e] + delta[b]
                top[j] = utility if utility > top[j] else top[j]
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
        first_edge = bundle_edges[cell_bundles[cell]]
        first_nest = cell_nests[cell]
        edges = bundle_edges[cell_bundles[cell + 1]] - first_edge
        nests = cell_nests[cell + 1] - first_nest
        by_edge = np.zeros((4, edges))
        mean = by_edge[0]
        spread = by_edge[1]
        within = by_edge[2]
        through_edge = by_edge[3]
        by_nest = np.zeros((4, nests))
        share = by_nest[0]
        nest = np.zeros((1, edges), np.uint32)[0]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                mean[e - first_edge] = log_weight[e] + delta[b]
                spread[e - first_edge] = taste[b]
                nest[e - first_edge] = edge_nest[e] - first_nest
        for node in range(len(points)):
            for e in range(edges):
                within[e] = mean[e] + points[node] * spread[e]
            log_sum = nested_logit(nest, nesting[first_nest : first_nest + nests], within, share, by_nest[1:])
            for e in range(edges):
                through_edge[e] += weights[node] * within[e] * share[nest[e]]
            outside[cell] += weights[node] * np.exp(-log_sum)
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                inside[b] += through_edge[e - first_edge]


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
        whole = 0.0
        weighted = 0.0
        for e in range(ends[b], ends[b + 1]):
            whole += part[e]
            weighted += part[e] * sharpness[nest[e]]
        total[b] = whole
        scale = 1 / whole
        slope[b] = weighted * scale
        for e in range(ends[b], ends[b + 1]):
            part[e] *= scale
    logarithms(total, total, len(total))
    for b in range(len(delta)):
        value[b] += total[b]


@step(arrays=True)
def _run(graph: Graph, bundles: Ints, place: Ints, base: int, delta: Floats) -> BundleRun:
    """The run of `bundles`, in which nest j has the number `place[j - base]`."""
    _, _, bundle_edges, edge_nest, log_weight = graph
    ends = np.zeros((1, len(bundles) + 1), np.uint32)[0]
    for k in range(len(bundles)):
        ends[k + 1] = ends[k] + bundle_edges[bundles[k] + 1] - bundle_edges[bundles[k]]
    edges = np.int64(ends[len(bundles)])
    by_edge = np.zeros((2, edges))
    by_bundle = np.zeros((4, len(bundles)))
    run = BundleRun(
        ends=ends,
        nest=np.zeros((1, edges), np.uint32)[0],
        log_weight=by_edge[0],
        part=by_edge[1],
        delta=by_bundle[0],
        value=by_bundle[1],
        slope=by_bundle[2],
        total=by_bundle[3],
        sharpness=np.zeros((1, len(place)))[0],
    )
    for k in range(len(bundles)):
        run.delta[k] = delta[bundles[k]]
        shift = bundle_edges[bundles[k]] - ends[k]
        for e in range(ends[k], ends[k + 1]):
            run.nest[e] = place[edge_nest[e + shift] - base]
            run.log_weight[e] = log_weight[e + shift]
    return run


@kernel()
def _log_ratios(
    graph: Graph, first: int, last: int, nesting: Floats, log_pi: Floats, delta: Floats, value: Floats, slope: Floats
) -> None:
    for cell in range(first, last):
        first_bundle = graph.cell_bundles[cell]
        first_nest = graph.cell_nests[cell]
        end_nest = graph.cell_nests[cell + 1]
        bundles = np.arange(first_bundle, graph.cell_bundles[cell + 1])
        run = _run(graph, bundles, np.arange(0, end_nest - first_nest), first_nest, delta)
        _split(run, nesting[first_nest:end_nest], log_pi[first_nest:end_nest])
        for b in range(len(bundles)):
            value[first_bundle + b] = run.value[b]
            slope[first_bundle + b] = run.slope[b]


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
                factor = matrix[i, k] / matrix[k, k]
                row = matrix[i, k + 1 :]
                above = matrix[k, k + 1 :]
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

    Fills the rows `FLOW` and `GAP` of `nests`, and returns Σ (λ_j F_j)².
    """
    ends, nest, _, part, delta, value, slope, _, sharpness = run
    nesting = nests[NESTING]
    log_pi = nests[LOG_PI]
    flow = nests[FLOW]
    gap = nests[GAP]
    # With one λ, ln r_b is linear in δ_b, and Newton's first step is exact.
    linear = True
    for j in range(len(flow)):
        flow[j] = nests[OWN_FLOW, j]
        linear = linear and nesting[j] == nesting[0]
    # The steps are kept in the room for totals, which is free once `_split` has returned.
    move = run.total
    for _ in range(MOST_STEPS):
        _split(run, nesting, log_pi)
        moving = False
        for b in range(len(mixed)):
            move[b] = (log_ratio[mixed[b]] - value[b]) / slope[b]
            delta[b] += move[b]
            moving |= abs(move[b]) >= BUNDLE_TOLERANCE
        if linear or not moving:
            break
    for b in range(len(mixed)):
        for e in range(ends[b], ends[b + 1]):
            part[e] *= 1.0 + move[b] * (sharpness[nest[e]] - slope[b])
            flow[nest[e]] += ratio[mixed[b]] * part[e]
    merit = 0.0
    for j in range(len(flow)):
        flow[j] = 1e-300 if flow[j] < 1e-300 else flow[j]
        gap[j] = np.log(flow[j]) - log_pi[j]
        merit += nesting[j] * gap[j] * nesting[j] * gap[j]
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
            k = nest[e]
            through = ratio[mixed[b]] * part[e]
            by_pi = through * (1.0 - sharpness[k])
            jacobian[k, k] -= by_pi
            for other in range(ends[b], ends[b + 1]):
                jacobian[nest[other], k] += by_pi * flatness * (part[other] * sharpness[nest[other]])
            if len(parameter):
                by_nesting = -through * (log_weight[e] + delta[b] - nests[LOG_PI, k]) * sharpness[k] * sharpness[k]
                column = np.uint64(parameter[k])
                right[k, column] += by_nesting
                for other in range(ends[b], ends[b + 1]):
                    right[nest[other], column] -= by_nesting * flatness * (part[other] * sharpness[nest[other]])
    for j in range(len(jacobian)):
        scale = 1 / nests[FLOW, j]
        for k in range(len(jacobian)):
            jacobian[j, k] *= scale
        jacobian[j, j] += 1.0
        for c in range(right.shape[1]):
            right[j, c] = right[j, c] * scale if len(parameter) else nests[GAP, j]


@step()
def _link(graph: Graph, cell: int, mixed: Ints, linked: Ints, place: Ints) -> tuple[int, int]:
    """List a cell's bundles of several products in `mixed`, and their nests in `linked`. Returns how many of each.

    `place` gets each of the cell's nests' place in `linked`, or -1.
    """
    cell_bundles, cell_nests, bundle_edges, edge_nest, _ = graph
    base = cell_nests[cell]
    count = 0
    size = 0
    for j in range(len(place)):
        place[j] = -1
    for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
        if bundle_edges[b + 1] - bundle_edges[b] > 1:
            mixed[count] = b
            count += 1
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                if place[edge_nest[e] - base] < 0:
                    place[edge_nest[e] - base] = size
                    linked[size] = edge_nest[e]
                    size += 1
    return count, size


@step(arrays=True)
def _newton(
    run: BundleRun, mixed: Ints, ratio: Floats, log_ratio: Floats, nests: Floats, parameter: Ints, slopes: Floats
) -> bool:
    """Newton's method on the linked nests' ln π, halving steps that do not help. If it converges, fills `slopes`."""
    size = len(slopes)
    jacobian = np.zeros((size, size))
    direction = np.zeros((size, 1))
    best = np.inf
    length = 1.0
    for _ in range(MOST_STEPS):
        merit = _balance(run, mixed, ratio, log_ratio, nests)
        if merit < NEST_TOLERANCE * NEST_TOLERANCE:
            _linearise(run, mixed, ratio, nests, parameter, jacobian, slopes)
            _solve_in_place(jacobian, slopes)
            return True
        if merit < best:
            _linearise(run, mixed, ratio, nests, parameter[:0], jacobian, direction)
            _solve_in_place(jacobian, direction)
            best = merit
            length = 1.0
            for i in range(size):
                nests[BEST_LOG_PI, i] = nests[LOG_PI, i]
        elif best == np.inf:
            break
        else:
            length /= 2
        for i in range(size):
            nests[LOG_PI, i] = nests[BEST_LOG_PI, i] + length * direction[i, 0]
    return False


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

    Only the nests that mixed bundles link need a search. The π of the others is observed.
    """
    cell_bundles, cell_nests, bundle_edges, edge_nest, _ = graph
    for cell in range(first, last):
        base = cell_nests[cell]
        numbers = np.zeros((3, cell_nests[cell + 1] - base), np.int64)
        place = numbers[0]
        linked = numbers[1]
        linked_parameter = numbers[2]
        room = np.arange(cell_bundles[cell], cell_bundles[cell + 1])
        count, size = _link(graph, cell, room, linked, place)
        mixed = room[:count]

        nests = np.zeros((6, size))
        for i in range(size):
            nests[NESTING, i] = nesting[linked[i]]
            nests[LOG_PI, i] = log_pi[linked[i]]
            linked_parameter[i] = parameter[linked[i]]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] == 1:
                i = place[edge_nest[bundle_edges[b]] - base]
                if i >= 0:
                    nests[OWN_FLOW, i] += ratio[b]

        run = _run(graph, mixed, place, base, delta)
        slopes = np.zeros((size, derivative.shape[1]))
        solved[cell] = _newton(run, mixed, ratio, log_ratio, nests, linked_parameter[:size], slopes)

        for k in range(count):
            delta[mixed[k]] = run.delta[k]
        for i in range(size):
            log_pi[linked[i]] = nests[LOG_PI, i]
            for c in range(derivative.shape[1]):
                derivative[linked[i], c] = slopes[i, c]
        for b in range(cell_bundles[cell], cell_bundles[cell + 1]):
            if bundle_edges[b + 1] - bundle_edges[b] == 1:
                j = edge_nest[bundle_edges[b]]
                delta[b] = nesting[j] * log_ratio[b] + (1.0 - nesting[j]) * log_pi[j]
