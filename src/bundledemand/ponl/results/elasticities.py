"""Price elasticities and diversion ratios (Appendix H.1), at observed prices."""

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints, owners_of, sums
from bundledemand.core.errors import InputError, suggestion
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.offers import Offers

LEVELS = ("aggregate", "product", "bundle")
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
    copies = demand.copies
    within, nest_share, _ = demand.observed_choices
    left = amounts[copies.bundle]
    right = price_rises[copies.bundle]
    bundles = len(copies.bundle)
    weight = cell_weight[copies.cell] * demand.type_weight

    flow = within * nest_share[copies.edge_nest]
    share = sums(copies.edge_bundle, flow, bundles)
    by_nest = _matrix(within, copies.edge_nest, copies.edge_bundle, (len(nest_share), bundles))
    by_type = _matrix(share, copies.bundle_cell, np.arange(bundles), (len(weight), bundles))
    slope = -weight * data.alpha
    own = slope[copies.bundle_cell] * sums(copies.edge_bundle, flow / data.nesting[copies.edge_nest], bundles)
    nested = slope[owners_of(data.cell_nests)] * nest_share * (1 - 1 / data.nesting)
    change = (
        left.T @ sparse.diags_array(own) @ right
        + (by_nest @ left).T @ sparse.diags_array(nested) @ (by_nest @ right)
        - (by_type @ left).T @ sparse.diags_array(slope * demand.kappa) @ (by_type @ right)
    )
    return left.T @ (share * weight[copies.bundle_cell]), change.tocsr()


def elasticities(demand: PonlDemand, level: str, market: str | None) -> pd.DataFrame:
    """The table of `aggregate`, `by_product` or `by_bundle`, as `level` says."""
    if level not in LEVELS:
        raise InputError(f"There are no elasticities at the level '{level}'. {suggestion(level, LEVELS)}")
    if level == "product":
        return by_product(demand, market)
    if level == "bundle":
        return by_bundle(demand, market)
    frame = aggregate(demand)
    if market is None:
        return frame
    visited = _trips(demand.source, market) > 0
    return frame[frame["market"].isin(demand.cells["market"][visited])]


def aggregate(demand: PonlDemand) -> pd.DataFrame:
    """By market and group: the volume of one collection of bundles, as all prices of one collection rise by 1%.

    A cell has no rows for a collection that it does not buy.
    """
    cells = len(demand.cells)
    return _between_collections(demand, demand.cells[["market", "group"]], np.arange(cells), np.ones(cells))


def aggregate_totals(demand: PonlDemand) -> pd.DataFrame:
    """The same by group alone, for all markets together."""
    group, names = demand.cells["group"].factorize()
    trips = demand.cells["weight"].to_numpy() * demand.market_sizes[demand.cell_market]
    return _between_collections(demand, pd.DataFrame({"group": names}), group, trips)


def of_category(demand: PonlDemand) -> float:
    """The elasticity of the category's volume over all markets, as all its prices rise by 1%."""
    volume = sparse.csr_array(demand.source.model.bundle_sizes[:, None])
    price = sparse.csr_array(demand.bundle_totals(demand.prices)[:, None])
    sold, change = responses(demand, _trips(demand.source, None), volume, price)
    return float(change[0, 0] / sold[0])


def _between_collections(demand: PonlDemand, parts: pd.DataFrame, cell_part: Ints, cell_weight: Floats) -> pd.DataFrame:
    """The elasticities of each row of `parts`, which pools the cells that `cell_part` gives it."""
    bundles = np.arange(len(demand.delta))
    # Each part has two columns, one for each of `COLLECTIONS`.
    column = 2 * cell_part[demand.bundle_cell] + (demand.bundle_units > 1)
    shape = (len(bundles), 2 * len(parts))
    volume = _matrix(demand.source.model.bundle_sizes, bundles, column, shape)
    price = _matrix(demand.bundle_totals(demand.prices), bundles, column, shape)
    level, change = responses(demand, cell_weight, volume, price)

    bought = level.reshape(len(parts), 2) > 0
    part, prices, quantity = np.nonzero(bought[:, :, None] & bought[:, None, :])
    responding = 2 * part + quantity
    rows = parts.iloc[part].reset_index(drop=True)
    return rows.assign(
        quantity=COLLECTIONS[quantity],
        prices=COLLECTIONS[prices],
        elasticity=change[responding, 2 * part + prices] / level[responding],
    )


def by_product(demand: PonlDemand, market: str | None, level: str = "product") -> pd.DataFrame:
    """The volume of each product, or producer, as all prices of one rise by 1%: in `market`, or over all markets."""
    offers = demand.source
    choices = offers.model.choices
    codes, names = offers.model.tables.products[level].factorize(sort=True)
    column = codes[offers.product[offers.of_edge]]
    shape = (len(demand.delta), len(names))
    volume = _matrix(offers.model.sizes[offers.model.edge_price_rows], choices.edge_bundle, column, shape)
    price = _matrix(demand.prices[offers.of_edge], choices.edge_bundle, column, shape)
    sold, change = responses(demand, _trips(offers, market), volume, price)
    return _labelled(sold, change, names, level)


def by_bundle(demand: PonlDemand, market: str | None) -> pd.DataFrame:
    """The probability of each bundle bought in `market`, or in the busiest one, as the price of one rises by 1%."""
    offers = demand.source
    tables = offers.model.tables
    if market is None:
        market = tables.markets.assign(buying=tables.buying_trips).groupby("market")["buying"].sum().idxmax()
    trips = _trips(offers, market)
    codes, labels = offers.bundle_labels
    rows = np.flatnonzero(trips[demand.bundle_cell] > 0)
    if offers.bought is not None:
        bought_by_some_group = codes[rows[offers.bought[rows]]]
        rows = rows[np.isin(codes[rows], bought_by_some_group)]
    present, column = np.unique(codes[rows], return_inverse=True)
    shape = (len(codes), len(present))
    ones = _matrix(np.ones(len(rows)), rows, column, shape)
    price = _matrix(demand.bundle_totals(demand.prices)[rows], rows, column, shape)
    sold, change = responses(demand, trips, ones, price)
    frame = _labelled(sold, change, pd.Index(labels)[present], "bundle")
    frame.insert(0, "market", market)
    return frame


def _trips(offers: Offers, market: str | None) -> Floats:
    """Each cell's trips; with a `market`, zero for the cells of all others."""
    tables = offers.model.tables
    if market is None:
        return tables.population_trips
    if market not in tables.market_names:
        raise InputError(f"There is no market '{market}'. {suggestion(market, tables.market_names)}")
    in_market = (tables.markets["market"] == market).to_numpy()
    if not in_market[offers.model.choices.bundle_cell].any():
        raise InputError(f"Nothing was bought in the market '{market}', so it has no elasticities. Name another.")
    return tables.population_trips * in_market


def _labelled(level: Floats, change: sparse.csr_array, names: pd.Index, what: str) -> pd.DataFrame:
    """A row for each pair of `names` that sell. `diversion` is the share of what `price_of` loses that goes to it."""
    sold = np.flatnonzero(level > 0)
    slopes = change.toarray()[np.ix_(sold, sold)]
    diversion = -slopes / np.diag(slopes)
    np.fill_diagonal(diversion, np.nan)
    index = pd.MultiIndex.from_product([names[sold], names[sold]], names=[what, "price_of"])
    columns = {"elasticity": (slopes / level[sold, None]).ravel(), "diversion": diversion.ravel()}
    return pd.DataFrame(columns, index=index).reset_index()
