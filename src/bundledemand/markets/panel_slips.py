"""Slips in the panel of Sun's model that leave it valid, but wrong."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.markets.slips import UNEVEN_COVERAGE, out_of_scale, repeated_blocks, rows_named

# What tills call the shoppers who show no card.
PLACEHOLDER = r"(?i)guests?|anonymous|unknown|none|null|cash|no[ _-]?card|walk[ _-]?in|-1"
# Households are compared if there are this many, each with this many periods.
FEWEST_HOUSEHOLDS = 30
FEWEST_PERIODS = 10
# One that stands for many buys every good nearly always, and twice as often as any other does;
NEARLY_ALWAYS = 0.9
# or it makes ten times the median's trips, and twice any other's.
TIMES_THE_MEDIAN = 10
TIMES_THE_NEXT = 2
# A period without a purchase of a good is named if its usual rate would give this many.
EXPECTED_PURCHASES = 30

MANY_IN_ONE = NoticeKind("pooled_household", Severity.CARE, "one household seems to stand for many")


def panel_slips(table: pd.DataFrame, goods: Sequence[str], file: str) -> Iterator[Notice]:
    """The warnings about a checked panel, whose index has the rows of the user's file."""
    buys = table[[f"buys_{good}" for good in goods]].set_axis(goods, axis="columns")
    prices = table[[f"price_{good}" for good in goods]].set_axis(goods, axis="columns")
    # All goods' prices in one column, row by row.
    row = np.arange(len(table)).repeat(len(goods))
    price = pd.Series(prices.to_numpy().ravel(), table.index[row], name="price")
    good = pd.Series(pd.Index(goods).take(np.tile(np.arange(len(goods)), len(table))))
    yield from out_of_scale(price, good, file, block=table["period"].iloc[row])
    choices = table.filter(regex="^(buys|price)_")
    yield from repeated_blocks(choices, table["household"], table["period"], file)
    yield from _pooled_households(table, buys, file)
    yield from _periods_without_purchases(table["period"], buys, prices.notna(), file)


def _pooled_households(table: pd.DataFrame, buys: pd.DataFrame, file: str) -> Iterator[Notice]:
    household = table["household"]
    names = pd.Series(household.unique())
    signs = dict.fromkeys(names[names.str.fullmatch(PLACEHOLDER)], "has a name for shoppers who are not known")

    measures = pd.DataFrame({"everything": buys.all(axis="columns")})
    if "trips" in table:
        measures["trips"] = pd.to_numeric(table["trips"], errors="coerce").to_numpy()
    by_household = measures.groupby(household.array)
    means = by_household.mean()[by_household.size() >= FEWEST_PERIODS]
    if len(means) >= FEWEST_HOUSEHOLDS:
        everything = means["everything"]
        if _stands_out(everything, least=NEARLY_ALWAYS):
            signs[everything.idxmax()] = f"buys every good in {everything.max():.0%} of its periods, unlike any other"
        trips = means.get("trips")
        if trips is not None and trips.min() > 0 and _stands_out(trips, least=TIMES_THE_MEDIAN * trips.median()):
            signs[trips.idxmax()] = f"makes {trips.max():.3g} trips a period, where {trips.median():.3g} are usual"
    for name, sign in signs.items():
        yield MANY_IN_ONE(
            f"{file}, {rows_named(table.index[household == name])}: household {name} {sign}. If it stands for many, "
            "such as all shoppers without a card, remove its rows, since the model follows single households."
        )


def _stands_out(values: pd.Series, least: float) -> bool:
    highest = values.nlargest(2)
    return bool(highest.iloc[0] >= max(least, TIMES_THE_NEXT * highest.iloc[-1]))


def _periods_without_purchases(
    period: pd.Series, buys: pd.DataFrame, on_sale: pd.DataFrame, file: str
) -> Iterator[Notice]:
    """Periods in which a good has prices but no purchase, as when its purchases were exported for fewer periods."""
    bought = buys.groupby(period.array, sort=False).sum()
    chances = on_sale.groupby(period.array, sort=False).sum()
    for good in buys:
        rate = (bought[good] / chances[good])[bought[good] > 0].median()
        empty = bought.index[(bought[good] == 0) & (rate * chances[good] >= EXPECTED_PURCHASES)]
        if len(empty):
            yield UNEVEN_COVERAGE(
                f"{file}, {rows_named(period.index[period.isin(empty)])}: nobody buys {good} in period "
                f"{shortlist(empty.tolist())}, though {rate:.0%} usually do. If its purchases are missing, add them or "
                f"remove these periods. If it was not on sale, leave price_{good} empty there."
            )
