"""The bundles of a choice set (section 3.1), and what their synergies depend on (equation 14)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.complements.terms import levels_of, single_column
from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError, Problems
from bundledemand.markets.catalogue import parse_bundles
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.text import column_name

MOST_PAIRS = 2_000_000
MOST_LARGER_BUNDLES = 20_000
PRODUCTS_PER_BLOCK = 32


class BundleList(NamedTuple):
    """Bundles of two units, as the products `first` ≤ `second`, and larger ones, as rows of units by product.

    Arrays with one element per bundle list the pairs first.
    """

    first: Ints
    second: Ints
    larger: Floats

    def totals(self, per_product: Floats) -> Floats:
        """The sum over each bundle's units."""
        return np.concatenate([per_product[self.first] + per_product[self.second], self.larger @ per_product])

    def contents(self) -> sparse.csr_array:
        """Bundles by products."""
        single = sparse.eye_array(self.larger.shape[1], format="csr")
        return sparse.vstack([single[self.first] + single[self.second], sparse.csr_array(self.larger)], "csr")


def build_catalogue(data: ProductShares, products: pd.DataFrame, specification: ComplementsSpecification) -> BundleList:
    count, kind = len(products), specification.bundles
    none, no_larger = np.zeros(0, dtype=int), np.zeros((0, count))
    if kind == "none":
        return BundleList(none, none, no_larger)
    if kind == "listed":
        return _listed(data, pd.Index(products["product"]))
    if kind == "multiple_units":
        _check_size(count * (specification.most_units - 2), MOST_LARGER_BUNDLES, "bundles of three or more units")
        larger = np.vstack([no_larger, *(units * np.eye(count) for units in range(3, specification.most_units + 1))])
        return BundleList(np.arange(count), np.arange(count), larger)
    return BundleList(*_pairs(data, products, kind), no_larger)


def _pairs(data: ProductShares, products: pd.DataFrame, kind: str) -> tuple[Ints, Ints]:
    """Those of the right categories whose products meet in some market."""
    rows, category = data.shares, products["category"].factorize()[0]
    place = (pd.Index(products["product"]).get_indexer(rows["product"]), data.market_names.get_indexer(rows["market"]))
    present = sparse.csr_array((np.ones(len(rows), dtype=bool), place))

    def blocks() -> Iterator[Ints]:
        for start in range(0, len(products), PRODUCTS_PER_BLOCK):
            first, second = (present[start : start + PRODUCTS_PER_BLOCK] @ present.T).sorted_indices().nonzero()
            same = category[first + start] == category[second]
            kept = (first + start < second) & {"across": ~same, "within": same}.get(kind, True)
            yield np.array([first[kept] + start, second[kept]], dtype=np.int64)

    _check_size(count := sum(block.shape[1] for block in blocks()), MOST_PAIRS, "pairs of products")
    if not count:
        raise InputError(
            f"{data.files['shares']}: with these categories, no market has a pair of products for bundles='{kind}'. "
            "Set bundles='none', or another choice set."
        )
    first, second = np.hstack(list(blocks()))
    return first, second


def _check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The choice set would have {count:,} {what}; the limit is {limit:,}. Use fewer products or units."
        )


def _listed(data: ProductShares, products: pd.Index) -> BundleList:
    if data.bundles is None:
        raise InputError("bundles='listed' needs a table named bundles, with the column bundle.")
    problems = Problems()
    files = {"purchases": data.files["bundles"], "products": data.files["shares"]}
    _, parsed = parse_bundles(data.bundles["bundle"], products, files, problems)
    problems.raise_if_any()
    contents = sparse.csr_array(
        (parsed.units, parsed.product, parsed.starts), shape=(len(parsed.labels), len(products))
    )
    units = contents.sum(axis=1)
    _check_size(int((units > 2).sum()), MOST_LARGER_BUNDLES, "bundles of three or more units")
    pairs = np.flatnonzero(units == 2)
    first, second = parsed.product[parsed.starts[pairs]], parsed.product[parsed.starts[pairs + 1] - 1]
    return BundleList(first, second, contents[np.flatnonzero(units > 2)].toarray().astype(float))


def by_product(values: np.ndarray, product: Ints) -> np.ndarray | None:
    """From a value for each row, whose product is `product`. None unless each product has one value."""
    result = np.zeros(product.max() + 1, dtype=values.dtype)
    result[product] = values
    return result if (result[product] == values).all() else None


def synergy_feature(
    data: ProductShares, product: Ints, market: Ints, catalogue: BundleList, term: Term
) -> tuple[Floats, Floats | None]:
    """A term's value for each bundle, and what each market multiplies it by, if any of its factors is a market's."""
    feature, by_market = np.ones(len(catalogue.first) + len(catalogue.larger)), None
    for factor in (part.strip() for part in str(term).split(" * ") if part.strip() != "1"):
        same = factor.startswith("same ") and column_name(factor) not in data.shares
        values = levels_of(data, factor.removeprefix("same ")).to_numpy(float) if same else single_column(data, factor)
        if (own := by_product(values, product)) is not None:
            count, total = catalogue.totals(np.ones(len(own))), catalogue.totals(own)
            feature *= count * catalogue.totals(own**2) == total**2 if same else total
        elif not same and (trait := by_product(values, market)) is not None:
            by_market = trait if by_market is None else by_market * trait
        else:
            raise InputError(
                f"The synergy term '{factor}' differs among markets; it must be fixed for each product, or else be the "
                "same for all products of a market."
            )
    return feature, by_market
