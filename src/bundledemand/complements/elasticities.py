"""Price elasticities among collections of products (footnote 48)."""

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.core.arrays import Floats
from bundledemand.core.notices import NoticeKind, Severity, tell

NEVER_MEET = NoticeKind("blank_elasticities", Severity.NOTE, "some elasticities are blank")


def elasticities(demand: ComplementsDemand, labelings: dict[str, pd.Series]) -> pd.DataFrame:
    """For each way of labelling the offers: how a collection's share moves as another's prices all rise by 1%.

    Collections lie within a category. Entries are means over the markets that have both.
    """
    responses = demand.slopes() * demand.padded(demand.prices)[:, None]
    shares = demand.padded(demand.observed_shares())
    frames = {name: _among_collections(demand, labels, shares, responses) for name, labels in labelings.items()}
    return pd.concat(frames, names=["by", None]).reset_index("by").reset_index(drop=True)


def tell_blanks(table: pd.DataFrame) -> None:
    """Say why some rows of a table of `elasticities` are blank, if any are."""
    blank = table[table["elasticity"].isna()]
    if len(blank):
        first = blank.iloc[0]
        tell(
            NEVER_MEET(
                f"{len(blank):,} elasticities are blank, since no market has both of their collections, such as "
                f"{first['collection']} and {first['price_of']}."
            )
        )


def _among_collections(demand: ComplementsDemand, labels: pd.Series, shares: Floats, responses: Floats) -> pd.DataFrame:
    """`shares` is markets × slots, and `responses` is ∂s/∂ln p, markets × slots × slots."""
    keys = pd.MultiIndex.from_arrays([demand.offers["category"], labels.fillna("other")])
    code, collections = keys.factorize(sort=True)
    member = (demand.padded(code, -1)[..., None] == np.arange(len(collections))).astype(float)
    level = (shares[:, None] @ member)[:, 0]
    sold = level > 0
    by_market = member.swapaxes(1, 2) @ responses @ member / np.where(sold, level, 1)[..., None]
    markets = (sold[:, :, None] & sold[:, None]).sum(axis=0).ravel()

    rows, columns = np.divmod(np.arange(len(markets)), len(collections))
    category = collections.get_level_values(0)
    label = collections.get_level_values(1)
    return pd.DataFrame(
        {
            "category": category[rows],
            "collection": label[rows],
            "price_category": category[columns],
            "price_of": label[columns],
            "elasticity": by_market.sum(axis=0).ravel() / np.where(markets > 0, markets, np.nan),
        }
    )
