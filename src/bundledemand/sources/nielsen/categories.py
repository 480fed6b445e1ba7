"""The scanner's sales as the input of Wang's model, with the panel to size each market."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.trips import period_of

# A household's mean purchase, in the weeks in which it buys a category at a store, is that category's unit.
_UNITS = """
SELECT category, total(litres * packs) / count(DISTINCT (household, store, week)) AS unit
FROM lines JOIN products USING (product) JOIN trips USING (trip) WHERE litres * packs > 0 GROUP BY ALL
"""
_TOTALS = """
SELECT store, chain, region, (week - 1) // $period_weeks + 1 AS period, product,
    total(litres * packs) / any_value(unit) AS pounds, total(dollars) AS dollars
FROM sales JOIN products USING (product) JOIN units USING (category) WHERE listed AND category = $name
GROUP BY ALL ORDER BY ALL
"""
_PER_VISIT = """
SELECT store, total(weight * coalesce(litres, 0)) / sum(weight) AS litres FROM (
    SELECT store, any_value(weight) AS weight, total(litres * packs) AS litres
    FROM trips LEFT JOIN lines USING (trip) GROUP BY store, household, week
) GROUP BY ALL
"""
_WEEKLY = "SELECT store, week, total(litres * packs) AS sold FROM sales WHERE listed GROUP BY ALL ORDER BY ALL"
# The union adds the column `income` to trips that lack it.
_SHOPPERS = """
SELECT store, income, sum(weight)::DOUBLE AS household_size
FROM (FROM trips UNION ALL BY NAME SELECT NULL::DOUBLE AS income WHERE false) GROUP BY ALL ORDER BY ALL
"""


def category_totals(
    name: str, products: pd.DataFrame, trips: Rows, lines: Rows, sales: Rows, period_weeks: int
) -> pd.DataFrame:
    """Sales by store, period and product, in average purchases, so that a price is that of such a purchase."""
    known = sorted(products["category"].unique())
    if name not in known:
        raise InputError(f"categories: '{name}' is none of the modules, which are named {', '.join(known)}.")
    units = Query(_UNITS, products=products, trips=trips, lines=lines).frame()
    return Query(_TOTALS, sales=sales, products=products, units=units, name=name, period_weeks=period_weeks).frame()


def products_of(name: str, products: pd.DataFrame) -> pd.DataFrame:
    """The products of one category. A product's brand is its producer."""
    rows = products[products["category"] == name].drop(columns="category")
    return rows.assign(brand=rows["producer"])


def population(
    trips: Rows, lines: Rows, sales: Sequence[Rows], period_weeks: int, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shoppers' weights by store and income, and the household-weeks of each market.

    The scanner has only some of a retailer's stores, and others in each year of `sales`. Their customers are what they
    sell in a mean week of the year, over what a panelist who shops at that retailer buys in one.
    """
    years = [Query(_WEEKLY, sales=rows).frame().assign(year=year) for year, rows in enumerate(sales)]
    weekly = pd.concat(years, ignore_index=True)
    per_visit = Query(_PER_VISIT, trips=trips, lines=lines).frame().set_index("store")["litres"]
    sold_in_mean_week = weekly.groupby(["store", "year"])["sold"].transform("mean")
    customers = sold_in_mean_week / weekly["store"].map(per_visit[per_visit > 0])
    weekly = weekly.assign(people=customers, period=period_of(weekly["week"], period_weeks))
    weekly = flow.drop(weekly, customers.isna(), "store-weeks", "the store is not a market of the panel")
    if weekly.empty:
        raise InputError("None of the scanner's stores is in a market of the panel, so Wang's model has no shares.")
    people = weekly.groupby(["store", "period"], as_index=False)["people"].sum()
    return Query(_SHOPPERS, trips=trips).frame(), people
