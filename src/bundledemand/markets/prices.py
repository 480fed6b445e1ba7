"""Sales by store and period: of single units, and of each pack size."""

import pandas as pd

from bundledemand.markets.bundles import to_units
from bundledemand.markets.supplied import weighted_means
from bundledemand.markets.trips import period_of

SHELF = ["store", "period", "product"]
# Any other column of lines or sales is a characteristic.
NOT_CHARACTERISTICS = [
    *(*SHELF, "trip", "week", "city", "chain", "item", "producer", "package", "litres", "packs", "dollars"),
    *("exposure", "days", "market", "units", "price", "posted_price", "price_elsewhere"),
]
# In `pack_totals`, a characteristic has its total and the weight of the rows in which it is known.
TOTAL, WEIGHT = "total of ", "weight of "
# The `pack` of all packs that are a single unit. Larger ones go by their size in units.
SINGLE_PACK = 0.0


def characteristics_in(rows: pd.DataFrame) -> list[str]:
    return list(rows.columns.difference(NOT_CHARACTERISTICS, sort=False))


def sales_from_lines(trips: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Sales by store, week and item, for sources that have no store files: what the panel itself bought."""
    priced = lines[(lines["litres"] * lines["packs"] > 0) & (lines["dollars"] > 0)]
    priced = priced.merge(trips[["trip", "store", "week"]], on="trip")
    keys, carried = ["store", "week", "item", "product", "producer", "package", "litres"], characteristics_in(lines)
    priced = priced.sort_values([*keys, "packs", "dollars", *carried])
    sales = priced.groupby(keys)[["packs", "dollars"]].sum()
    if carried:
        sales = sales.join(weighted_means(priced[carried], priced["packs"], [priced[key] for key in keys]))
    return sales.reset_index()


def pack_of(litres: pd.Series, unit_litres: float) -> pd.Series:
    # The first rounding takes off what a change of measure adds to the last bits.
    return (litres / unit_litres).round(9).round(2).mask(to_units(litres, unit_litres) == 1, SINGLE_PACK)


def pack_totals(sales: pd.DataFrame, unit_litres: float, period_weeks: int) -> pd.DataFrame:
    """By store, period, product and pack: packs, litres, dollars, and each characteristic.

    Characteristics are weighted by the packs sold, or by `exposure` if there is such a column.
    """
    exposure = sales.get("exposure", sales["packs"])
    amounts = {"packs": sales["packs"], "litres": sales["litres"] * sales["packs"], "dollars": sales["dollars"]}
    for name in characteristics_in(sales):
        amounts |= {TOTAL + name: sales[name] * exposure, WEIGHT + name: sales[name].notna() * exposure}
    names = ["store", "product", *(name for name in ("city", "chain") if name in sales)]
    keys = {"period": period_of(sales["week"], period_weeks), "pack": pack_of(sales["litres"], unit_litres)}
    totals = (
        sales[names]
        .assign(**keys, **amounts)
        .groupby([*names, *keys], as_index=False, dropna=False, observed=True)
        .sum()
    )
    return totals.astype(dict.fromkeys(names, "str"))


def shelf_totals(packs: pd.DataFrame) -> pd.DataFrame:
    """From `pack_totals`, by store, period and product: packs and dollars of single units, and the rest in bulk."""
    single = packs["pack"] == SINGLE_PACK
    amounts = {
        "packs": packs["packs"] * single,
        "dollars": packs["dollars"] * single,
        "bulk_litres": packs["litres"] * ~single,
        "bulk_dollars": packs["dollars"] * ~single,
    }
    keys = SHELF + [name for name in ("city", "chain") if name in packs]
    return packs[keys].assign(**amounts).groupby(keys, as_index=False, dropna=False).sum()
