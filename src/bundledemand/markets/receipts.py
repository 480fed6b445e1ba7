"""Receipt lines as tills write them, reduced to what was bought."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.flow import Flow

LINES = "purchase lines"
# Packs may be fractions, so a return need not cancel its purchase to the last bit.
ROUNDING = 1e-9
# A trip's number and an item's each take this many bits of one key.
KEY_BITS = 31
# An optional column of sales: the number of packs that a listed price is for.
TOGETHER = "bought_together"


def is_deal(sales: pd.DataFrame) -> pd.Series:
    """Whether a row of sales prices several packs together, where fewer can be bought in that store and week."""
    pack = [sales[key] for key in ("store", "week", "product", "litres")]
    fewest = sales[TOGETHER].where(sales["packs"] > 0).groupby(pack).transform("min")
    return sales[TOGETHER] > fewest


def without_deals(sales: pd.DataFrame) -> pd.DataFrame:
    """Sales as they would be if the shelf listed no multi-buy deals."""
    if TOGETHER not in sales:
        return sales
    return sales[~is_deal(sales)].drop(columns=TOGETHER)


def net_lines(lines: pd.DataFrame, flow: Flow, size: str = "litres", averaged: Sequence[str] = ()) -> pd.DataFrame:
    """One row for each item that a trip bought. `packs`, `size` or `dollars` is NaN where it is not known.

    Negative packs are returned or voided. A line without packs is a discount if its dollars are negative, and a
    purchase of unknown amount if they are positive. The columns `averaged` are weighted by packs.
    """
    lines = in_order(lines, averaged)
    lines = flow.drop(lines, (lines["packs"] == 0) & (lines["dollars"] == 0), LINES, "no units were bought")
    discount = ~(lines["packs"].abs() > 0) & (lines["dollars"] < 0)
    flow.flag(discount, LINES, "a discount, taken off the trip's purchases of the product")
    discounts = lines[discount].groupby(["trip", "product"], observed=True)["dollars"].sum()
    lines = lines[~discount]
    lines = lines.assign(
        packs=lines["packs"].where(lines["packs"] != 0).astype(float),
        dollars=lines["dollars"].mask(lines["packs"] < 0, -lines["dollars"].abs()),
    )
    return _with_shared_discounts(_netted(lines, flow, averaged), discounts, size, flow)


def in_order(lines: pd.DataFrame, further: Sequence[str] = ()) -> pd.DataFrame:
    """The lines by trip, item, packs, dollars and any `further` numbers, so that no sum depends on the file's order."""
    key = _key(lines)
    order = np.argsort(key, kind="stable")
    key = key[order]
    # Only the items whose lines differ in some number need sorting by those.
    ties = np.flatnonzero(key[1:] == key[:-1])
    amounts = [lines[name].to_numpy(dtype=float, na_value=np.nan) for name in ("packs", "dollars", *further)]
    differs = np.any([values[order[ties]] != values[order[ties + 1]] for values in amounts], axis=0)
    if differs.any():
        places = np.flatnonzero(pd.Series(key).isin(key[ties[differs]]))
        rows = order[places]
        order[places] = rows[np.lexsort([*(values[rows] for values in reversed(amounts)), key[places]])]
    is_unmoved = (order[1:] > order[:-1]).all()
    return (lines if is_unmoved else lines.take(order)).reset_index(drop=True)


def _key(lines: pd.DataFrame) -> Ints:
    """One number for each line, which sorts as its trip and item do."""

    def ranks(column: pd.Series) -> Ints:
        if column.dtype in (np.int32, np.int64) and column.min() >= 0 and column.max() < 2**KEY_BITS:
            return column.to_numpy(dtype=np.int64)
        return pd.factorize(column, sort=True, use_na_sentinel=False)[0]

    return (ranks(lines["trip"]) << KEY_BITS) | ranks(lines["item"])


def _netted(lines: pd.DataFrame, flow: Flow, averaged: Sequence[str]) -> pd.DataFrame:
    """One row for each item of a trip of which something is left. The lines of each are together in `lines`."""
    first = np.diff(_key(lines), prepend=-1) != 0
    item = first.cumsum() - 1
    packs = lines["packs"].to_numpy()

    def total(values: np.ndarray | pd.Series) -> np.ndarray:
        return np.bincount(item, values)

    returned = packs < 0
    net = total(packs)
    bought = total(~returned) > 0
    gone = net <= ROUNDING * total(np.abs(packs))
    unmatched = returned & ~bought[item]
    cancelled = (returned | gone[item]) & ~unmatched
    _count_netting(flow, len(lines), unmatched=unmatched.sum(), cancelled=cancelled.sum(), kept=(~gone).sum())

    columns = {"packs": net, "dollars": total(lines["dollars"])}
    for name in averaged:
        weight = total(packs * lines[name].notna())
        columns[name] = total(packs * lines[name].fillna(0)) / np.where(weight > 0, weight, np.nan)
    kept = lines.drop(columns=list(columns)).take(np.flatnonzero(first)[~gone]).reset_index(drop=True)
    return kept.assign(**{name: values[~gone] for name, values in columns.items()})[lines.columns]


def _count_netting(flow: Flow, lines: int, unmatched: int, cancelled: int, kept: int) -> None:
    flow.count(LINES, "a return with no purchase of the item on its trip; set aside", lines, unmatched)
    flow.check_loss(unmatched, lines, LINES, "they are returns that match no purchase")
    flow.count(LINES, "returned or voided, or the purchase that this cancels", lines - unmatched, cancelled)
    left = lines - unmatched - cancelled
    flow.count(LINES, "a further line of the item, added to the first", left, left - kept)


def _with_shared_discounts(lines: pd.DataFrame, discounts: pd.Series, size: str, flow: Flow) -> pd.DataFrame:
    """A free pack or a discount lowers the price of all that the trip bought of the product, by volume."""
    keys = ["trip", "product"]
    free = lines["dollars"] == 0
    rows = lines[lines["trip"].isin(discounts.index.get_level_values("trip").union(lines["trip"][free].unique()))]
    offer = pd.MultiIndex.from_frame(rows[keys])
    reduced = offer.isin(offer[rows["dollars"] == 0].append(discounts.index)) & rows["product"].notna().to_numpy()
    rows = rows[reduced]
    rows = rows.assign(volume=rows["packs"] * rows[size])
    discount = discounts.reindex(offer[reduced]).fillna(0).to_numpy()
    totals = rows.groupby(keys, observed=True)[["dollars", "volume"]].transform("sum")
    measured = rows[["dollars", "volume"]].notna().all(axis="columns")
    all_measured = measured.groupby([rows[key] for key in keys], observed=True).transform("all").astype(bool)
    shared = (totals["dollars"] + discount) * rows["volume"] / totals["volume"]
    shared = shared[all_measured].reindex(lines.index)
    flow.flag(free & (shared > 0), LINES, "a free pack beside a paid one")
    return lines.assign(dollars=shared.fillna(lines["dollars"]))
