"""From receipts whose products have categories to the panel of Sun's model."""

from collections.abc import Collection

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, listening, tell
from bundledemand.markets.baskets import WEEK, basket_prices, household_weeks, in_every_week, panel_table
from bundledemand.markets.panel import Panel
from bundledemand.markets.prices import characteristics_in
from bundledemand.markets.receipts import without_deals
from bundledemand.markets.supplied import weighted_means
from bundledemand.markets.trips import market_name, period_of
from bundledemand.reading.text import column_name

PLACE = ["store", "week"]
PACK = ["product", "litres"]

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
    """Sun's panel, whose goods are the categories, priced per unit. `used` are the model's covariates.

    `listed` says whether `sales` are a shelf's, or only what sold. Instruments come from the `supplied` table and, if
    they are to be `built`, from prices in other places.
    """
    sales = without_deals(sales)
    with listening() as warnings:
        reason = "they are anonymous, and Sun's model follows households"
        trips = flow.lose(trips, trips["household"].isna(), "trips", reason)
        places = trips[PLACE].drop_duplicates()
        visits = trips[[*WEEK, "store"]].drop_duplicates()
        region_of = _regions(trips, sales)
        characteristics = [name for name in characteristics_in(sales) if sales[name].notna().any()]
        if supplied is not None and "market" in supplied:
            market = market_name(places["store"], period_of(places["week"], period_weeks))
            supplied = supplied.merge(places.assign(market=market))

        good_of = products.set_index("product")["category"].map(column_name)
        packs = pd.MultiIndex.from_frame(pd.concat([lines, sales])[PACK].drop_duplicates()).sort_values()
        lines = _as_goods(lines.merge(trips[["trip", *WEEK]]), packs, good_of, unit_litres)
        sales = _as_goods(sales, packs, good_of, unit_litres)
        goods = sorted(lines["good"].unique())
        weeks = household_weeks(trips, lines, goods, cities=[], flow=flow, used=used)
        priced = _priced_sales(sales, places, listed, flow)

        for good in goods:
            weeks[f"price_{good}"] = basket_prices(weeks, trips, lines, priced, good, flow)
            by_place = dict(_mean_characteristics(sales[sales["good"] == good], characteristics).items())
            if built and region_of.nunique() > 1:
                by_place["instrument elsewhere"] = _elsewhere(priced[priced["good"] == good], lines, places, region_of)
            if supplied is not None:
                by_place |= _mean_instruments(supplied[supplied["product"].map(good_of) == good], lines, good)
            for name, values in by_place.items():
                weeks[f"{name}_{good}"] = _mean_of_visits(values, weeks, visits)
        table = panel_table(weeks, flow)
    return Panel(table, warnings=warnings, screen=False)


def _regions(trips: pd.DataFrame, sales: pd.DataFrame) -> pd.Series:
    """Each store's region. Without regions, each store is its own."""
    stores = pd.concat([rows.filter(["store", "region"]).drop_duplicates() for rows in (trips, sales)])
    stores = stores.drop_duplicates("store").set_index("store", drop=False)
    return stores.get("region", stores["store"])


def _as_goods(rows: pd.DataFrame, packs: pd.MultiIndex, good_of: pd.Series, unit_litres: float) -> pd.DataFrame:
    """Lines or sales as `baskets.py` takes them: `product` is the place in `packs`, and the user's becomes `name`."""
    return rows.assign(
        name=rows["product"],
        product=packs.get_indexer(pd.MultiIndex.from_frame(rows[PACK].fillna(0))),
        good=rows["product"].map(good_of),
        servings=rows["packs"] * rows["litres"] / unit_litres,
    )


def _priced_sales(sales: pd.DataFrame, places: pd.DataFrame, listed: bool, flow: Flow) -> pd.DataFrame:
    """Servings and dollars by store, week and product. Mean prices fill the gaps in `places` without a shelf."""
    sold = sales[sales["packs"] > 0]
    priced = sold.groupby([*PLACE, "good", "product"], as_index=False)[["servings", "dollars"]].sum()
    if listed:
        return priced
    unlisted = places
    if "listed" in sales:
        shelves = pd.MultiIndex.from_frame(sales.loc[sales["listed"], PLACE].drop_duplicates())
        unlisted = places[~pd.MultiIndex.from_frame(places).isin(shelves)]
    if unlisted.empty:
        return priced
    tell(
        NO_SHELF_PRICES(
            f"No shelf price is known in {len(unlisted) / len(places):.0%} of the "
            "store-weeks. A price is then known only where someone bought, which biases Sun's model."
        )
    )
    return in_every_week(priced, flow, unlisted)


def _mean_characteristics(sales: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """By store and week, from one good's sales."""
    weight = sales.get("exposure", sales["packs"])
    return weighted_means(sales[names], weight, by=[sales[key] for key in PLACE])


def _mean_instruments(supplied: pd.DataFrame, lines: pd.DataFrame, good: str) -> dict[str, pd.Series]:
    """By store and week, from the rows supplied for one good's products. These count by what was bought of them."""
    if supplied.empty:
        raise InputError(f"The table instruments has no row for {good} in the trips' stores and weeks.")
    values = supplied.drop(columns=[*PLACE, "product", "market", "days"], errors="ignore")
    servings = lines.groupby("name")["servings"].sum()
    weight = supplied["product"].map(servings).fillna(0) * supplied.get("days", 1)
    means = weighted_means(values, weight, by=[supplied[key] for key in PLACE])
    return {f"instrument {name}": column for name, column in means.items()}


def _elsewhere(sales: pd.DataFrame, lines: pd.DataFrame, places: pd.DataFrame, region_of: pd.Series) -> pd.Series:
    """By store and week, from one good's sales: the price of everyone's basket in the other regions."""
    servings = lines.groupby("product")["servings"].sum()
    weight = sales["product"].map(servings).fillna(0)
    parts = pd.DataFrame({"cost": weight * sales["dollars"] / sales["servings"], "weight": weight})
    by_region = parts.groupby([sales["store"].map(region_of), sales["week"]]).sum()
    own_region = pd.MultiIndex.from_arrays([places["store"].map(region_of), places["week"]])
    here = by_region.reindex(own_region, fill_value=0).set_axis(pd.MultiIndex.from_frame(places))
    everywhere = by_region.groupby("week").sum().reindex(places["week"]).to_numpy()
    others = everywhere - here
    return others["cost"] / others["weight"].where(others["weight"] > 1e-9 * weight.max())


def _mean_of_visits(values: pd.Series, weeks: pd.DataFrame, visits: pd.DataFrame) -> pd.Series:
    """For each row of `weeks`: the mean over the stores visited. Where none has a value, the mean of all."""
    means = visits.join(values.rename("value"), on=PLACE).groupby(WEEK)["value"].mean()
    return weeks.join(means, on=WEEK)["value"].fillna(means.mean())
