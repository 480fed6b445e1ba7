"""From trips and purchases to household-week choices, basket prices and instruments (Sun, section 5.1)."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.markets.elsewhere import ratio
from bundledemand.markets.panel import Panel
from bundledemand.reading.text import column_name

WEEK = ["household", "week"]
TRAITS = ["household_size", "children", "child_0_5", "child_6_11", "child_12_17"]
HOUSEHOLD_WEEKS = "household-weeks"
UNKNOWN_GOOD = "(unknown)"
# The lowest income band starts at zero.
LOWEST_INCOME = 5.0


def choice_panel(
    visits: pd.DataFrame,
    lines: pd.DataFrame,
    sales: pd.DataFrame,
    goods: Sequence[str],
    cities: Mapping[str, Sequence[str]],
    used: Collection[str],
    flow: Flow,
) -> Panel:
    """Sun's panel. `cities` maps each of its cities to those around it, and `used` are the model's covariates."""
    with listening() as warnings:
        weeks = household_weeks(visits, lines, goods, list(cities), flow, used)
        for good in goods:
            weeks[f"price_{good}"] = basket_prices(weeks, visits, lines, sales, good, flow)
            weeks = weeks.assign(**city_instruments(weeks, lines, sales, good, cities, flow))
        table = panel_table(weeks, flow)
    return Panel(table, warnings=warnings, screen=False)


def household_weeks(
    visits: pd.DataFrame,
    lines: pd.DataFrame,
    goods: Sequence[str],
    cities: Sequence[str],
    flow: Flow,
    used: Collection[str] = ("log_income", *TRAITS),
) -> pd.DataFrame:
    """A row for each week in which a household shops, with its demographics and which goods it buys.

    A household must have the demographics that are `used`. `city` is 1 if it shops mostly in the first of `cities`.
    """
    traits = {name: (name, "first") for name in ("income", *TRAITS) if name in visits}
    stores = {"instrument stores": ("site", "nunique")} if "site" in visits else {}
    weeks = visits.groupby(WEEK, as_index=False).agg(trips=("store", "size"), **stores, **traits)
    if "income" in weeks:
        weeks["log_income"] = np.log(weeks["income"].clip(lower=LOWEST_INCOME))

    buyers = lines.loc[lines["good"].isin(goods), WEEK].merge(weeks[WEEK])["household"]
    weeks = flow.drop(weeks, ~weeks["household"].isin(buyers), HOUSEHOLD_WEEKS, "the household buys none of the goods")
    weeks = flow.lose(weeks, _buys(weeks, lines, UNKNOWN_GOOD), HOUSEHOLD_WEEKS, "a purchase has an unknown barcode")
    unknown = weeks.filter([column_name(name) for name in used]).isna().any(axis="columns")
    weeks = flow.lose(weeks, unknown, HOUSEHOLD_WEEKS, "a demographic is unknown")
    if cities:
        visits_by_city = visits.groupby(["household", "city"]).size().unstack(fill_value=0)
        home = weeks["household"].map(visits_by_city.idxmax(axis="columns"))
        weeks = weeks.assign(home=home, city=(home == cities[0]).astype(int))
    return weeks.assign(**{f"buys_{good}": _buys(weeks, lines, good).astype(int) for good in goods})


def _buys(weeks: pd.DataFrame, lines: pd.DataFrame, good: str) -> Flags:
    with_purchase = pd.MultiIndex.from_frame(lines.loc[lines["good"] == good, WEEK])
    return pd.MultiIndex.from_frame(weeks[WEEK]).isin(with_purchase)


def panel_table(weeks: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The table of a `Panel`: the weeks in which all that was bought has a price."""
    bought = weeks.filter(regex="^buys_")
    unpriced = weeks[bought.columns.str.replace("buys_", "price_", n=1)].isna()
    flow.flag(unpriced.any(axis="columns"), HOUSEHOLD_WEEKS, "a good is on sale in no store visited")
    unknown = (unpriced.to_numpy() & (bought.to_numpy() > 0)).any(axis=1)
    weeks = flow.lose(weeks, unknown, HOUSEHOLD_WEEKS, "a good that was bought has no price in any store visited")
    return weeks.rename(columns={"week": "period"})


def in_every_week(sales: pd.DataFrame, flow: Flow, places: pd.DataFrame) -> pd.DataFrame:
    """Give a product that nobody bought in one of the `places`, a store in a week, its mean price.

    Otherwise a household's own products would have a price just when it bought them.
    """
    yearly = sales.groupby(["good", "product"], as_index=False)[["servings", "dollars"]].sum()
    grid = places.drop_duplicates().merge(yearly, how="cross")
    filled = pd.concat([sales, grid], keys=[False, True]).drop_duplicates(["store", "week", "product"])
    from_grid = filled.index.get_level_values(0).to_numpy()
    flow.flag(from_grid, "product-weeks", "not bought; its mean price stands in")
    return filled.reset_index(drop=True)


def basket_prices(
    weeks: pd.DataFrame, visits: pd.DataFrame, lines: pd.DataFrame, sales: pd.DataFrame, good: str, flow: Flow
) -> pd.Series:
    """For each row of `weeks`: the lowest price of the household's own basket among the stores that it visited.

    A basket weights the products on sale by what the household bought in the year. Where it has none of them,
    the basket of all households stands in.
    """
    baskets = _baskets(lines, good)
    # The last row, which is empty, is that of households without a basket.
    weights = np.vstack([baskets, np.zeros(baskets.shape[1])])
    sold = sales[sales["good"] == good]
    rows_of_store = sold.groupby("store").indices
    trips = visits[[*WEEK, "store"]].drop_duplicates()
    parts = []
    for store, rows in trips.groupby("store"):
        price = _weekly_prices(sold.iloc[rows_of_store.get(store, [])], baskets.columns, trips["week"].max())
        shoppers, shopper = np.unique(baskets.index.get_indexer(rows["household"]), return_inverse=True)
        own = _mean_price(weights[shoppers], price)[shopper, rows["week"]]
        everyone = _mean_price(weights.sum(axis=0), price)[rows["week"]]
        parts.append(rows.assign(own=own, everyone=everyone))
    priced = pd.concat(parts)
    reason = f"no price for the household's own basket of {good}; everyone's is used"
    flow.flag(priced["own"].isna(), "store visits", reason)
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
    baskets = _baskets(lines, good)
    sold = sales[sales["good"] == good]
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


def _baskets(lines: pd.DataFrame, good: str) -> pd.DataFrame:
    """Households by a good's products: the servings bought."""
    bought = lines[(lines["good"] == good) & (lines["servings"] > 0)]
    if bought.empty:
        raise InputError(f"No household buys {good}. Check its subcategory in the setting goods.")
    return bought.groupby(["household", "product"])["servings"].sum().unstack(fill_value=0)


def _weekly_prices(sales: pd.DataFrame, products: pd.Index, last_week: int) -> Floats:
    """Products by weeks, NaN where nothing sold."""
    totals = sales.groupby(["product", "week"])[["dollars", "servings"]].sum()
    price = (totals["dollars"] / totals["servings"]).unstack()
    return price.reindex(index=products, columns=range(last_week + 1)).to_numpy(dtype=float)


def _mean_price(weights: Floats, price: Floats) -> Floats:
    """Each basket's price in each week, over the products that have one."""
    return ratio(weights @ np.nan_to_num(price), weights @ np.isfinite(price))
