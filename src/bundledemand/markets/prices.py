"""Sales by store and period: of single units, and of each pack size."""

import pandas as pd

from bundledemand.markets.bundles import to_units
from bundledemand.markets.trips import period_of

PROMOTIONS = ["feature", "mailer", "display"]
SHELF = ["store", "period", "product"]
# The `pack` of all packs that are a single unit. Larger ones go by their litres.
SINGLE_PACK = 0.0


def sales_from_lines(trips: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Sales by store, week and item, for sources that have no store files: what the panel itself bought."""
    priced = lines[(lines["litres"] > 0) & (lines["dollars"] > 0)].merge(trips[["trip", "store", "week"]], on="trip")
    keys = ["store", "week", "item", "product", "producer", "package", "litres"]
    return priced.sort_values([*keys, "packs", "dollars"]).groupby(keys, as_index=False)[["packs", "dollars"]].sum()


def pack_of(litres: pd.Series, unit_litres: float) -> pd.Series:
    return litres.round(2).mask(to_units(litres, unit_litres) == 1, SINGLE_PACK)


def pack_totals(sales: pd.DataFrame, unit_litres: float, period_weeks: int) -> pd.DataFrame:
    """By store, period, product and pack: packs, litres, dollars, and `exposure` in all and under each promotion.

    Exposure is the packs sold in files that record promotions, unless they have such a column.
    """
    exposure = sales.get("exposure", sales["packs"] * any(name in sales for name in PROMOTIONS))
    amounts = {
        "packs": sales["packs"],
        "litres": sales["litres"] * sales["packs"],
        "dollars": sales["dollars"],
        "exposure": exposure,
        **{name: sales[name] * exposure for name in PROMOTIONS if name in sales},
    }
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
