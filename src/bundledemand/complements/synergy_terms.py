"""What the synergies depend on (equation 14, and Assumption 2)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.catalogue import BundleList, table_bundles
from bundledemand.complements.specification import Term
from bundledemand.complements.terms import factors, levels_of, single_column
from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.errors import InputError, Problems
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.columns import report_cells
from bundledemand.reading.text import column_name

# The most numbers in a term that has one for each bundle in each market.
MOST_VALUES = 50_000_000


class SynergyFeature(NamedTuple):
    """A term's values.

    Attributes:
        by_bundle: One for each bundle; or bundles × markets, where they differ by both.
        by_market: What each market multiplies those by, if any factor of the term is a market's.
    """

    by_bundle: Floats
    by_market: Floats | None


def one_value_each(values: np.ndarray, owner: Ints) -> np.ndarray | None:
    """The value of each product or market, from that of the rows that it owns. None if its rows differ."""
    result = np.zeros(owner.max() + 1, dtype=values.dtype)
    result[owner] = values
    return result if (result[owner] == values).all() else None


def synergy_feature(
    data: ProductShares, product: Ints, market: Ints, catalogue: BundleList, term: Term
) -> SynergyFeature:
    """The product of the term's factors. `product` and `market` are those of each row of the shares."""
    by_bundle: Floats = np.ones(catalogue.size)
    by_market = None
    for factor in map(str.strip, str(term).split(" * ")):
        if factor == "1":
            continue
        if "price" in factors(factor):
            raise InputError(
                f"The synergy term '{factor}' cannot be used: price differs among markets with their demand shocks, "
                "and Assumption 2 leaves it out. For a discount, add a column to the table bundles."
            )
        if is_of_table(data, factor):
            by_bundle = _times(by_bundle, _from_table(data, catalogue, column_name(factor)))
            continue
        asks_same = factor.startswith("same ") and column_name(factor) not in data.shares
        if asks_same:
            values = levels_of(data, factor.removeprefix("same ")).to_numpy(float)
        else:
            values = single_column(data, factor)
        of_products = one_value_each(values, product)
        of_markets = None if asks_same else one_value_each(values, market)
        if of_products is None and of_markets is not None:
            by_market = of_markets if by_market is None else by_market * of_markets
            continue
        if of_products is None:
            _check_size(data, catalogue, factor)
            of_products = np.zeros((catalogue.products, len(data.market_names)))
            of_products[product, market] = values
        by_bundle = _times(
            by_bundle, _all_equal(catalogue, of_products) if asks_same else catalogue.totals(of_products)
        )
    if by_bundle.ndim == 2 and by_market is not None:
        return SynergyFeature(by_bundle * by_market, None)
    return SynergyFeature(by_bundle, by_market)


def is_of_table(data: ProductShares, factor: str) -> bool:
    """Whether a factor is a column of the table `bundles`. A column of the shares comes first."""
    name = column_name(factor)
    return data.bundles is not None and name in data.bundles and name not in [*data.shares, "bundle"]


def _times(first: Floats, second: Floats | Flags) -> Floats:
    """The product of two arrays with a row for each bundle, of which either may have a column for each market."""
    return (first.T * second.T).T


def _all_equal(catalogue: BundleList, codes: Floats) -> Flags:
    """Whether all units of each bundle have one code, which is when the codes have no variance."""
    units = catalogue.totals(np.ones_like(codes))
    return units * catalogue.totals(codes**2) == catalogue.totals(codes) ** 2


def _from_table(data: ProductShares, catalogue: BundleList, column: str) -> Floats:
    """A column of the table `bundles`, by bundle and, if the table has markets, by market. Without a row it is zero."""
    table = data.bundles
    assert table is not None
    file = data.files["bundles"]
    row_bundle, listed = table_bundles(data, pd.Index(sorted(data.shares["product"].unique())))
    places = []
    for start, end in zip(listed.starts[:-1], listed.starts[1:], strict=True):
        units = sums(listed.product[start:end], listed.units[start:end], catalogue.products)
        places.append(catalogue.place_of(units))
    bundle = pd.Series(places, dtype=float)[row_bundle].set_axis(table.index)

    problems = Problems()
    outside = table.loc[bundle.isna(), "bundle"]
    report_cells(
        outside, lambda label: f"the choice set has no bundle '{label}'. Remove it, or set bundles.", file, problems
    )
    repeated = table.filter(["market"]).assign(bundle=row_bundle).duplicated()
    report_cells(
        table.loc[repeated, "bundle"], lambda label: f"'{label}' has an earlier row. Keep one.", file, problems
    )
    numbers = pd.to_numeric(table[column], errors="coerce")
    no_number = table.loc[~np.isfinite(numbers), column]
    report_cells(no_number, lambda cell: f"{column} is '{cell}', which is not a number.", file, problems)
    problems.raise_if_any()

    if "market" not in table:
        return sums(bundle.to_numpy(dtype=int), numbers.to_numpy(), catalogue.size)
    _check_size(data, catalogue, column)
    values = np.zeros((catalogue.size, len(data.market_names)))
    values[bundle.astype(int), data.market_names.get_indexer(table["market"])] = numbers
    return values


def _check_size(data: ProductShares, catalogue: BundleList, factor: str) -> None:
    count = catalogue.size * len(data.market_names)
    if count > MOST_VALUES:
        raise InputError(
            f"The synergy term '{factor}' differs by market and bundle, and would have {count:,} values; the limit is "
            f"{MOST_VALUES:,}. Use fewer products or markets."
        )
