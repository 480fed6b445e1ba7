"""Receipt lines as tills write them, reduced to what was bought."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow

LINES = "purchase lines"
# Packs may be fractions, so a return need not cancel its purchase to the last bit.
ROUNDING = 1e-9


def net_lines(lines: pd.DataFrame, flow: Flow, size: str = "litres", averaged: Sequence[str] = ()) -> pd.DataFrame:
    """One row for each item that a trip bought. `packs`, `size` or `dollars` is NaN where it is not known.

    Negative packs are returned or voided. A line without packs is a discount if its dollars are negative, and a
    purchase of unknown amount if they are positive. The columns `averaged` are weighted by packs.
    """
    lines = lines.sort_values(["trip", "item", "packs", "dollars", *averaged], ignore_index=True)
    lines = flow.drop(lines, (lines["packs"] == 0) & (lines["dollars"] == 0), LINES, "no units were bought")
    discount = ~(lines["packs"].abs() > 0) & (lines["dollars"] < 0)
    flow.flag(discount, LINES, "a discount, taken off the trip's purchases of the product")
    discounts, lines = lines[discount].groupby(["trip", "product"])["dollars"].sum(), lines[~discount]
    lines = lines.assign(
        packs=lines["packs"].where(lines["packs"] != 0).astype(float),
        dollars=lines["dollars"].mask(lines["packs"] < 0, -lines["dollars"].abs()),
    )
    return _with_shared_discounts(_netted(lines, flow, averaged), discounts, size, flow)


def _netted(lines: pd.DataFrame, flow: Flow, averaged: Sequence[str]) -> pd.DataFrame:
    first = ~lines.duplicated(["trip", "item"]).to_numpy()
    group, packs = first.cumsum() - 1, lines["packs"].to_numpy()

    def total(values: np.ndarray | pd.Series) -> np.ndarray:
        return np.bincount(group, values)

    net, bought = total(packs), total(~(packs < 0)) > 0
    gone = net <= ROUNDING * total(np.abs(packs))
    unmatched = (packs < 0) & ~bought[group]
    flow.count(LINES, "a return with no purchase of the item on its trip; set aside", len(lines), unmatched.sum())
    flow.check_loss(unmatched.sum(), len(lines), LINES, "they are returns that match no purchase")
    left = len(lines) - unmatched.sum()
    matched = (((packs < 0) | gone[group]) & ~unmatched).sum()
    flow.count(LINES, "returned or voided, or the purchase that this cancels", left, matched)
    flow.count(LINES, "a further line of the item, added to the first", left - matched, left - matched - (~gone).sum())

    columns = {"packs": net, "dollars": total(lines["dollars"])}
    for name in averaged:
        weight = total(packs * lines[name].notna())
        columns[name] = total(packs * lines[name].fillna(0)) / np.where(weight > 0, weight, np.nan)
    return lines[first].assign(**columns)[~gone].reset_index(drop=True)


def _with_shared_discounts(lines: pd.DataFrame, discounts: pd.Series, size: str, flow: Flow) -> pd.DataFrame:
    """A free pack or a discount lowers the price of all that the trip bought of the product, by volume."""
    keys, free = ["trip", "product"], lines["dollars"] == 0
    offer = pd.MultiIndex.from_frame(lines[keys])
    rows = lines[offer.isin(offer[free].append(discounts.index)) & lines["product"].notna()]
    rows = rows.assign(volume=rows["packs"] * rows[size], off=discounts.reindex(offer[rows.index]).fillna(0).array)
    totals = rows.groupby(keys)[["dollars", "volume"]].transform("sum")
    known = (
        rows[["dollars", "volume"]].notna().all(axis="columns").groupby([rows[key] for key in keys]).transform("all")
    )
    shared = ((totals["dollars"] + rows["off"]) * rows["volume"] / totals["volume"])[known.astype(bool)]
    flow.flag(free & (shared > 0).reindex(lines.index, fill_value=False), LINES, "a free pack beside a paid one")
    return lines.assign(dollars=shared.reindex(lines.index).fillna(lines["dollars"]))
