"""Price elasticities among collections of products (footnote 48)."""

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand


def elasticities(demand: ComplementsDemand, labelings: dict[str, pd.Series]) -> pd.DataFrame:
    """For each way of labelling the offers: how a collection's share moves as another's prices all rise by 1%.

    Collections lie within a category. Entries are means over the markets that have both.
    """
    responses = demand.slopes() * demand.padded(demand.prices)[:, None]
    shares, frames = demand.padded(demand.shares_and_surplus(demand.prices)[0]), {}
    for name, label in labelings.items():
        code, groups = pd.MultiIndex.from_arrays([demand.offers["category"], label.fillna("other")]).factorize(
            sort=True
        )
        member = (demand.padded(code, -1)[..., None] == np.arange(len(groups))).astype(float)
        level = (shares[:, None] @ member)[:, 0]
        both = (level[:, :, None] > 0) & (level[:, None] > 0)
        by_market = member.swapaxes(1, 2) @ responses @ member / np.where(level > 0, level, 1)[..., None]
        count = both.sum(axis=0).ravel()
        rows, columns = np.divmod(np.arange(len(count)), len(groups))
        frames[name] = pd.DataFrame(
            {
                "category": groups.get_level_values(0)[rows],
                "collection": groups.get_level_values(1)[rows],
                "price_category": groups.get_level_values(0)[columns],
                "price_of": groups.get_level_values(1)[columns],
                "elasticity": by_market.sum(axis=0).ravel() / np.where(count > 0, count, np.nan),
            }
        )
    return pd.concat(frames, names=["by", None]).reset_index("by").reset_index(drop=True)
