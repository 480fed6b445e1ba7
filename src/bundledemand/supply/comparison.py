"""Which markets the medians are taken over, and why some medians are blank."""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, sums
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.supply.interface import BundleDemand

# A smaller share of the markets than this hardly stands for them all.
FEW = 0.1

BLANK = NoticeKind("blank_medians", Severity.NOTE, "some medians are blank")
NO_MEDIANS = NoticeKind("no_medians", Severity.CARE, "no market is left for the medians")
FEW_COMPARED = NoticeKind("few_markets_compared", Severity.CARE, "the medians rest on few of the markets")


class Comparison(NamedTuple):
    """The markets that medians are taken over.

    Attributes:
        groups: the groups that buy anything.
        cells: whether each cell is one of those groups in one of those markets.
        markets: whether each market is among them.
        where: what they have in common, to follow "the markets where".
        warnings: the notices about them, and about the medians that they leave blank.
    """

    groups: list[str]
    cells: Flags
    markets: Flags
    where: str
    warnings: list[Notice]


def comparison_of(demand: BundleDemand) -> Comparison:
    """The paper's set T0: the markets where every group buys both single and multiple units.

    Where T0 is empty, as when a group never buys a single unit, we take the markets where every group buys anything.
    """
    single, multiple = demand.observed_sizes()
    group = demand.cells["group"]
    groups = sorted(group[single | multiple].unique())

    def where_all_groups(buy: Flags) -> Flags:
        return sums(demand.cell_market, buy, len(demand.starts) - 1) == len(groups)

    buying = single & multiple
    where = "every group buys both single and multiple units"
    warnings = []
    if not where_all_groups(buying).any():
        buying = single | multiple
        where = "every group buys something"
        warnings = _missing_sizes(demand, groups, {"single units": single, "multiple units": multiple})
    markets = where_all_groups(buying)

    with_offers = np.count_nonzero(np.diff(demand.starts))
    remedy = "Fewer household groups would leave more; the outcomes of each market are not affected."
    if not markets.any():
        warnings = [NO_MEDIANS(f"The medians are blank, since there is no market where {where}. {remedy}")]
    elif markets.sum() < FEW * with_offers:
        count = f"{markets.sum():,} of {with_offers:,}"
        warnings.append(FEW_COMPARED(f"The medians are over only the {count} markets where {where}."))
    cells = buying & markets[demand.cell_market]
    return Comparison(groups, cells, markets, where, warnings + _missing_sugar(demand))


def _missing_sizes(demand: BundleDemand, groups: list[str], buys: dict[str, Flags]) -> list[Notice]:
    """The notice that T0 is empty, with the groups that never buy one of the two sizes."""
    text = (
        "In no market does every group buy both single and multiple units, so the medians are over the markets "
        "where every group buys something."
    )
    for size, buying in buys.items():
        buyers = set(demand.cells["group"][buying])
        never = [name for name in groups if name not in buyers]
        if never:
            who = f"Group {', '.join(never)} buys no" if buyers else "No group buys"
            text += f" {who} {size}, so their percentage changes and elasticities are blank."
    return [BLANK(text)]


def _missing_sugar(demand: BundleDemand) -> list[Notice]:
    """The notice that products with added sugar, or those without, do not exist."""
    sugar = demand.offers.get("sugar_oz")
    if sugar is None or sugar.isna().any():
        return []
    if (sugar > 0).all():
        return [BLANK("Every product has added sugar, so the percentage changes of those without it are blank.")]
    if not (sugar > 0).any():
        return [BLANK("No product has added sugar, so the percentage changes of sugar and sugary products are blank.")]
    return []
