"""Receipts of stores that are too small to be markets, merged into pools."""

from typing import NamedTuple, Self

import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.supplied import weighted_means
from bundledemand.markets.trips import deal_into_pools
from bundledemand.reading.distinct import distinct_values

NOTHING_POOLED = NoticeKind("nothing_pooled", Severity.NOTE, "the setting store_pools has no effect")


class StorePools(NamedTuple):
    """Each store's `pool`, and its `share` of the pool's trips, by which its lists count.

    A store without trips is in no pool. It keeps its name and its whole weight, and so still serves as an instrument.
    """

    pool: pd.Series
    share: pd.Series

    @classmethod
    def of(cls, stores: pd.Series, pools: int | None, flow: Flow) -> Self | None:
        """The pools for the trips' `stores`, or None if none are asked for or the stores are no more than they."""
        if pools is None:
            return None
        trips = stores.value_counts()
        trips = trips[trips > 0]
        trips = trips.set_axis(trips.index.astype("str")).sort_index()
        if len(trips) <= pools:
            tell(NOTHING_POOLED(f"store_pools={pools} has no effect, since the trips have {len(trips)} stores only."))
            return None
        flow.count("stores", f"dealt by size into {pools} pools", len(trips), flagged=len(trips))
        pool = pd.Series(deal_into_pools(trips, pools), dtype="str")
        return cls(pool, trips / trips.groupby(pool).transform("sum"))

    def of_trips(self, stores: pd.Series) -> pd.Series:
        found = distinct_values(stores)
        return found.as_names(self._renamed(found.values))

    def of_sales(self, sales: pd.DataFrame, listed: bool) -> pd.DataFrame:
        """What was bought adds up. If the sales are `listed`, as a shelf's are, each store's count by its share."""
        return self._weighted(sales, ["packs", "dollars", "exposure"] if listed else [])

    def supplied(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table `prices` or `instruments`, by week or by market. A market may be named by its store or its pool."""
        if "market" not in table:
            return self._weighted(table, ["days"])
        parts = table["market"].str.rpartition("-")
        store = parts[0]
        market = (self._renamed(store) + parts[1] + parts[2]).rename("market")
        keys = table.filter(["product", "units"])
        values = table.drop(columns=["market", *keys])
        share = store.map(self.share).fillna(1)
        return weighted_means(values, share, by=[market, *(keys[key] for key in keys)]).reset_index()

    def _renamed(self, stores: pd.Series) -> pd.Series:
        return stores.map(self.pool).fillna(stores).astype("str")

    def _weighted(self, table: pd.DataFrame, amounts: list[str]) -> pd.DataFrame:
        """The table with pools for stores, and with any of the `amounts` scaled by the store's share."""
        share = table["store"].map(self.share).fillna(1)
        scaled = {name: table[name] * share for name in amounts if name in table}
        return table.assign(store=self._renamed(table["store"]), **scaled)
