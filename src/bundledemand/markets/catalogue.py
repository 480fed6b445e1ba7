"""The distinct bundles of a table of purchases, read from their labels."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bundledemand.core.arrays import Flags, Ints, expand, offsets, sums
from bundledemand.core.errors import Problems
from bundledemand.markets.labels import MOST_UNITS, format_bundle, parse_bundle

PLAIN_OFFER = r"^(?P<product>\S(?:.*\S)?)\*(?P<units>[1-9][0-9]{0,3})$"


class BundleIndex(NamedTuple):
    """Distinct bundles in the order of their labels; bundle b holds offers `starts[b]` to `starts[b + 1]`."""

    labels: pd.Index
    starts: Ints
    product: Ints
    units: Ints


def parse_bundles(
    column: pd.Series, products: pd.Index, files: Mapping[str, str], problems: Problems
) -> tuple[Ints, BundleIndex]:
    """Each row's place among the distinct bundles (-1 if its label is wrong), and those. `products` are sorted."""
    codes, labels = pd.factorize(column)
    plain_offers, plain = _plain_labels(labels, products)
    number = {product: place for place, product in enumerate(products)}
    rewritten: list[str | None] = []
    other_offers = []
    faults = {}
    for code, label in zip(np.flatnonzero(~plain), labels[~plain].tolist(), strict=True):
        try:
            offers = _offers_of(label, number, files["products"])
        except ValueError as cause:
            rewritten.append(None)
            # An empty label has been reported already.
            if label:
                faults[code] = str(cause)
        else:
            rewritten.append(format_bundle(offers))
            other_offers += [(code, number[product], units) for product, units in offers]
    problems.add_each(
        faults,
        lambda code: (
            f"{files['purchases']}, row {column.index[np.argmax(codes == code)]}: "
            f"cannot use bundle '{labels[code]}': {faults[code]}."
        ),
    )

    standard = labels.array.copy()
    if rewritten:
        standard[~plain] = rewritten
    all_offers = np.vstack([plain_offers, np.array(other_offers, dtype=np.int64).reshape(-1, 3)])
    place, bundles = _distinct(pd.Index(standard, dtype="str"), all_offers)
    return place[codes], bundles


def _offers_of(label: str, products: Container[str], products_file: str) -> list[tuple[str, int]]:
    """The products and units of a label. Raises ValueError with the cause."""
    offers = parse_bundle(label)
    for product, units in offers:
        if product not in products:
            raise ValueError(f"product '{product}' is not in {products_file}")
        if units > MOST_UNITS:
            raise ValueError(f"it has more than {MOST_UNITS:,} units of {product}")
    return offers


def _distinct(labels: pd.Index, offers: Ints) -> tuple[Ints, BundleIndex]:
    """Each label's place among the distinct ones, and those. `offers` has rows of label, product and units."""
    label, product, units = offers[np.argsort(offers[:, 0], kind="stable")].T
    place, ordered = labels.factorize(sort=True)
    # Any one of a bundle's labels gives its offers.
    example = np.zeros(len(ordered), dtype=np.int64)
    example[place[place >= 0]] = np.flatnonzero(place >= 0)
    bundle, offer = expand(offsets(label, len(labels)), example)
    return place, BundleIndex(ordered, offsets(bundle, len(ordered)), product[offer], units[offer])


def _plain_labels(labels: pd.Index, products: pd.Index) -> tuple[Ints, Flags]:
    """Rows of label, product and units for the labels that are in the standard form already, and which those are.

    Each distinct offer is read once, however many labels hold it.
    """
    lists = pc.split_pattern(pa.table({"label": labels.array})["label"].combine_chunks(), "+")
    label = pc.list_parent_indices(lists).to_numpy()
    pieces = lists.flatten().dictionary_encode()
    name, count = pc.extract_regex(pieces.dictionary, PLAIN_OFFER).flatten()
    piece = pieces.indices.to_numpy()
    product = pc.index_in(name, pa.array(products.tolist(), name.type)).fill_null(-1).to_numpy()[piece]
    units = count.cast(pa.int64()).fill_null(-1).to_numpy()[piece]
    unordered = (np.diff(label, prepend=-1) == 0) & (np.diff(product, prepend=-1) <= 0)
    plain = sums(label, (product < 0) | unordered, len(labels)) == 0
    return np.column_stack([label, product, units])[plain[label]], plain
