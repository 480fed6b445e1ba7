"""Price elasticities and diversion ratios (Appendix H.1), at observed prices."""

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints, owners_of, sums
from bundledemand.core.errors import InputError, suggestion
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.offers import Offers

COLLECTIONS = np.array(["single_units", "multiple_units"])


def _matrix(values: Floats | Ints, row: Ints, column: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((values.astype(float), (row, column)), shape=shape)


def responses(
    demand: PonlDemand, cell_weight: Floats, amounts: sparse.csr_array, price_rises: sparse.csr_array
) -> tuple[Floats, sparse.csr_array]:
    """The weighted total of each column of `amounts`, and its derivative along each column of `price_rises`.

    Both have a row per bundle. The bundles × bundles Jacobian is never formed: it is a diagonal plus one
    rank-one term per nest and one per type.
    """
    data = demand.consumers
    within, nest, _ = demand.observed_choices
    left, right = amounts[demand.type_bundle], price_rises[demand.type_bundle]
    bundles, weight = len(demand.type_bundle), cell_weight[demand.type_cell] * demand.type_weight
    flow = within * nest[demand.edge_nest]
    share = sums(demand.edge_bundle, flow, bundles)
    by_nest = _matrix(within, demand.edge_nest, demand.edge_bundle, (len(nest), bundles))
    by_type = _matrix(share, demand.bundle_type, np.arange(bundles), (len(weight), bundles))
    slope = -weight * data.alpha
    own = slope[demand.bundle_type] * sums(demand.edge_bundle, flow / data.nesting[demand.edge_nest], bundles)
    nested = slope[owners_of(data.cell_nests)] * nest * (1 - 1 / data.nesting)
    change = (
        left.T @ sparse.diags_array(own) @ right
        + (by_nest @ left).T @ sparse.diags_array(nested) @ (by_nest @ right)
        - (by_type @ left).T @ sparse.diags_array(slope) @ (by_type @ right)
    )
    return left.T @ (share * weight[demand.bundle_type]), change.tocsr()


def elasticities(demand: PonlDemand, level: str, market: str | None) -> pd.DataFrame:
    offers = demand.source
    if level == "aggregate":
        frame = aggregate(demand)
        return (
            frame if market is None else frame[frame["market"].isin(demand.cells["market"][_trips(offers, market) > 0])]
        )
    levels = {"product": by_product, "bundle": by_bundle}
    if level not in levels:
        raise InputError(
            f"There are no elasticities at the level '{level}'. {suggestion(level, ['aggregate', *levels])}"
        )
    return levels[level](demand, market)


def aggregate(demand: PonlDemand) -> pd.DataFrame:
    """By market and group: units in one collection of bundles, as all prices of one collection rise by 1%."""
    bundles, cells = len(demand.delta), len(demand.cells)
    column, shape = 2 * demand.bundle_cell + (demand.bundle_units > 1), (bundles, 2 * cells)
    units, price = (
        _matrix(v, np.arange(bundles), column, shape)
        for v in (demand.bundle_units, demand.bundle_totals(demand.prices))
    )
    level, change = responses(demand, np.ones(cells), units, price)
    cell, prices, quantity = np.indices((cells, 2, 2)).reshape(3, -1)
    bought = (level[2 * cell + quantity] > 0) & (level[2 * cell + prices] > 0)
    cell, prices, quantity = cell[bought], prices[bought], quantity[bought]
    return (
        demand.cells[["market", "group"]]
        .iloc[cell]
        .reset_index(drop=True)
        .assign(
            quantity=COLLECTIONS[quantity],
            prices=COLLECTIONS[prices],
            elasticity=change[2 * cell + quantity, 2 * cell + prices] / level[2 * cell + quantity],
        )
    )


def by_product(demand: PonlDemand, market: str | None, level: str = "product") -> pd.DataFrame:
    """Units of each product, or producer, as all prices of one rise by 1%: in `market`, or over all markets."""
    offers, choices = demand.source, demand.source.model.choices
    codes, names = offers.model.tables.products[level].factorize(sort=True)
    where = (choices.edge_bundle, codes[offers.product[offers.of_edge]], (len(demand.delta), len(names)))
    units, price = _matrix(choices.edge_units, *where), _matrix(demand.prices[offers.of_edge], *where)
    return _labelled(*responses(demand, _trips(offers, market), units, price), names, level)


def by_bundle(demand: PonlDemand, market: str | None) -> pd.DataFrame:
    """The probability of each bundle bought in `market`, or in the busiest one, as the price of one rises by 1%."""
    offers, tables = demand.source, demand.source.model.tables
    if market is None:
        market = tables.markets.assign(buying=tables.buying_trips).groupby("market")["buying"].sum().idxmax()
    trips, (codes, labels) = _trips(offers, market), offers.bundle_labels
    rows = np.flatnonzero(trips[demand.bundle_cell] > 0)
    if offers.bought is not None:
        rows = rows[np.isin(codes[rows], codes[rows[offers.bought[rows]]])]
    present, column = np.unique(codes[rows], return_inverse=True)
    where = (rows, column, (len(codes), len(present)))
    ones, price = _matrix(np.ones(len(rows)), *where), _matrix(demand.bundle_totals(demand.prices)[rows], *where)
    frame = _labelled(*responses(demand, trips, ones, price), pd.Index(labels)[present], "bundle")
    frame.insert(0, "market", market)
    return frame


def _trips(offers: Offers, market: str | None) -> Floats:
    tables = offers.model.tables
    if market is not None and market not in tables.market_names:
        raise InputError(f"There is no market '{market}'. {suggestion(market, tables.market_names)}")
    return tables.population_trips * np.asarray(market is None or tables.markets["market"] == market)


def _labelled(level: Floats, change: sparse.csr_array, names: pd.Index, what: str) -> pd.DataFrame:
    """`diversion` is the share of what `price_of` loses that goes to the row's product or bundle."""
    sold = np.flatnonzero(level > 0)
    slopes = change.toarray()[np.ix_(sold, sold)]
    diversion = -slopes / np.diag(slopes)
    np.fill_diagonal(diversion, np.nan)
    index = pd.MultiIndex.from_product([names[sold], names[sold]], names=[what, "price_of"])
    columns = {"elasticity": (slopes / level[sold, None]).ravel(), "diversion": diversion.ravel()}
    return pd.DataFrame(columns, index=index).reset_index()
