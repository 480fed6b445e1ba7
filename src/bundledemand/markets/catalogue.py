"""The distinct bundles of a table of purchases, read from their labels."""

from collections.abc import Mapping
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
    number = {product: place for place, product in enumerate(products)}

    def offers_of(label: str) -> list[tuple[str, int]]:
        offers = parse_bundle(label)
        for product, units in offers:
            if product not in number:
                raise ValueError(f"product '{product}' is not in {files['products']}")
            if units > MOST_UNITS:
                raise ValueError(f"it has more than {MOST_UNITS:,} units of {product}")
        return offers

    rows, plain = _plain_labels(labels, products)
    standard, failures, others = labels.array.copy(), [], []
    rewritten: list[str | None] = []
    for code, label in zip(np.flatnonzero(~plain), labels[~plain].tolist(), strict=True):
        try:
            offers = offers_of(label)
        except ValueError as cause:
            failures += [(code, str(cause))] * bool(label)
            rewritten.append(None)
        else:
            rewritten.append(format_bundle(offers))
            others += [(code, number[product], units) for product, units in offers]
    if rewritten:
        standard[~plain] = rewritten
    problems.add_each(
        failures,
        lambda failure: (
            f"{files['purchases']}, row {column.index[np.argmax(codes == failure[0])]}: "
            f"cannot use bundle '{labels[failure[0]]}': {failure[1]}."
        ),
    )
    rows = np.vstack([rows, np.array(others, dtype=np.int64).reshape(-1, 3)])
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    place, ordered = pd.Index(standard, dtype="str").factorize(sort=True)
    example = np.zeros(len(ordered), dtype=np.int64)
    example[place[place >= 0]] = np.flatnonzero(place >= 0)
    bundle, offer = expand(offsets(rows[:, 0], len(labels)), example)
    return place[codes], BundleIndex(ordered, offsets(bundle, len(ordered)), rows[offer, 1], rows[offer, 2])


def _plain_labels(labels: pd.Index, products: pd.Index) -> tuple[Ints, Flags]:
    """Rows of label, product and units for the labels that are in the standard form already, and which those are.

    Each distinct offer is read once, however many labels hold it.
    """
    lists = pc.split_pattern(pa.table({"label": labels.array})["label"].combine_chunks(), "+")
    label, pieces = pc.list_parent_indices(lists).to_numpy(), lists.flatten().dictionary_encode()
    name, count = pc.extract_regex(pieces.dictionary, PLAIN_OFFER).flatten()
    known = pc.index_in(name, pa.array(products.tolist(), name.type)), count.cast(pa.int64())
    product, units = (part.fill_null(-1).to_numpy()[pieces.indices.to_numpy()] for part in known)
    unordered = (np.diff(label, prepend=-1) == 0) & (np.diff(product, prepend=-1) <= 0)
    plain = sums(label, (product < 0) | unordered, len(labels)) == 0
    return np.column_stack([label, product, units])[plain[label]], plain
