"""The excluded instruments: columns of the shares, and other products' characteristics (Appendix L)."""

import numpy as np
import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.econometrics.rival_instruments import sums_over_others
from bundledemand.markets.shares import ProductShares


def excluded_instruments(data: ProductShares, specification: ComplementsSpecification) -> tuple[Floats, list[str]]:
    """Their columns, and the term that each comes from."""
    chosen = specification.instruments
    if chosen is None:
        chosen = [name for name in data.shares if name.startswith("instrument")]
    named = [(term, terms.evaluate(data, term)) for term in chosen]
    named += [(f"{term} of other products", _of_other_products(data, term)) for term in specification.blp_instruments]
    names = [name for name, columns in named for _ in columns.T]
    return np.hstack([np.zeros((len(data.shares), 0)), *(columns for _, columns in named)]), names


def _of_other_products(data: ProductShares, term: Term) -> Floats:
    """A term's sums in the market: over the producer's other products in the category, and over its rivals' there.

    Its sum over each other category follows. That moves the appeal of the product's bundles, and so identifies Γ.
    """
    if "price" in terms.factors(term):
        raise InputError(f"blp_instruments: '{term}' cannot be used, since other products' prices are endogenous too.")
    rows = data.shares
    values = pd.DataFrame(terms.evaluate(data, term))
    blocks = [sums_over_others(values, rows.groupby(["market", "category"]).ngroup(), rows["producer"])]
    categories = sorted(rows["category"].unique())
    for category in categories if len(categories) > 1 else []:
        is_member = rows["category"] == category
        of_category = values.mul(is_member, axis="index").groupby(rows["market"]).transform("sum")
        blocks.append(of_category.mul(~is_member, axis="index"))
    return np.hstack(blocks)
