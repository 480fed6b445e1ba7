"""Multi-buy deals: what a pack costs when several are bought together, relative to its price alone.

A *lot* is a kind of pack and the number of them that are bought together. A table of deals has a row for each store,
period, product and lot about which something is known: the `weight` of the evidence, and that weight times the
`relative` price. It comes from a shelf's lists, or from comparing purchases (`pack_purchases.py`).
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.markets.elsewhere import Totals, first_known, prices_elsewhere
from bundledemand.markets.receipts import TOGETHER, is_deal
from bundledemand.markets.trips import PLACES

LOT = ["pack", TOGETHER]
PLACE = ["store", "period"]
# Any more packs than this cost the same each.
MOST_TOGETHER = 100
# A shelf's deals are worked out up to this many packs, or its largest deal.
LISTED_TOGETHER = 24
# Evidence of less weight is pooled with that of other stores or periods.
ENOUGH_WEIGHT = 3
# In `pack_totals`, the columns `saved on 2` and so on: the part of `dollars` that so many packs together save.
SAVED = "saved on "


def listed_savings(sales: pd.DataFrame) -> pd.DataFrame:
    """By store, week, product and litres, where a shelf lists a deal: the columns `SAVED`.

    A shopper pays for the cheapest combination of deals and single packs. A deal counts for its share of the week.
    """
    keys = ["store", "week", "product", "litres"]
    rows = sales[[*keys, TOGETHER, "packs", "dollars"]].assign(days=sales["packs"] / sales[TOGETHER])
    deal = is_deal(sales)
    alone = rows[~deal & (rows["packs"] > 0)].groupby(keys, observed=True)[["packs", "dollars", "days"]].sum()
    deals = rows[deal].groupby([*keys, TOGETHER], as_index=False, observed=True).sum()
    deals = deals.join(alone.add_suffix("_alone"), on=keys)

    # Costs are in packs at the price of one.
    relative = (deals["dollars"] / deals["packs"]) / (deals["dollars_alone"] / deals["packs_alone"])
    share_of_week = (deals["days"] / deals["days_alone"]).clip(upper=1)
    deals[TOGETHER] = deals[TOGETHER].clip(upper=MOST_TOGETHER)
    deals["cost"] = deals[TOGETHER] * (1 - share_of_week * (1 - relative))
    listed = deals.groupby([*keys, TOGETHER], observed=True)["cost"].min().unstack()
    dollars = alone["dollars"].reindex(listed.index).to_numpy()

    cheapest = [np.zeros(len(listed)), np.ones(len(listed))]
    savings = {}
    for count in range(2, max(LISTED_TOGETHER, *listed.columns) + 1):
        ways = [cheapest[count - size] + listed[size].to_numpy() for size in listed if size <= count]
        cheapest.append(np.fmin.reduce([cheapest[count - 1] + 1, *ways]))
        savings[f"{SAVED}{count}"] = dollars * (1 - cheapest[count] / count)
    return pd.DataFrame(savings, index=listed.index).reset_index()


def listed_deals(packs: pd.DataFrame) -> list[pd.DataFrame]:
    """From `pack_totals`, a table of deals for each number of packs. A list without a deal shows that there is none."""
    columns = [name for name in packs if name.startswith(SAVED)]
    if not columns:
        return []
    ever = packs[columns[-1]].notna().groupby([packs["product"], packs["pack"]]).transform("any")
    rows = packs[ever & (packs["dollars"] > 0)]
    places = rows.filter([*PLACE, *PLACES, "product", "pack"]).assign(weight=ENOUGH_WEIGHT)
    tables = []
    for name in columns:
        relative = 1 - rows[name].fillna(0) / rows["dollars"]
        count = int(name.removeprefix(SAVED))
        tables.append(places.assign(**{TOGETHER: count}, relative=ENOUGH_WEIGHT * relative))
    return tables


class Deals:
    """One product's deals, as the relative prices of `lots` in markets. No rule here asks whether an offer sold.

    A lot about which too little is known is priced as the next smaller one.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        rows = rows[rows.groupby(LOT)["weight"].transform("sum") >= ENOUGH_WEIGHT]
        self._rows = rows.assign(lot=rows.groupby(LOT).ngroup())
        self._lots = self._rows[[*LOT, "lot"]].drop_duplicates().sort_values(TOGETHER)

    def here(self, markets: pd.DataFrame, lots: pd.DataFrame) -> Floats:
        """Markets by lots: the relative price in the store and period.

        Where that is thin, the period's stores are pooled; or first the store's periods, if those differ less.
        """
        pools = sorted(["period", "store"], key=self._variance_within)
        choices = [self._mean(markets, keys) for keys in (PLACE, pools[:1], pools[1:], [])]
        return self._of_lots(first_known(*choices), lots)

    def elsewhere(self, markets: pd.DataFrame, lots: pd.DataFrame, cities: Mapping[str, str]) -> Floats:
        """Markets by lots: the relative price elsewhere in the period, or else in all stores and periods."""
        known = pd.RangeIndex(len(self._lots))
        other_places = prices_elsewhere(markets, self._rows, "lot", known, "relative", "weight", cities).nearest()
        return self._of_lots(first_known(other_places, self._mean(markets, [])), lots)

    def paid(self, purchases: pd.DataFrame) -> Floats:
        """The relative price for each row of a table with a store, a period and a lot."""
        markets = purchases[PLACE].drop_duplicates()
        lots = purchases[LOT].drop_duplicates()
        market = purchases.groupby(PLACE, sort=False, observed=True).ngroup()
        lot = purchases.groupby(LOT, sort=False).ngroup()
        return self.here(markets, lots)[market, lot]

    def _mean(self, markets: pd.DataFrame, keys: list[str]) -> Floats:
        totals = Totals(markets, self._rows, keys, self._rows["lot"].to_numpy(), len(self._lots))
        return np.where(totals("weight") >= ENOUGH_WEIGHT, totals.ratio("relative", "weight"), np.nan)

    def _variance_within(self, key: str) -> float:
        relative = self._rows["relative"] / self._rows["weight"]
        groups = relative.groupby([self._rows["lot"], self._rows[key]], observed=True)
        freedom = len(relative) - groups.ngroups
        if not freedom:
            return np.inf
        # Rounding error must not decide between two that do not vary.
        return round(float(((relative - groups.transform("mean")) ** 2).sum()) / freedom, 12)

    def _of_lots(self, of_known_lots: Floats, lots: pd.DataFrame) -> Floats:
        without_deal = np.ones((len(of_known_lots), 1))
        return np.hstack([of_known_lots.clip(max=1), without_deal])[:, self._nearest(lots)]

    def _nearest(self, lots: pd.DataFrame) -> Ints:
        """The number of the largest known lot that is within each of `lots`, or -1."""
        nearest = np.full(len(lots), -1)
        for pack, together, number in self._lots.itertuples(index=False):
            nearest[(lots["pack"].to_numpy() == pack) & (lots[TOGETHER].to_numpy() >= together)] = number
        return nearest
