"""From trips and purchases to household-week choices, basket prices and instruments (Sun, section 5.1)."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.panel import Panel
from bundledemand.reading.text import column_name

WEEK = ["household", "week"]
TRAITS = ["household_size", "children", "child_0_5", "child_6_11", "child_12_17"]
UNKNOWN_GOOD = "(unknown)"
# The lowest income band starts at zero.
LOWEST_INCOME = 5.0


def household_weeks(
    visits: pd.DataFrame,
    lines: pd.DataFrame,
    goods: Sequence[str],
    cities: Sequence[str],
    flow: Flow,
    used: Collection[str] = ("log_income", *TRAITS),
) -> pd.DataFrame:
    """A household chooses in each week in which it shops. It must have the demographics that are `used`.

    `city` is 1 if it shops mostly in the first of `cities`.
    """
    columns = {name: (name, "first") for name in ("income", *TRAITS) if name in visits}
    stores = {"instrument stores": ("site", "nunique")} if "site" in visits else {}
    weeks, unit = (
        visits.groupby(WEEK, as_index=False).agg(trips=("store", "size"), **stores, **columns),
        "household-weeks",
    )
    if "income" in weeks:
        weeks["log_income"] = np.log(weeks["income"].clip(lower=LOWEST_INCOME))

    def has(good: str) -> np.ndarray:
        return pd.MultiIndex.from_frame(weeks[WEEK]).isin(
            pd.MultiIndex.from_frame(lines.loc[lines["good"] == good, WEEK])
        )

    buyers = lines.loc[lines["good"].isin(goods), WEEK].merge(weeks[WEEK])["household"]
    weeks = flow.drop(weeks, ~weeks["household"].isin(buyers), unit, "the household buys none of the goods")
    weeks = flow.lose(weeks, has(UNKNOWN_GOOD), unit, "a purchase has an unknown barcode")
    unknown = weeks.filter(list(map(column_name, used))).isna().any(axis="columns")
    weeks = flow.lose(weeks, unknown, unit, "a demographic is unknown")
    if cities:
        home = visits.groupby(["household", "city"]).size().unstack(fill_value=0).idxmax(axis="columns")
        weeks = weeks.assign(
            home=weeks["household"].map(home), city=lambda rows: (rows["home"] == cities[0]).astype(int)
        )
    return weeks.assign(**{f"buys_{good}": has(good).astype(int) for good in goods})


def as_panel(weeks: pd.DataFrame, flow: Flow) -> Panel:
    bought = weeks.filter(regex="^buys_")
    unpriced = weeks[bought.columns.str.replace("buys_", "price_", n=1)].isna()
    flow.flag(unpriced.any(axis="columns"), "household-weeks", "a good is on sale in no store visited")
    unknown = (unpriced.to_numpy() & (bought.to_numpy() > 0)).any(axis=1)
    weeks = flow.lose(weeks, unknown, "household-weeks", "a good that was bought has no price in any store visited")
    return Panel(weeks.rename(columns={"week": "period"}))


def in_every_week(sales: pd.DataFrame, flow: Flow, places: pd.DataFrame) -> pd.DataFrame:
    """Give a product that nobody bought in one of the `places`, a store in a week, its mean price.

    Otherwise a household's own products would have a price just when it bought them.
    """
    yearly = sales.groupby(["good", "product"], as_index=False)[["servings", "dollars"]].sum()
    grid = places.drop_duplicates().merge(yearly, how="cross")
    filled = pd.concat([sales, grid], keys=[False, True]).drop_duplicates(["store", "week", "product"])
    flow.flag(filled.index.get_level_values(0).to_numpy(), "product-weeks", "not bought; its mean price stands in")
    return filled.reset_index(drop=True)


def basket_prices(
    weeks: pd.DataFrame, visits: pd.DataFrame, lines: pd.DataFrame, sales: pd.DataFrame, good: str, flow: Flow
) -> pd.Series:
    """For each row of `weeks`: the lowest price of the household's own basket among the stores that it visited.

    A basket weights the products on sale by what the household bought in the year. Where it has none of them,
    the basket of all households stands in.
    """
    baskets, sold = _baskets(lines, sales, good)
    trips, parts = visits[[*WEEK, "store"]].drop_duplicates(), []
    weights = np.vstack([baskets, np.zeros(baskets.shape[1])])
    of_store = sold.groupby("store").indices
    for store, rows in trips.groupby("store"):
        price = _weekly_prices(sold.iloc[of_store.get(store, [])], baskets.columns, trips["week"].max())
        shoppers, place = np.unique(baskets.index.get_indexer(rows["household"]), return_inverse=True)
        own = _mean_price(weights[shoppers], price)[place, rows["week"]]
        parts.append(rows.assign(own=own, everyone=_mean_price(weights.sum(axis=0), price)[rows["week"]]))
    priced = pd.concat(parts)
    flow.flag(
        priced["own"].isna(), "store visits", f"no price for the household's own basket of {good}; everyone's is used"
    )
    lowest = priced["own"].fillna(priced["everyone"]).groupby([priced[key] for key in WEEK]).min()
    return weeks.join(lowest.rename("price"), on=WEEK)["price"]


def city_instruments(
    weeks: pd.DataFrame,
    lines: pd.DataFrame,
    sales: pd.DataFrame,
    good: str,
    cities: Mapping[str, Sequence[str]],
    flow: Flow,
) -> dict[str, pd.Series]:
    """The price of everyone's basket in each city around the household's own; zero for other households."""
    baskets, sold = _baskets(lines, sales, good)
    columns = {}
    for city in dict.fromkeys(city for around in cities.values() for city in around):
        price = _weekly_prices(sold[sold["city"] == city], baskets.columns, weeks["week"].max())
        weekly = weeks["week"].map(pd.Series(_mean_price(baskets.sum().to_numpy(), price)))
        if weekly.isna().all():
            raise InputError(f"No product of the panel's {good} is sold in {city}. Change the setting probit_cities.")
        flow.flag(weekly.isna(), "instrument values", "no price in the city that week; its mean stands in")
        near = weeks["home"].isin([home for home, around in cities.items() if city in around])
        columns[f"instrument {city.title()}_{good}"] = weekly.fillna(weekly.mean()) * near
    return columns


def _baskets(lines: pd.DataFrame, sales: pd.DataFrame, good: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Servings by household and product, and the good's sales."""
    bought = lines[(lines["good"] == good) & (lines["servings"] > 0)]
    if bought.empty:
        raise InputError(f"No household buys {good}. Check its subcategory in the setting goods.")
    return bought.groupby(["household", "product"])["servings"].sum().unstack(fill_value=0), sales[
        sales["good"] == good
    ]


def _weekly_prices(sales: pd.DataFrame, products: pd.Index, last_week: int) -> Floats:
    """Products by weeks, NaN where nothing sold."""
    totals = sales.groupby(["product", "week"])[["dollars", "servings"]].sum()
    price = (totals["dollars"] / totals["servings"]).unstack()
    return price.reindex(index=products, columns=range(last_week + 1)).to_numpy(dtype=float)


def _mean_price(weights: Floats, price: Floats) -> Floats:
    total = weights @ np.isfinite(price)
    return weights @ np.nan_to_num(price) / np.where(total > 0, total, np.nan)
