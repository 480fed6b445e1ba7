"""What the lines show of how packs are priced: multi-buy deals, and products with one price per size.

Prices are compared only within a store and week. People buy more where and when a pack is cheap, so any wider
comparison would find deals where there are none.
"""

from enum import IntEnum

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from bundledemand.core.engine import Query, Rows
from bundledemand.markets.deals import ENOUGH_WEIGHT, LOT, MOST_TOGETHER, PLACE
from bundledemand.markets.prices import pack_of
from bundledemand.markets.receipts import ROUNDING, TOGETHER
from bundledemand.markets.trips import PLACES

# Prices that differ by less than this share are the same but for rounding.
SAME_PRICE = 0.01
# The chance that a pack without deals is taken to have some, for each number of packs that is tried.
FALSE_DEALS = 0.001
# However much single packs' prices differ, a lot that is cheaper more often than this is a deal.
HIGHEST_CHANCE = 0.75
# Where single packs' prices differ in fewer of a store's weeks than this, one comparison is enough.
STEADY = 0.05
# A product has one price per size if, of at least so many comparisons, this share agree.
FEWEST_COMPARISONS = 20
AGREEING = 0.98
# With more sizes than this, of which most agree, it is weighed at the till.
MOST_PACK_SIZES = 20

# Each trip's packs of one product and size. They count together even if they are of different items.
LOTS = f"""
SELECT *, least(greatest(floor(packs + {ROUNDING}), 1), {MOST_TOGETHER})::BIGINT AS {TOGETHER} FROM (
    SELECT trip, product, litres, CASE WHEN min(item) = max(item) THEN min(item) END AS item,
        total(packs) AS packs, total(dollars) AS dollars
    FROM lines GROUP BY trip, product, litres
)
"""
_WEEKS = f"""
SELECT * FROM (
    SELECT COLUMNS('^(store|period|week|city|chain|region)$'), product, litres, item, {TOGETHER},
        count(*) AS purchases, total(packs) AS packs, total(dollars) AS dollars,
        min(dollars / packs) AS lowest, max(dollars / packs) AS highest
    FROM ({LOTS}) JOIN trips USING (trip) GROUP BY ALL
) ORDER BY ALL
"""


class Pricing(IntEnum):
    """How a product is priced: each pack for itself, all packs at one price per size, or weighed at the till."""

    BY_PACK = 0
    BY_SIZE = 1
    WEIGHED = 2


def pack_purchases(trips: Rows, lines: Rows, unit_litres: float) -> pd.DataFrame:
    """By store, period, product and lot: purchases, their `amount` in units, and dollars.

    It is also a table of deals, whose `weight` is zero where none was found, and it has each product's `pricing`.
    """
    combined = {"purchases": "sum", "packs": "sum", "dollars": "sum", "lowest": "min", "highest": "max"}
    weeks = Query(_WEEKS, trips=trips, lines=lines).frame_in_parts("trip", combined)
    weeks["pack"] = pack_of(weeks["litres"], unit_litres)
    weeks["amount"] = weeks["packs"] * weeks["litres"] / unit_litres
    weeks = weeks.join(_deals_found(weeks)).fillna({"weight": 0, "relative": 0})

    keys = [*PLACE, *weeks.filter(PLACES), "product", *LOT]
    summed = ["purchases", "amount", "dollars", "weight", "relative"]
    totals = weeks.groupby(keys, as_index=False, dropna=False, observed=True)[summed].sum()
    pricing = _pricing(weeks).reindex(totals["product"], fill_value=Pricing.BY_PACK)
    return totals.assign(pricing=pricing.to_numpy(dtype=np.int64))


def _deals_found(weeks: pd.DataFrame) -> pd.DataFrame:
    """`weight` and `relative`, for the rows of several packs that can be set beside a single one, in packs with deals.

    A pack has deals if several cost less each than the cheapest single one, and do so more often than single packs
    differ from each other, as they do with coupons or a change of price within the week.
    """
    keys = ["store", "week", "product", "litres", "item"]
    known = weeks[weeks["item"].notna()]
    known = known.assign(price=known["dollars"] / known["packs"])
    alone = known[known[TOGETHER] == 1]
    differs = alone["lowest"] < (1 - SAME_PRICE) * alone["highest"]
    counts = pd.DataFrame({"differs": differs, "repeated": alone["purchases"] > 1}).groupby(alone["product"]).sum()
    chance = ((counts["differs"] + 1) / (counts["repeated"] + 2)).clip(upper=HIGHEST_CHANCE)

    of_one = alone.set_index(keys)[["price", "lowest"]].add_suffix("_alone")
    several = known[known[TOGETHER] > 1].join(of_one, on=keys).dropna(subset="price_alone")
    if several.empty:
        return pd.DataFrame({"weight": [], "relative": []}, dtype=float)
    several = several.join(chance.rename("chance"), on="product")
    several["cheaper"] = several["price"] < (1 - SAME_PRICE) * several["lowest_alone"]
    found = several[_has_deals(several)]

    weight = found["purchases"] * np.where(found["chance"] < STEADY, ENOUGH_WEIGHT, 1)
    relative = found["price"] / found["price_alone"]
    relative = relative.mask((relative - 1).abs() < SAME_PRICE, 1)
    return pd.DataFrame({"weight": weight, "relative": weight * relative}, dtype=float)


def _has_deals(several: pd.DataFrame) -> pd.Series:
    """For each comparison: whether, from some number on, its pack is `cheaper` too often to be by `chance`."""
    pack = ["product", "pack"]
    lots = several.groupby([*pack, TOGETHER], observed=True)
    counts = lots["cheaper"].agg(["sum", "size"]).astype(np.int64)
    from_here = counts[::-1].groupby(pack, observed=True).cumsum()[::-1]
    as_many = bdtrc(from_here["sum"] - 1, from_here["size"], lots["chance"].first())
    with_deals = counts.index[as_many < FALSE_DEALS].droplevel(TOGETHER)
    return pd.Series(pd.MultiIndex.from_frame(several[pack]).isin(with_deals), index=several.index)


def _pricing(weeks: pd.DataFrame) -> pd.Series:
    """The `Pricing` of the products without deals that are often bought in different amounts in a store's week."""
    per_size = weeks["dollars"] / weeks["amount"]
    in_week = per_size.groupby([weeks["store"], weeks["week"], weeks["product"]], observed=True)
    lot = weeks.groupby(LOT).ngroup().groupby(in_week.ngroup())
    compared = lot.transform("min") < lot.transform("max")
    with_deals = weeks["product"].isin(weeks.loc[weeks["weight"] > 0, "product"].unique())
    agrees = (per_size / in_week.transform("median") - 1).abs() < SAME_PRICE
    rows = weeks[["product", *LOT]].assign(agrees=agrees)[compared & ~with_deals]

    by_product = rows.groupby("product", observed=True)
    share = by_product["agrees"].mean()
    enough = by_product.size() >= FEWEST_COMPARISONS
    weighed = enough & (by_product["pack"].nunique() > MOST_PACK_SIZES) & (share > 0.5)
    # A pack that is seldom bought may be the one with a discount.
    every_lot = rows.groupby(["product", *LOT], observed=True)["agrees"].mean().groupby("product").min() > 0.5
    by_size = enough & every_lot & (share >= AGREEING)
    pricing = np.select([weighed, by_size], [Pricing.WEIGHED, Pricing.BY_SIZE], Pricing.BY_PACK)
    return pd.Series(pricing, index=share.index)
