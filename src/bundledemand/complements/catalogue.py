"""The bundles of a choice set (section 3.1)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError, Problems
from bundledemand.markets.catalogue import BundleIndex, parse_bundles
from bundledemand.markets.shares import ProductShares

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

    @property
    def size(self) -> int:
        return len(self.first) + len(self.larger)

    @property
    def products(self) -> int:
        return int(self.larger.shape[1])

    def split(self, per_bundle: Floats) -> tuple[Floats, Floats]:
        """The part for the pairs, and that for the larger bundles."""
        return per_bundle[: len(self.first)], per_bundle[len(self.first) :]

    def totals(self, per_product: Floats) -> Floats:
        """The sum over each bundle's units."""
        return np.concatenate([per_product[self.first] + per_product[self.second], self.larger @ per_product])

    def place_of(self, units: Floats) -> int | None:
        """The number of the bundle that has these units of each product, if there is one."""
        held = np.flatnonzero(units)
        if units.sum() == 2:
            found = np.flatnonzero((self.first == held[0]) & (self.second == held[-1]))
        else:
            found = len(self.first) + np.flatnonzero((self.larger == units).all(axis=1))
        return int(found[0]) if len(found) else None

    @property
    def has_one_product(self) -> Flags:
        """Whether each bundle is several units of one product."""
        return np.concatenate([self.first == self.second, (self.larger > 0).sum(axis=1) == 1])

    def contents(self) -> sparse.csr_array:
        """Bundles by products."""
        single = sparse.eye_array(self.products, format="csr")
        return sparse.vstack([single[self.first] + single[self.second], sparse.csr_array(self.larger)], "csr")


def build_catalogue(data: ProductShares, products: pd.DataFrame, specification: ComplementsSpecification) -> BundleList:
    """The bundles that `specification.bundles` names. A product's number is its row in `products`."""
    count = len(products)
    no_larger = np.zeros((0, count))
    if specification.bundles == "none":
        return BundleList(np.zeros(0, dtype=int), np.zeros(0, dtype=int), no_larger)
    if specification.bundles == "listed":
        return _listed(data, pd.Index(products["product"]))
    if specification.bundles == "multiple_units":
        sizes = range(3, specification.most_units + 1)
        _check_size(count * len(sizes), MOST_LARGER_BUNDLES, "bundles of three or more units")
        larger = np.vstack([no_larger, *(units * np.eye(count) for units in sizes)])
        return BundleList(np.arange(count), np.arange(count), larger)
    first, second = _pairs(data, products, specification.bundles)
    return BundleList(first, second, no_larger)


def _pairs(data: ProductShares, products: pd.DataFrame, kind: str) -> tuple[Ints, Ints]:
    """The pairs of the right categories whose products meet in some market."""
    category = products["category"].factorize()[0]
    product = pd.Index(products["product"]).get_indexer(data.shares["product"])
    market = data.market_names.get_indexer(data.shares["market"])
    present = sparse.csr_array((np.ones(len(product), dtype=bool), (product, market)))

    def blocks() -> Iterator[Ints]:
        for start in range(0, len(products), PRODUCTS_PER_BLOCK):
            meet = present[start : start + PRODUCTS_PER_BLOCK] @ present.T
            in_block, second = meet.sorted_indices().nonzero()
            first = start + in_block
            kept = first < second
            if kind == "across":
                kept &= category[first] != category[second]
            elif kind == "within":
                kept &= category[first] == category[second]
            yield np.array([first[kept], second[kept]], dtype=np.int64)

    # They are counted first, since too many would not fit in memory.
    count = sum(block.shape[1] for block in blocks())
    _check_size(count, MOST_PAIRS, "pairs of products")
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


def table_bundles(data: ProductShares, products: pd.Index) -> tuple[Ints, BundleIndex]:
    """Each row of the table `bundles` as a place among its distinct bundles, and those."""
    if data.bundles is None:
        raise InputError("bundles='listed' needs a table named bundles, with the column bundle.")
    problems = Problems()
    files = {"purchases": data.files["bundles"], "products": data.files["shares"]}
    found = parse_bundles(data.bundles["bundle"], products, files, problems)
    problems.raise_if_any()
    return found


def _listed(data: ProductShares, products: pd.Index) -> BundleList:
    _, parsed = table_bundles(data, products)
    contents = sparse.csr_array(
        (parsed.units, parsed.product, parsed.starts), shape=(len(parsed.labels), len(products))
    )
    units = contents.sum(axis=1)
    larger = np.flatnonzero(units > 2)
    _check_size(len(larger), MOST_LARGER_BUNDLES, "bundles of three or more units")
    pairs = np.flatnonzero(units == 2)
    first = parsed.product[parsed.starts[pairs]]
    second = parsed.product[parsed.starts[pairs + 1] - 1]
    return BundleList(first, second, contents[larger].toarray().astype(float))
