"""Compiled derivatives of PONL profits in the prices of offers.

A market has several consumer types, each a cell of the graph with its own weight and α. For one type, P_j is a
nest's probability, c_bj a bundle's probability within it, and m_b a firm's margin on the bundle. The firm earns
D = Σ_j P_j m̄_j with m̄_j = Σ_b c_bj m_b, and ∂D/∂δ_b = Σ_j P_j c_bj g_bj with g_bj = (m_b - m̄_j)/λ_j + m̄_j - κD.
In the paper's model κ is 1. Our category nest makes the odds of buying e^τ G^μ, and κ = (1 - μ s_0) / (1 - s_0).

Loops run over edges, or over *links*: the ordered pairs of a bundle's edges, each edge with itself included. None
runs over one bundle's edges, whose number the processor cannot foresee.

The arrays of `Consumers`:

    market_offers  (markets + 1,)  where each market's offers start
    market_cells   (markets + 1,)  where each market's cells start
    cell_nests     (cells + 1,)    where each cell's nests start
    cell_edges     (cells + 1,)    where each cell's edges start
    cell_links     (cells + 1,)    where each cell's links start
    edge_nest      (edges,)        each edge's nest, counted within its cell
    edge_offer     (edges,)        each edge's offer, counted within its market
    link_edge      (links,)        each link's first edge, counted within its cell
    link_other     (links,)        each link's second edge, likewise
    nesting        (nests,)        λ_j
    intercept      (edges,)        δ_b + ln ω_bj at prices of zero
    weight         (cells,)        each cell's share of its market's trips
    alpha          (cells,)        each cell's α
    tau            (cells,)        each cell's τ
    mu             a number        μ

The other arguments:

    prices, margins  (offers,)       what households pay, and what the seller earns of it
    firms            (offers,)       each offer's owner, counted within its market
    markets          (chosen,)       the markets to work on
    starts           (chosen + 1,)   where each of their Hessians starts in the flat result
    out              (3, offers)     the quantity, the gradient of the owner's profit, and the pull
    within           (edges,)        c_bj
    share            (nests,)        P_j
    log_sum          (cells,)        the log-sum of equation 55; with the category nest, ln(1 + e^τ G^μ) / μ
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step
from bundledemand.ponl.model.nested_logit import nested_logit

# The rows of `edges`, a cell's table by edge: c_bj; the margin on the bundle of the firm that sells the edge's offer;
# how many of the bundle's offers that firm sells; and, for the Hessian, the term of the bundle with itself.
WITHIN, MARGIN, OWN_OFFERS, OWN_TERM = range(4)
# The rows of `nests`, a cell's table by nest: P_j and 1/λ_j. Two more are room for `nested_logit`.
SHARE, SHARPNESS = range(2)


class Consumers(NamedTuple):
    """Every type of household in every market. The places of edges and links are unsigned, which spares a test."""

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
    tau: Floats
    mu: float


class _Cell(NamedTuple):
    """One cell's part of `Consumers`: `nest` and `offer` are by edge, and `edge` and `other` by link."""

    nest: Ints
    offer: Ints
    edge: Ints
    other: Ints
    nesting: Floats
    intercept: Floats
    alpha: float


class _Category(NamedTuple):
    """A cell's τ, and μ."""

    tau: float
    mu: float


class _Tables(NamedTuple):
    """What the derivatives need of one cell.

    Attributes:
        edges: its table by edge.
        nests: its table by nest.
        mean: m̄ by nest and firm, and κD in a last row.
        kappa: κ.
        bend: how fast κ falls with δ_b, over κ and over s_b.
    """

    edges: Floats
    nests: Floats
    mean: Floats
    kappa: float
    bend: float


@step(arrays=True)
def _cell(data: Consumers, cell: int) -> _Cell:
    first_edge = data.cell_edges[cell]
    end_edge = data.cell_edges[cell + 1]
    first_link = data.cell_links[cell]
    end_link = data.cell_links[cell + 1]
    return _Cell(
        nest=data.edge_nest[first_edge:end_edge],
        offer=data.edge_offer[first_edge:end_edge],
        edge=data.link_edge[first_link:end_link],
        other=data.link_other[first_link:end_link],
        nesting=data.nesting[data.cell_nests[cell] : data.cell_nests[cell + 1]],
        intercept=data.intercept[first_edge:end_edge],
        alpha=data.alpha[cell],
    )


@step()
def _buying(share: Floats, nests: int) -> float:
    """1 - s_0, which is summed so that it keeps its digits however small it is."""
    total = 0.0
    for j in range(nests):
        total += share[j]
    return total


@step()
def _nest_category(category: _Category, share: Floats, nests: int, log_sum: float) -> float:
    """Turns the paper's P, in `share`, into that of the category nest, and returns the latter's log-sum."""
    buying = _buying(share, nests)
    if buying == 0:
        return 0.0
    log_size = np.log(buying) + log_sum
    log_odds = category.tau + category.mu * log_size
    log_total = (log_odds if log_odds > 0 else 0.0) + np.log1p(np.exp(-abs(log_odds)))
    scale = np.exp(log_odds - log_total) / buying
    for j in range(nests):
        share[j] *= scale
    return log_total / category.mu


@step()
def _choose(cell: _Cell, category: _Category, prices: Floats, within: Floats, share: Floats, work: Floats) -> float:
    """Fills `within` with c, `share` with P and the first row of `work` with 1/λ. Returns the log-sum."""
    nest, offer, edge, other, nesting, intercept, alpha = cell
    for e in range(len(nest)):
        within[e] = intercept[e]
    for k in range(len(edge)):
        within[edge[k]] -= alpha * prices[offer[other[k]]]
    log_sum = nested_logit(nest, nesting, within, share, work)
    if category.mu == 1:
        return log_sum
    return _nest_category(category, share, len(nesting), log_sum)


@step()
def _earnings(cell: _Cell, margins: Floats, firm: Ints, share: Floats, tables: _Tables) -> None:
    """Fills `mean`, and the rows `MARGIN` and `OWN_OFFERS` of `edges`."""
    nest, offer, edge, other, nesting, _, _ = cell
    edges = tables.edges
    mean = tables.mean
    for k in range(len(edge)):
        e = edge[k]
        sold = offer[other[k]]
        same = 1.0 if firm[sold] == firm[offer[e]] else 0.0
        mean[nest[e], firm[sold]] += edges[WITHIN, e] * margins[sold]
        edges[MARGIN, e] += margins[sold] if same else 0.0
        edges[OWN_OFFERS, e] += same
    for f in range(mean.shape[1]):
        profit = 0.0
        for j in range(len(nesting)):
            profit += share[j] * mean[j, f]
        mean[len(nesting), f] = tables.kappa * profit


@step(arrays=True)
def _tables(cell: _Cell, category: _Category, prices: Floats, margins: Floats, firm: Ints) -> _Tables:
    """The last three arguments are of the offers of the cell's market."""
    firms = 0
    for o in range(len(firm)):
        firms = firm[o] + 1 if firm[o] >= firms else firms
    edges = np.zeros((4, len(cell.nest)))
    nests = np.zeros((4, len(cell.nesting)))
    mean = np.zeros((len(cell.nesting) + 1, firms))
    _choose(cell, category, prices, edges[WITHIN], nests[SHARE], nests[SHARPNESS:])
    mu = category.mu
    buying = _buying(nests[SHARE], len(cell.nesting))
    kappa = 1.0
    bend = 0.0
    if mu != 1 and buying > 0:
        kappa = mu + (1 - mu) / buying
        bend = (1 - mu) * mu * (1 - buying) / (kappa * buying) / buying
    tables = _Tables(edges, nests, mean, kappa, bend)
    _earnings(cell, margins, firm, nests[SHARE], tables)
    return tables


@kernel()
def choices(
    data: Consumers, prices: Floats, within: Floats, share: Floats, log_sum: Floats, first: int, last: int
) -> None:
    """c per edge, P per nest and the log-sum per cell, for a run of markets."""
    for market in range(first, last):
        own_prices = prices[data.market_offers[market] :]
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell = _cell(data, number)
            own_within = within[data.cell_edges[number] :]
            own_share = share[data.cell_nests[number] :]
            category = _Category(data.tau[number], data.mu)
            work = np.zeros((3, len(cell.nesting)))
            log_sum[number] = _choose(cell, category, own_prices, own_within, own_share, work)


@kernel()
def conditions(data: Consumers, markets: Ints, prices: Floats, margins: Floats, firms: Ints, out: Floats) -> None:
    """Equation 52 for the offers of `markets`: the rows of `out` get the quantity, the gradient and the pull."""
    for market in markets:
        first = data.market_offers[market]
        end = data.market_offers[market + 1]
        firm = firms[first:end]
        quantity = out[0, first:end]
        gradient = out[1, first:end]
        pull = out[2, first:end]
        for o in range(len(firm)):
            quantity[o] = gradient[o] = pull[o] = 0.0
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell = _cell(data, number)
            nest, offer, edge, other, nesting, _, alpha = cell
            category = _Category(data.tau[number], data.mu)
            edges, nests, mean, _, _ = _tables(cell, category, prices[first:end], margins[first:end], firm)
            weight = data.weight[number]
            for k in range(len(edge)):
                j = nest[edge[k]]
                sold = other[k]
                o = offer[sold]
                sharpness = nests[SHARPNESS, j]
                flow = weight * nests[SHARE, j] * edges[WITHIN, edge[k]]
                level = mean[j, firm[o]]
                quantity[o] += flow
                gain = (edges[MARGIN, sold] - level) * sharpness + level - mean[len(nesting), firm[o]]
                gradient[o] += flow * (1 - alpha * gain)
                pull[o] += flow * abs(alpha) * edges[OWN_OFFERS, sold] * sharpness


@step(FAST)
def _add_outer(hessian: Floats, firm: Ints, response: Floats, quantity: Floats) -> None:
    """Take response × quantity, and its transpose, from each firm's block."""
    for o in range(len(firm)):
        row = hessian[o]
        owner = firm[o]
        moved = response[o]
        sold = quantity[o]
        for k in range(len(firm)):
            row[k] -= moved * quantity[k] + sold * response[k] if firm[k] == owner else 0.0


@step(arrays=True)
def _add_cell(hessian: Floats, cell: _Cell, tables: _Tables, weight: float, firm: Ints) -> None:
    """Add a cell's part of its market's Hessian: a term for each bundle, for each nest, and for the whole cell."""
    nest, offer, edge, other, nesting, _, alpha = cell
    edges, nests, mean, kappa, bend = tables
    offers = len(firm)
    by_offer = np.zeros((2, offers))
    response = by_offer[0]
    quantity = by_offer[1]

    # A nest's term has a member for each of its offers: c, and its counterpart, summed by offer. Members are numbered
    # from 1, and each points to the one before it in its nest. A last column of `places` has each nest's newest.
    members = np.zeros((2, len(edge) + 1))
    member_within = members[0]
    member_response = members[1]
    chain = np.zeros((2, len(edge) + 1), np.uint32)
    member_offer = chain[0]
    previous = chain[1]
    places = np.zeros((len(nesting), offers + 1), np.uint32)
    count = 0
    for k in range(len(edge)):
        j = nest[edge[k]]
        sold = other[k]
        o = offer[sold]
        c = edges[WITHIN, edge[k]]
        sharpness = nests[SHARPNESS, j]
        flow = nests[SHARE, j] * c
        spread = (edges[MARGIN, sold] - mean[j, firm[o]]) * sharpness
        level = mean[j, firm[o]] - mean[len(nesting), firm[o]]
        if places[j, o] == 0:
            count += 1
            member_offer[count] = o
            previous[count] = places[j, offers]
            places[j, o] = places[j, offers] = count
        member_within[places[j, o]] += c
        member_response[places[j, o]] += c * alpha * (alpha * (spread + level / 2) - 1)
        response[o] += weight * flow * alpha * (alpha * (spread + level) - 1)
        quantity[o] += flow
        edges[OWN_TERM, sold] += weight * flow * sharpness * alpha * (alpha * (spread + level) / 2 - 1)

    for k in range(len(edge)):
        one = offer[edge[k]]
        two = offer[other[k]]
        hessian[one, two] += edges[OWN_TERM, edge[k]] + edges[OWN_TERM, other[k]] if firm[one] == firm[two] else 0.0
    for n in range(len(nesting)):
        scale = weight * nests[SHARE, n] * (1 - nests[SHARPNESS, n])
        a = places[n, offers]
        while a:
            one = member_offer[a]
            b = places[n, offers]
            while b:
                two = member_offer[b]
                both = member_response[a] * member_within[b] + member_within[a] * member_response[b]
                hessian[one, two] += scale * both if firm[one] == firm[two] else 0.0
                b = previous[b]
            a = previous[a]
    for o in range(offers):
        through_kappa = weight * alpha * alpha * bend * mean[len(nesting), firm[o]] * quantity[o] / 2
        response[o] = kappa * response[o] - through_kappa
    _add_outer(hessian, firm, response, quantity)


@kernel()
def curvature(data: Consumers, markets: Ints, prices: Floats, margins: Floats, firms: Ints, starts: Ints) -> Floats:
    """Each firm's Hessian of profit in its own prices: one offers × offers matrix per market, at `starts`."""
    flat = np.zeros((1, starts[-1]))[0]
    for position, market in enumerate(markets):
        first = data.market_offers[market]
        end = data.market_offers[market + 1]
        firm = firms[first:end]
        hessian = flat[starts[position] : starts[position + 1]].reshape(len(firm), len(firm))
        for number in range(data.market_cells[market], data.market_cells[market + 1]):
            cell = _cell(data, number)
            category = _Category(data.tau[number], data.mu)
            tables = _tables(cell, category, prices[first:end], margins[first:end], firm)
            _add_cell(hessian, cell, tables, data.weight[number], firm)
    return flat
