"""Compiled derivatives of PONL profits in the prices of offers.

A market has several consumer types, each a cell of the graph with its own weight and α. For one type, P_j is a
nest's probability, c_bj a bundle's probability within it, and m_b a firm's margin on the bundle. The firm earns
D = Σ_j P_j m̄_j with m̄_j = Σ_b c_bj m_b, and ∂D/∂δ_b = Σ_j P_j c_bj g_bj with g_bj = (m_b - m̄_j)/λ_j + m̄_j - D.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

from bundledemand.arrays import Floats, Ints


class Consumers(NamedTuple):
    """The first five arrays are offsets. `intercept` is δ_b at zero prices; `weight` and `alpha` are per cell."""

    market_offers: Ints
    market_cells: Ints
    cell_bundles: Ints
    cell_nests: Ints
    bundle_edges: Ints
    edge_nest: Ints
    edge_offer: Ints
    log_weight: Floats
    nesting: Floats
    intercept: Floats
    weight: Floats
    alpha: Floats


@njit(cache=True, error_model="numpy")
def _choose(data: Consumers, cell: int, prices: Floats) -> tuple[Floats, Floats, float]:
    """c for the cell's edges, P for its nests, and the log-sum of equation 55."""
    bundle_edges, edge_nest, nesting = data.bundle_edges, data.edge_nest, data.nesting
    edge_offer, log_weight, intercept, alpha = data.edge_offer, data.log_weight, data.intercept, data.alpha[cell]
    first_bundle, last_bundle = data.cell_bundles[cell], data.cell_bundles[cell + 1]
    e0, j0 = bundle_edges[first_bundle], data.cell_nests[cell]
    within = np.empty(bundle_edges[last_bundle] - e0)
    nest = np.full(data.cell_nests[cell + 1] - j0, -np.inf)
    total = np.zeros(len(nest))
    for b in range(first_bundle, last_bundle):
        utility = intercept[b]
        for e in range(bundle_edges[b], bundle_edges[b + 1]):
            utility -= alpha * prices[edge_offer[e]]
        for e in range(bundle_edges[b], bundle_edges[b + 1]):
            within[e - e0] = utility + log_weight[e]
            nest[edge_nest[e] - j0] = max(nest[edge_nest[e] - j0], within[e - e0])
    for i in range(len(within)):
        j = edge_nest[e0 + i]
        within[i] = np.exp((within[i] - nest[j - j0]) / nesting[j])
        total[j - j0] += within[i]
    for i in range(len(within)):
        within[i] /= total[edge_nest[e0 + i] - j0]
    top = 0.0
    for j in range(len(nest)):
        nest[j] += nesting[j0 + j] * np.log(total[j])
        top = max(top, nest[j])
    everything = np.exp(-top)
    for j in range(len(nest)):
        nest[j] = np.exp(nest[j] - top)
        everything += nest[j]
    for j in range(len(nest)):
        nest[j] /= everything
    return within, nest, top + np.log(everything)


@njit(cache=True)
def _earnings(
    data: Consumers, cell: int, within: Floats, nest: Floats, margins: Floats, firm: Ints, firms: int
) -> tuple[Floats, Floats]:
    """m̄ by nest and firm, and D by firm."""
    bundle_edges, edge_nest, edge_offer = data.bundle_edges, data.edge_nest, data.edge_offer
    e0, j0 = bundle_edges[data.cell_bundles[cell]], data.cell_nests[cell]
    mean, profit = np.zeros((len(nest), firms)), np.zeros(firms)
    for b in range(data.cell_bundles[cell], data.cell_bundles[cell + 1]):
        for e in range(bundle_edges[b], bundle_edges[b + 1]):
            for sold in range(bundle_edges[b], bundle_edges[b + 1]):
                offer = edge_offer[sold]
                mean[edge_nest[e] - j0, firm[offer]] += within[e - e0] * margins[offer]
    for j in range(len(nest)):
        for f in range(firms):
            profit[f] += nest[j] * mean[j, f]
    return mean, profit


@njit(cache=True, parallel=True)
def choices(data: Consumers, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """c per edge, P per nest and the log-sum per cell."""
    within, nest, log_sum = np.empty(len(data.edge_nest)), np.empty(len(data.nesting)), np.empty(len(data.alpha))
    bundle_edges, cell_bundles, cell_nests = data.bundle_edges, data.cell_bundles, data.cell_nests
    for cell in prange(len(log_sum)):
        of_edges, of_nests, log_sum[cell] = _choose(data, np.int64(cell), prices)
        for i in range(len(of_edges)):
            within[bundle_edges[cell_bundles[cell]] + i] = of_edges[i]
        for j in range(len(of_nests)):
            nest[cell_nests[cell] + j] = of_nests[j]
    return within, nest, log_sum


@njit(cache=True, error_model="numpy")
def _market_conditions(
    data: Consumers,
    market: int,
    prices: Floats,
    margins: Floats,
    firm: Ints,
    quantity: Floats,
    gradient: Floats,
    pull: Floats,
) -> None:
    bundle_edges, edge_nest, edge_offer, nesting = data.bundle_edges, data.edge_nest, data.edge_offer, data.nesting
    firms = 0
    for offer in range(data.market_offers[market], data.market_offers[market + 1]):
        quantity[offer] = gradient[offer] = pull[offer] = 0.0
        firms = max(firms, firm[offer] + 1)
    for cell in range(data.market_cells[market], data.market_cells[market + 1]):
        within, nest, _ = _choose(data, cell, prices)
        mean, profit = _earnings(data, cell, within, nest, margins, firm, firms)
        e0, j0 = bundle_edges[data.cell_bundles[cell]], data.cell_nests[cell]
        weight, alpha = data.weight[cell], data.alpha[cell]
        for b in range(data.cell_bundles[cell], data.cell_bundles[cell + 1]):
            for sold in range(bundle_edges[b], bundle_edges[b + 1]):
                offer = edge_offer[sold]
                f, margin, own = firm[offer], 0.0, 0
                for e in range(bundle_edges[b], bundle_edges[b + 1]):
                    if firm[edge_offer[e]] == f:
                        margin += margins[edge_offer[e]]
                        own += 1
                for e in range(bundle_edges[b], bundle_edges[b + 1]):
                    j, sharpness = edge_nest[e] - j0, 1 / nesting[edge_nest[e]]
                    flow = weight * nest[j] * within[e - e0]
                    quantity[offer] += flow
                    gradient[offer] += flow * (1 - alpha * ((margin - mean[j, f]) * sharpness + mean[j, f] - profit[f]))
                    pull[offer] += flow * abs(alpha) * own * sharpness


@njit(cache=True, parallel=True)
def conditions(
    data: Consumers,
    markets: Ints,
    prices: Floats,
    margins: Floats,
    firm: Ints,
    quantity: Floats,
    gradient: Floats,
    pull: Floats,
) -> None:
    """Equation 52 for the offers of `markets`, in place."""
    for position in prange(len(markets)):
        _market_conditions(data, markets[position], prices, margins, firm, quantity, gradient, pull)


@njit(cache=True, error_model="numpy")
def _add_curvature(
    data: Consumers,
    cell: int,
    o0: int,
    prices: Floats,
    margins: Floats,
    firm: Ints,
    order: Ints,
    ends: Ints,
    half: Floats,
) -> None:
    """Add to `half` a matrix that, with its transpose, is this type's part of each firm's Hessian.

    `order` lists the market's offers firm by firm, and firm f's are those from `ends[f]` to `ends[f + 1]`.
    """
    bundle_edges, edge_nest, edge_offer, nesting = data.bundle_edges, data.edge_nest, data.edge_offer, data.nesting
    within, nest, _ = _choose(data, cell, prices)
    mean, profit = _earnings(data, cell, within, nest, margins, firm, len(ends) - 1)
    e0, j0 = bundle_edges[data.cell_bundles[cell]], data.cell_nests[cell]
    weight, alpha, offers = data.weight[cell], data.alpha[cell], len(half)
    # Each nest's c and its counterpart in the rank-one term, summed by offer; `members` lists the offers present.
    inside, tilted = np.zeros((len(nest), offers)), np.zeros((len(nest), offers))
    members, count = np.empty((len(nest), offers), dtype=np.int32), np.zeros(len(nest), dtype=np.int32)
    quantity, response = np.zeros(offers), np.zeros(offers)
    for b in range(data.cell_bundles[cell], data.cell_bundles[cell + 1]):
        for sold in range(bundle_edges[b], bundle_edges[b + 1]):
            o, f, margin, diagonal = edge_offer[sold] - o0, firm[edge_offer[sold]], 0.0, 0.0
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                if firm[edge_offer[e]] == f:
                    margin += margins[edge_offer[e]]
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                j, sharpness, c = edge_nest[e] - j0, 1 / nesting[edge_nest[e]], within[e - e0]
                spread = (margin - mean[j, f]) * sharpness
                level = mean[j, f] - profit[f]
                if c > 0.0 and inside[j, o] == 0.0:
                    members[j, count[j]] = o
                    count[j] += 1
                inside[j, o] += c
                tilted[j, o] += c * alpha * (alpha * (spread + level / 2) - 1)
                quantity[o] += nest[j] * c
                response[o] += nest[j] * c * alpha * (alpha * (spread + level) - 1)
                diagonal += nest[j] * c * sharpness * alpha * (alpha * (spread + level) / 2 - 1)
            for e in range(bundle_edges[b], bundle_edges[b + 1]):
                if firm[edge_offer[e]] == f:
                    half[o, edge_offer[e] - o0] += weight * diagonal
    for j in range(len(nest)):
        scale = weight * nest[j] * (1 - 1 / nesting[j0 + j])
        for first in range(count[j]):
            o = members[j, first]
            for second in range(count[j]):
                other = members[j, second]
                if firm[o0 + o] == firm[o0 + other]:
                    half[o, other] += scale * tilted[j, o] * inside[j, other]
    for f in range(len(ends) - 1):
        for first in range(ends[f], ends[f + 1]):
            o = order[first]
            for second in range(ends[f], ends[f + 1]):
                half[o, order[second]] -= weight * response[o] * quantity[order[second]]


@njit(cache=True)
def _market_curvature(data: Consumers, market: int, prices: Floats, margins: Floats, firm: Ints, flat: Floats) -> None:
    o0, offers = data.market_offers[market], data.market_offers[market + 1] - data.market_offers[market]
    firms = 0
    for o in range(offers):
        firms = max(firms, firm[o0 + o] + 1)
    order, ends, placed = np.empty(offers, dtype=np.int64), np.zeros(firms + 1, dtype=np.int64), 0
    for f in range(firms):
        for o in range(offers):
            if firm[o0 + o] == f:
                order[placed] = o
                placed += 1
        ends[f + 1] = placed
    flat[:] = 0.0
    hessian = flat.reshape(offers, offers)
    for cell in range(data.market_cells[market], data.market_cells[market + 1]):
        _add_curvature(data, cell, o0, prices, margins, firm, order, ends, hessian)
    for f in range(firms):
        for first in range(ends[f], ends[f + 1]):
            for second in range(ends[f], first + 1):
                o, other = order[first], order[second]
                hessian[o, other] = hessian[other, o] = hessian[o, other] + hessian[other, o]


@njit(cache=True, parallel=True)
def curvature(data: Consumers, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
    """Each firm's Hessian of profit in its own prices: one offers × offers matrix per market, at `starts`."""
    flat = np.empty(starts[-1])
    for position in prange(len(markets)):
        _market_curvature(data, markets[position], prices, margins, firm, flat[starts[position] : starts[position + 1]])
    return flat
