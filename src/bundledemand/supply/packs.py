"""The controls under a ban on multi-buy deals: one price for each size of pack. This is our extension.

An offer is an average of purchases, so it holds fractions of several packs, as its `offer_packs` says. Without deals it
would cost its observed price over 1 - `deal_saving`. That amount is split over its packs, and each part then moves in
proportion to its pack's price. So where there is no deal, the observed prices are still the equilibrium.

A pack has a price of its own in a market if it makes up most of some offer there. The smallest such offer is its
*leader*. Any other pack follows the nearest in size: it only ever sells mixed with others, and a price of its own would
let the firm charge less for one number of packs than for another.
"""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.markets.offer_packs import DEAL_SAVING, OFFER_PACKS, packs_in
from bundledemand.supply.entries import Entries
from bundledemand.supply.interface import sizes_of


def pack_entries(offers: pd.DataFrame, prices: Floats, shelf: Ints, chosen: Flags) -> Entries:
    """The entries of the `chosen` offers. `shelf` numbers each product in each market."""
    sizes = sizes_of(offers)
    without_deals = prices / (1 - offers[DEAL_SAVING].fillna(0).to_numpy())
    parts = _parts(offers, chosen)
    parts["shelf"] = shelf[parts["offer"]]
    shares = _with_leaders(parts).groupby(["offer", "leader"], as_index=False)["share"].sum()
    offer = shares["offer"].to_numpy()
    leader = shares["leader"].to_numpy()

    size = shares["share"].to_numpy() * sizes[offer]
    at_leaders_price = size * (without_deals / sizes)[leader]
    share_of_price = at_leaders_price / sums(offer, at_leaders_price, len(offers))[offer]
    return Entries(offer, leader, size, share_of_price * without_deals[offer])


def _parts(offers: pd.DataFrame, chosen: Flags) -> pd.DataFrame:
    """A row for each chosen offer and `pack`, with its `share` of the size. An offer without a list is one pack."""
    offer = np.flatnonzero(chosen)
    code, texts = offers[OFFER_PACKS].iloc[offer].factorize()
    rows = [(number, pack, count * pack) for number, text in enumerate(texts) for count, pack in packs_in(text)]
    listed = pd.DataFrame(np.reshape(rows, (-1, 3)), columns=["code", "pack", "amount"]).astype({"code": int})
    listed["share"] = listed["amount"] / listed.groupby("code")["amount"].transform("sum")
    parts = pd.DataFrame({"offer": offer, "code": code}).merge(listed, how="left", on="code")
    own_size = pd.Series(sizes_of(offers)[parts["offer"]])
    return parts.assign(pack=parts["pack"].fillna(own_size), share=parts["share"].fillna(1.0))


def _with_leaders(parts: pd.DataFrame) -> pd.DataFrame:
    """The parts, each with the leader of its pack, or else of the nearest pack, or else its shelf's first offer."""
    by_size = parts.assign(log_size=np.log(parts["pack"])).sort_values("log_size", kind="stable")
    mostly = by_size[by_size["share"] > 0.5]
    leaders = mostly.groupby(["log_size", "shelf"], as_index=False).agg(leader=("offer", "min"))
    led = pd.merge_asof(by_size, leaders, on="log_size", by="shelf", direction="nearest")
    first_offer = led.groupby("shelf")["offer"].transform("min")
    return led.assign(leader=led["leader"].fillna(first_offer).astype(int))
