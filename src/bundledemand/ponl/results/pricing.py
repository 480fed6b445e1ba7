"""Compiled derivatives of PONL profits in the prices of offers.

A market has several consumer types, each a cell of the graph with its own weight and α. For one type, P_j is a
nest's probability, c_bj a bundle's probability within it, and m_b a firm's margin on the bundle. The firm earns
D = Σ_j P_j m̄_j with m̄_j = Σ_b c_bj m_b, and ∂D/∂δ_b = Σ_j P_j c_bj g_bj with g_bj = (m_b - m̄_j)/λ_j + m̄_j - D.

Loops run over edges, or over *links*: the ordered pairs of a bundle's edges, each edge with itself included. None
runs over one bundle's edges, whose number the processor cannot foresee.
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step
from bundledemand.ponl.model.nested_logit import nested_logit


class Consumers(NamedTuple):
    """The first five arrays are offsets. The next four count within a cell, and offers within a market.

    They are unsigned, which spares a test at each use. `intercept` is δ_b + ln ω_bj at zero prices, by edge;
    `weight` and `alpha` are per cell.
    """

    market_offers: Ints
    market_cells: Ints
    cell_nests: Ints
    cell_edges: Ints
    cell_links: Ints
    edge_nest: Ints
    edge_offer: Ints
    link_edge: Ints
    link_other: Ints
    nesting: Floats
    intercept: Floats
    weight: Floats
    alpha: Floats


class _Cell(NamedTuple):
    nest: Ints
    offer: Ints
    edge: Ints
    other: Ints
    nesting: Floats
    intercept: Floats
    alpha: float


@step(arrays=True)
def _cell(data: Consumers, cell: int) -> _Cell:
    e0, e1, k0, k1 = data.cell_edges[cell], data.cell_edges[cell + 1], data.cell_links[cell], data.cell_links[cell + 1]
    return _Cell(
        data.edge_nest[e0:e1],
        data.edge_offer[e0:e1],
        data.link_edge[k0:k1],
        data.link_other[k0:k1],
        data.nesting[data.cell_nests[cell] : data.cell_nests[cell + 1]],
        data.intercept[e0:e1],
        data.alpha[cell],
    )


@step()
def _choose(cell: _Cell, prices: Floats, within: Floats, share: Floats, work: Floats) -> float:
    """Fills `within` with c, `share` with P and the first row of `work` with 1/λ. Returns equation 55's log-sum."""
    nest, offer, edge, other, nesting, intercept, alpha = cell
    for e in range(len(nest)):
        within[e] = intercept[e]
    for k in range(len(edge)):
        within[edge[k]] -= alpha * prices[offer[other[k]]]
    return nested_logit(nest, nesting, within, share, work)


@step()
def _earnings(cell: _Cell, margins: Floats, firm: Ints, edges: Floats, share: Floats, mean: Floats) -> None:
    """From c in the first row of `edges`: the next two get each edge's firm's margin on the bundle, and offers in it.

    `mean` gets m̄ by nest and firm, and D in a last row.
    """
    nest, offer, edge, other, nesting, _, _ = cell
    for k in range(len(edge)):
        e, sold = edge[k], offer[other[k]]
        same = 1.0 if firm[sold] == firm[offer[e]] else 0.0
        mean[nest[e], firm[sold]] += edges[0, e] * margins[sold]
        edges[1, e] += margins[sold] if same else 0.0
        edges[2, e] += same
    for f in range(mean.shape[1]):
        profit = 0.0
        for j in range(len(nesting)):
            profit += share[j] * mean[j, f]
        mean[len(nesting), f] = profit


@step()
def _firms(firm: Ints) -> int:
    firms = 0
    for o in range(len(firm)):
        firms = firm[o] + 1 if firm[o] >= firms else firms
    return firms


@kernel()
def choices(
    data: Consumers, prices: Floats, within: Floats, share: Floats, log_sum: Floats, first: int, last: int
) -> None:
    """c per edge, P per nest and the log-sum per cell, for a run of markets."""
    for market in range(first, last):
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell, own = _cell(data, number), prices[data.market_offers[market] :]
            nests = np.zeros((3, len(cell.nesting)))
            log_sum[number] = _choose(
                cell, own, within[data.cell_edges[number] :], share[data.cell_nests[number] :], nests
            )


@kernel()
def conditions(data: Consumers, markets: Ints, prices: Floats, margins: Floats, firms: Ints, out: Floats) -> None:
    """Equation 52 for the offers of `markets`: the rows of `out` get the quantity, the gradient and the pull."""
    for market in markets:
        o0, o1 = data.market_offers[market], data.market_offers[market + 1]
        firm, quantity, gradient, pull = firms[o0:o1], out[0, o0:o1], out[1, o0:o1], out[2, o0:o1]
        for o in range(o1 - o0):
            quantity[o] = gradient[o] = pull[o] = 0.0
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell = _cell(data, number)
            nest, offer, edge, other, nesting, _, alpha = cell
            edges, nests = np.zeros((3, len(nest))), np.zeros((4, len(nesting)))
            mean, weight = np.zeros((len(nesting) + 1, _firms(firm))), data.weight[number]
            _choose(cell, prices[o0:o1], edges[0], nests[0], nests[1:])
            _earnings(cell, margins[o0:o1], firm, edges, nests[0], mean)
            for k in range(len(edge)):
                j, sold = nest[edge[k]], other[k]
                o, sharpness, flow = offer[sold], nests[1, j], weight * nests[0, j] * edges[0, edge[k]]
                level = mean[j, firm[o]]
                quantity[o] += flow
                gain = (edges[1, sold] - level) * sharpness + level - mean[len(nesting), firm[o]]
                gradient[o] += flow * (1 - alpha * gain)
                pull[o] += flow * abs(alpha) * edges[2, sold] * sharpness


@step(FAST)
def _add_outer(hessian: Floats, firm: Ints, response: Floats, quantity: Floats) -> None:
    for o in range(len(firm)):
        row, owner, moved, sold = hessian[o], firm[o], response[o], quantity[o]
        for k in range(len(firm)):
            row[k] -= moved * quantity[k] + sold * response[k] if firm[k] == owner else 0.0


@kernel()
def curvature(data: Consumers, markets: Ints, prices: Floats, margins: Floats, firms: Ints, starts: Ints) -> Floats:
    """Each firm's Hessian of profit in its own prices: one offers × offers matrix per market, at `starts`."""
    flat = np.zeros((1, starts[-1]))[0]
    for position, market in enumerate(markets):
        o0, o1 = data.market_offers[market], data.market_offers[market + 1]
        firm, hessian = firms[o0:o1], flat[starts[position] : starts[position + 1]].reshape(o1 - o0, o1 - o0)
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell = _cell(data, number)
            nest, offer, edge, other, nesting, _, alpha = cell
            edges, nests = np.zeros((4, len(nest))), np.zeros((4, len(nesting)))
            mean, weight = np.zeros((len(nesting) + 1, _firms(firm))), data.weight[number]
            _choose(cell, prices[o0:o1], edges[0], nests[0], nests[1:])
            _earnings(cell, margins[o0:o1], firm, edges, nests[0], mean)
            # A nest's rank-one term has a member for each of its offers: c, and its counterpart, summed by offer.
            # Members are numbered from 1, and each points to the one before it in its nest.
            totals, members = np.zeros((2, o1 - o0)), np.zeros((2, len(edge) + 1))
            places, chain = np.zeros((len(nesting), o1 - o0 + 1), np.uint32), np.zeros((2, len(edge) + 1), np.uint32)
            count = 0
            for k in range(len(edge)):
                j, sold, c = nest[edge[k]], other[k], edges[0, edge[k]]
                o, sharpness, flow = offer[sold], nests[1, j], nests[0, j] * c
                spread = (edges[1, sold] - mean[j, firm[o]]) * sharpness
                level = mean[j, firm[o]] - mean[len(nesting), firm[o]]
                if places[j, o] == 0:
                    count += 1
                    chain[0, count], chain[1, count] = o, places[j, o1 - o0]
                    places[j, o] = places[j, o1 - o0] = count
                members[0, places[j, o]] += c
                members[1, places[j, o]] += c * alpha * (alpha * (spread + level / 2) - 1)
                totals[0, o] += weight * flow * alpha * (alpha * (spread + level) - 1)
                totals[1, o] += flow
                edges[3, sold] += weight * flow * sharpness * alpha * (alpha * (spread + level) / 2 - 1)
            for k in range(len(edge)):
                one, two = offer[edge[k]], offer[other[k]]
                hessian[one, two] += edges[3, edge[k]] + edges[3, other[k]] if firm[one] == firm[two] else 0.0
            for n in range(len(nesting)):
                scale, a = weight * nests[0, n] * (1 - nests[1, n]), places[n, o1 - o0]
                while a:
                    b = places[n, o1 - o0]
                    while b:
                        both = members[1, a] * members[0, b] + members[0, a] * members[1, b]
                        hessian[chain[0, a], chain[0, b]] += (
                            scale * both if firm[chain[0, a]] == firm[chain[0, b]] else 0.0
                        )
                        b = chain[1, b]
                    a = chain[1, a]
            _add_outer(hessian, firm, totals[0], totals[1])
    return flat
