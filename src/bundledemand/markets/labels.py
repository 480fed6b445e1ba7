"""Bundles as text: `cola*2+lemon*1` is two units of cola and one of lemon."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.reading.names import whole_name

MOST_UNITS = 100_000
# A product whose name holds this could not be told from two offers.
AMBIGUOUS = r"\*\s*[0-9]+\s*\+"
_OFFER = re.compile(r"\s*(?P<product>\S.*?)\s*\*\s*(?P<units>[0-9]{1,9})\s*(?:\+(?=.)|$)")


def parse_bundle(label: str) -> list[tuple[str, int]]:
    """The (product, units) pairs of a label, ordered by product. Raises ValueError with the cause."""
    offers: dict[str, int] = {}
    position = 0
    while position < len(label) or not offers:
        match = _OFFER.match(label, position)
        if match is None:
            raise ValueError("it is not of the form product*units+product*units")
        product = whole_name(match["product"])
        units = int(match["units"])
        if units == 0:
            raise ValueError(f"it has zero units of {product}")
        if product in offers:
            raise ValueError(f"it names {product} twice")
        offers[product] = units
        position = match.end()
    return sorted(offers.items())


def format_bundle(offers: Iterable[tuple[str, int]]) -> str:
    return "+".join(f"{product}*{units}" for product, units in sorted(offers))


def format_bundles(bundle: Ints, product: pd.Series | pd.Index, units: Ints) -> pd.Series:
    """The label of each bundle, indexed by bundle, from one row per offer."""
    offers = pd.DataFrame({"bundle": bundle, "product": product.array, "units": units})
    offers = offers.sort_values(["bundle", "product"])
    text = (offers["product"].astype("str") + "*" + offers["units"].astype("str")).to_numpy(dtype=object)
    bundles, first = np.unique(offers["bundle"].to_numpy(), return_index=True)
    later = np.ones(len(text), dtype=bool)
    later[first] = False
    text[later] = "+" + text[later]
    return pd.Series(np.add.reduceat(text, first) if len(text) else text, index=bundles, dtype="str")
