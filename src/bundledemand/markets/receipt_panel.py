"""From receipts whose products have categories to the panel of Sun's model."""

from collections.abc import Collection

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.baskets import WEEK, as_panel, basket_prices, household_weeks, in_every_week
from bundledemand.markets.panel import Panel
from bundledemand.markets.prices import characteristics_in
from bundledemand.markets.supplied import weighted_means
from bundledemand.markets.trips import market_name, period_of
from bundledemand.reading.text import column_name

PLACE = ["store", "week"]

NO_SHELF_PRICES = NoticeKind("no_shelf_prices", Severity.CARE, "prices are known only where someone bought")


def receipt_panel(
    products: pd.DataFrame,
    trips: pd.DataFrame,
    lines: pd.DataFrame,
    sales: pd.DataFrame,
    *,
    unit_litres: float,
    period_weeks: int,
    used: Collection[str],
    listed: bool,
    flow: Flow,
    supplied: pd.DataFrame | None = None,
    built: bool = True,
) -> Panel:
    """Goods are the categories, priced per unit. `listed` says whether `sales` are a shelf's, or only what sold.

    `used` are the model's covariates. `supplied` and `built` are instruments.
    """
    good_of = products.set_index("product")["category"].map(column_name)
    trips = flow.lose(
        trips, trips["household"].isna(), "trips", "they are anonymous, and Sun's model follows households"
    )
    packs = pd.MultiIndex.from_frame(pd.concat([lines, sales])[["product", "litres"]].drop_duplicates()).sort_values()

    def as_goods(rows: pd.DataFrame) -> pd.DataFrame:
        code = packs.get_indexer(pd.MultiIndex.from_frame(rows[["product", "litres"]].fillna(0)))
        servings = rows["packs"] * rows["litres"] / unit_litres
        return rows.assign(name=rows["product"], product=code, good=rows["product"].map(good_of), servings=servings)

    names = [name for name in characteristics_in(sales) if sales[name].notna().any()]
    regions = pd.concat([rows.filter(["store", "region"]).drop_duplicates() for rows in (trips, sales)])
    region_of = regions.drop_duplicates("store").set_index("store", drop=False)[regions.columns[-1]]
    lines, sales = as_goods(lines.merge(trips[["trip", *WEEK]])), as_goods(sales)
    weeks = household_weeks(trips, lines, sorted(lines["good"].unique()), [], flow, used)
    priced = (
        sales[sales["packs"] > 0].groupby([*PLACE, "good", "product"], as_index=False)[["servings", "dollars"]].sum()
    )
    unlisted = trips[PLACE].drop_duplicates().iloc[: 0 if listed else None]
    if "listed" in sales:
        shelves = pd.MultiIndex.from_frame(sales.loc[sales["listed"], PLACE].drop_duplicates())
        unlisted = unlisted[~pd.MultiIndex.from_frame(unlisted).isin(shelves)]
    if len(unlisted):
        priced = in_every_week(priced, flow, unlisted)
        tell(
            NO_SHELF_PRICES(
                f"No shelf price is known in {len(unlisted) / len(trips[PLACE].drop_duplicates()):.0%} of the "
                "store-weeks. A price is then known only where someone bought, which biases Sun's model."
            )
        )
    visits, weights = trips[[*WEEK, "store"]].drop_duplicates(), lines.groupby("name")["servings"].sum()

    def of_visits(values: pd.Series) -> pd.Series:
        """The mean over the stores that the household visited. Where none has a value, the mean of all."""
        means = visits.join(values.rename("value"), on=PLACE).groupby(WEEK)["value"].mean()
        return weeks.join(means, on=WEEK)["value"].fillna(means.mean())

    if supplied is not None and "market" in supplied:
        places = trips[PLACE].drop_duplicates()
        supplied = supplied.merge(
            places.assign(market=market_name(places["store"], period_of(places["week"], period_weeks)))
        )
    for good in sorted(lines["good"].unique()):
        weeks[f"price_{good}"] = basket_prices(weeks, trips, lines, priced, good, flow)
        rows = sales[sales["good"] == good]
        means = weighted_means(rows[names], rows.get("exposure", rows["packs"]), [rows[key] for key in PLACE])
        weeks = weeks.assign(**{f"{name}_{good}": of_visits(means[name]) for name in names})
        if built and region_of.nunique() > 1:
            weeks[f"instrument elsewhere_{good}"] = of_visits(_elsewhere(priced, lines, good, trips[PLACE], region_of))
        if supplied is not None:
            rows = supplied[supplied["product"].map(good_of) == good]
            if rows.empty:
                raise InputError(f"The table instruments has no row for {good} in the trips' stores and weeks.")
            values = rows.drop(columns=[*PLACE, "product", "market", "days"], errors="ignore")
            weight = rows["product"].map(weights).fillna(0) * rows.get("days", 1)
            for name, column in weighted_means(values, weight, [rows[key] for key in PLACE]).items():
                weeks[f"instrument {name}_{good}"] = of_visits(column)
    return as_panel(weeks, flow)


def _elsewhere(
    sales: pd.DataFrame, lines: pd.DataFrame, good: str, places: pd.DataFrame, region_of: pd.Series
) -> pd.Series:
    """By store and week: the price of everyone's basket in the other regions. A store may be its own region."""
    rows, weight = sales[sales["good"] == good], lines.groupby("product")["servings"].sum()
    weight, places = rows["product"].map(weight).fillna(0), places.drop_duplicates()
    parts = pd.DataFrame({"cost": weight * rows["dollars"] / rows["servings"], "weight": weight})
    own = parts.groupby([rows["store"].map(region_of), rows["week"]]).sum()
    here = own.reindex(pd.MultiIndex.from_arrays([places["store"].map(region_of), places["week"]]), fill_value=0)
    others = own.groupby("week").sum().reindex(places["week"]).to_numpy() - here.set_axis(
        pd.MultiIndex.from_frame(places)
    )
    return others["cost"] / others["weight"].where(others["weight"] > 1e-9 * weight.max())
