"""Rules that find slips in `shares` and in a `panel`: prices out of scale, and data that are given twice.

Both tables fall into *blocks*, which are markets or periods, and these have *members*: products, goods or households.
A table's index has the rows of the user's file. What is found is named, and kept.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity, tell
from bundledemand.markets.stray_values import DEARER_THAN_OFFER, FEWEST_OTHERS, STRAY_VALUE

# Stray values lie beyond a gap of this factor. The tail of a wide distribution has none.
GAP = 2.5
# A kilo is 2.2 pounds. A block is in another unit if so many members are all off by the first factor and on average
# by the second, and a gap of the first factor parts it from the other blocks.
FEWEST_MEMBERS = 3
EACH_OFF = 1.5
ALL_OFF = 1.9
# A coincidence is named if it is expected less often than this in a table.
BY_CHANCE = 0.001

MIXED_UNITS = NoticeKind("mixed_units", Severity.CARE, "a part of a table seems to be in another unit")
REPEATED_DATA = NoticeKind("repeated_data", Severity.CARE, "the same data are given twice")
UNEVEN_COVERAGE = NoticeKind("uneven_coverage", Severity.CARE, "parts of the data cover different markets or periods")


def told(notices: Iterable[Notice]) -> list[Notice]:
    """The notices, once each has been told."""
    found = list(notices)
    for notice in found:
        tell(notice)
    return found


def rows_named(rows: pd.Index) -> str:
    """As `row 5`, or `rows 5, 9, 12 and 40 more`."""
    rows = rows.unique()
    if pd.api.types.is_numeric_dtype(rows):
        rows = rows.sort_values()
    return f"{'row' if len(rows) == 1 else 'rows'} {shortlist([str(row) for row in rows], most=3)}"


def out_of_scale(values: pd.Series, member: pd.Series, file: str, block: pd.Series | None = None) -> list[Notice]:
    """Warnings of `values` far from their member's others, or else of blocks in which all are off by one factor."""
    has_negative = member.isin(member[values.to_numpy() < 0].unique())
    judged = (values.to_numpy() > 0) & ~has_negative.to_numpy()
    rows = pd.DataFrame({"row": values.index, "value": values.to_numpy(), "member": member.array})
    if block is not None:
        rows["block"] = block.array
    rows = rows[judged]
    if rows.empty:
        return []
    by_member = rows.groupby("member")["value"]
    # The lower median is one of the values, even if half of them are in another unit.
    rows = rows.assign(usual=rows["member"].map(by_member.quantile(0.5, interpolation="lower")))
    rows = rows[by_member.transform("size") > FEWEST_OTHERS]
    rows = rows.assign(excess=np.log(rows["value"] / rows["usual"]))

    far = rows.loc[rows["excess"].abs() >= np.log(DEARER_THAN_OFFER), "member"].unique()
    by_suspect = rows[rows["member"].isin(far)].groupby("member")["excess"]
    stray = [excess.index[_is_apart(excess.to_numpy(), GAP, DEARER_THAN_OFFER)] for _, excess in by_suspect]
    strays = rows.loc[np.sort(np.concatenate(stray))] if stray else rows[:0]
    if len(strays):
        return [_of_strays(strays, str(values.name), file)]
    return [] if block is None else _of_blocks(rows, str(values.name), str(block.name), file)


def _is_apart(excess: Floats, gap: float, factor: float) -> np.ndarray:
    """Which logs, whose median is zero, lie beyond a `gap` and are typically off by `factor`."""
    high = excess >= _beyond_gap(excess, gap, factor)
    low = -excess >= _beyond_gap(-excess, gap, factor)
    # A tail that nears zero has wide gaps in logs, so a few low values must clear the whole range of the rest.
    rest = excess[~high & ~low]
    if 0 < low.sum() <= FEWEST_OTHERS and rest.min() - excess[low].max() < np.ptp(rest):
        return high
    return high | low


def _beyond_gap(excess: Floats, gap: float, factor: float) -> float:
    """The lowest of the high logs that stand apart, or infinity. The gap must also be wider than the rest's spread."""
    ordered = np.sort(excess)
    steps = np.diff(ordered)
    for last in np.flatnonzero((steps >= np.log(gap)) & (ordered[1:] > 0)):
        spread = np.ptp(np.quantile(ordered[: last + 1], [0.1, 0.9]))
        if steps[last] > spread and np.median(ordered[last + 1 :]) >= np.log(factor):
            return float(ordered[last + 1])
    return np.inf


def _of_strays(strays: pd.DataFrame, column: str, file: str) -> Notice:
    first = strays.iloc[0]
    found = (
        f"{file}, {rows_named(pd.Index(strays['row']))}: {column} is far from the usual one, as {first['value']:g} is "
        f"for {first['member']}, whose median is {first['usual']:.3g}."
    )
    if len(strays) > FEWEST_OTHERS:
        return MIXED_UNITS(f"{found} If these rows are in another unit, such as cents, give all rows one unit.")
    return STRAY_VALUE(f"{found} One such value can decide the estimates. Correct it, if it is a slip.")


def _of_blocks(rows: pd.DataFrame, column: str, block: str, file: str) -> list[Notice]:
    excess = rows.groupby(["block", "member"])["excess"].median()
    blocks = excess.groupby("block").agg(["mean", "min", "max", "size"])
    blocks = blocks[blocks["size"] >= FEWEST_MEMBERS]
    if len(blocks) <= FEWEST_OTHERS:
        return []
    centre = blocks["mean"].quantile(0.5, interpolation="lower")
    each_off = np.maximum(blocks["min"] - centre, centre - blocks["max"]) >= np.log(EACH_OFF)
    apart = _is_apart((blocks["mean"] - centre).to_numpy(), EACH_OFF, ALL_OFF)
    if not (apart & each_off).any():
        return []
    odd = blocks[apart]
    place = rows_named(pd.Index(rows.loc[rows["block"].isin(odd.index), "row"]))
    return [
        MIXED_UNITS(
            f"{file}, {place}: in {block} {shortlist(odd.index.tolist())}, every {column} is about "
            f"{np.exp(odd['mean'].iloc[0] - centre):.2g} times its usual one. If these rows are in another unit, such "
            "as per kilo for per pound, give all rows one unit."
        )
    ]


def repeated_blocks(values: pd.DataFrame, member: pd.Series, block: pd.Series, file: str) -> Iterator[Notice]:
    """A warning of blocks whose members all have the `values` that they have in an earlier block.

    Coarse data can repeat by chance. How often each member repeats itself among the other blocks tells that chance.
    """
    rows = pd.DataFrame({"block": block.array, "member": member.array, "row": values.index})
    rows["digest"] = pd.util.hash_pandas_object(values.assign(member=member.array), index=False).to_numpy()
    # The sum does not depend on the order of the rows.
    digests = rows.groupby("block", sort=False)["digest"].sum()
    is_copy = digests.duplicated()
    originals = digests[~is_copy]
    if not is_copy.any() or len(originals) <= FEWEST_OTHERS:
        return
    alike = rows[rows["block"].isin(originals.index)].groupby(["member", "digest"]).size()
    matches = _pairs(alike).groupby("member").sum()
    chance = (matches + 1) / (_pairs(alike.groupby("member").sum()) + 1)
    log_chance = np.log(rows["member"].map(chance)).groupby(rows["block"]).sum()
    copies = digests[is_copy]
    copies = copies[log_chance[copies.index].to_numpy() < np.log(BY_CHANCE / _pairs(len(digests)))]
    if copies.empty:
        return
    original_of = dict(zip(originals.tolist(), originals.index, strict=True))
    pairs = [
        f"{copy} repeats {original_of[digest]}" for copy, digest in zip(copies.index, copies.tolist(), strict=True)
    ]
    place = rows_named(pd.Index(rows.loc[rows["block"].isin(copies.index), "row"]))
    yield REPEATED_DATA(
        f"{file}, {place}: {block.name} {shortlist(pairs, most=3)}, for every {member.name}. Such rows count twice. "
        f"Of each two, correct or remove the {block.name} that is a copy."
    )


def _pairs(count: Any) -> Any:
    return count * (count - 1) / 2
