"""Sales by store and period: of single units, and of each pack size."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.core.engine import Query, Rows
from bundledemand.markets.bundles import to_units
from bundledemand.markets.deals import listed_savings
from bundledemand.markets.elsewhere import Totals
from bundledemand.markets.receipts import TOGETHER, is_deal, without_deals
from bundledemand.markets.trips import PLACES, period_of

SHELF = ["store", "period", "product"]
# Any other column of lines or sales is a characteristic.
NOT_CHARACTERISTICS = [
    *SHELF, *PLACES, "trip", "week", "listed", "item", "producer", "package", "litres", "packs", "dollars",
    "exposure", "days", "market", "units", "price", "posted_price", "price_elsewhere", "offer_size", TOGETHER,
    "offer_packs", "deal_saving",
]  # fmt: skip
# In `pack_totals`, a characteristic has its total and the weight of the rows in which it is known.
TOTAL = "total of "
WEIGHT = "weight of "
# With the measure `rounded`, the `pack` of all packs that are a single unit.
SINGLE_PACK = 0.0


def characteristics_in(rows: pd.DataFrame) -> list[str]:
    return list(rows.columns.difference(NOT_CHARACTERISTICS, sort=False))


def sales_from_lines(trips: Rows, lines: pd.DataFrame) -> pd.DataFrame:
    """Sales by store, week and item, for sources that have no store files: what the panel itself bought."""
    # A user's names never enter a query's text. `0 * x` leaves out the packs for which x is unknown.
    carried = {name: f"x{number}" for number, name in enumerate(characteristics_in(lines))}
    means = "".join(f", total({x} * packs) / total(packs + 0 * {x}) AS {x}" for x in carried.values())
    text = f"""
    SELECT * FROM (
        SELECT COLUMNS('^(store|chain|region|week)$'), item, product, producer, package, litres,
            total(packs) AS packs, total(dollars) AS dollars {means}
        FROM lines JOIN trips USING (trip) WHERE litres * packs > 0 AND dollars > 0 GROUP BY ALL
    ) ORDER BY store, week, item, product
    """
    sales = Query(text, trips=trips, lines=lines.rename(columns=carried)).frame()
    return sales.rename(columns={x: name for name, x in carried.items()})


def is_listed(markets: pd.DataFrame, packs: pd.DataFrame, store_files: bool) -> Flags:
    """Whether `packs` show all that a market had on sale. A column `listed` says so where only some have files."""
    if "listed" in packs:
        in_market = Totals(markets, packs, ["store", "period"], item=np.zeros(len(packs), dtype=int), count=1)
        return in_market("listed")[:, 0] > 0
    return store_files & markets["store"].isin(packs["store"].unique()).to_numpy()


def pack_of(litres: pd.Series, unit_litres: float, measure: str = "exact") -> pd.Series:
    """The kind of each pack: its size in units to two decimals, or `SINGLE_PACK`."""
    # The first rounding takes off what a change of measure adds to the last bits.
    size = (litres / unit_litres).round(9).round(2)
    single = to_units(litres, unit_litres) == 1
    if measure == "rounded":
        return size.mask(single, SINGLE_PACK)
    return size.clip(upper=1).where(single, size.clip(lower=1.01))


def pack_totals(sales: pd.DataFrame, unit_litres: float, period_weeks: int, measure: str = "exact") -> pd.DataFrame:
    """By store, period, product and pack: packs, litres, dollars, each characteristic, and what listed deals save.

    Prices are per `amount`, which is the true size in units, or with the measure `rounded` the number of packs.
    `single` says whether the pack is a single unit. Characteristics are weighted by the packs sold, or by `exposure`
    if there is such a column.
    """

    def keys_of(rows: pd.DataFrame) -> dict[str, pd.Series]:
        return {"period": period_of(rows["week"], period_weeks), "pack": pack_of(rows["litres"], unit_litres, measure)}

    savings = listed_savings(sales) if TOGETHER in sales and is_deal(sales).any() else None
    sales = without_deals(sales)
    exposure = sales.get("exposure", sales["packs"])
    amounts = {"packs": sales["packs"], "litres": sales["litres"] * sales["packs"], "dollars": sales["dollars"]}
    for name in characteristics_in(sales):
        amounts[TOTAL + name] = sales[name] * exposure
        amounts[WEIGHT + name] = sales[name].notna() * exposure
    names = ["store", "product", *(name for name in PLACES if name in sales)]
    keys = keys_of(sales)
    if "listed" in sales:
        keys["listed"] = sales["listed"]
    rows = sales[names].assign(**keys, **amounts)
    totals = rows.groupby([*names, *keys], as_index=False, dropna=False, observed=True).sum()
    if savings is not None:
        savings = savings.assign(**keys_of(savings)).drop(columns=["week", "litres"])
        totals = totals.join(savings.groupby([*SHELF, "pack"], observed=True).sum(), on=[*SHELF, "pack"])
    totals = totals.astype(dict.fromkeys(names, "str"))
    if measure == "rounded":
        return totals.assign(amount=totals["packs"], single=totals["pack"] == SINGLE_PACK)
    return totals.assign(amount=totals["litres"] / unit_litres, single=totals["pack"] <= 1)


def shelf_totals(packs: pd.DataFrame, stand_in: bool = False) -> pd.DataFrame:
    """From `pack_totals`, by store, period and product: packs and dollars of single units, and the rest in bulk.

    With `stand_in`, all its packs give the price of a unit for a product that has no single one.
    """
    single = packs["single"]
    as_single = single | (stand_in & ~single.groupby(packs["product"].array).transform("any"))
    amounts = {
        "packs": packs["amount"] * as_single,
        "dollars": packs["dollars"] * as_single,
        "bulk_litres": packs["litres"] * ~single,
        "bulk_dollars": packs["dollars"] * ~single,
    }
    keys = SHELF + [name for name in PLACES if name in packs]
    return packs[keys].assign(**amounts).groupby(keys, as_index=False, dropna=False).sum()
