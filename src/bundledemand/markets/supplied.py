"""Prices and instruments that a user supplies beside receipts, by market or by store and week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.checks import OFFER_SIZE, POSTED
from bundledemand.markets.receipts import ROUNDING
from bundledemand.markets.trips import market_name, period_of

OFFER = ["market", "product", "units"]


def by_market(
    table: pd.DataFrame, name: str, markets: pd.Series, products: pd.Series, period_weeks: int, flow: Flow
) -> pd.DataFrame:
    """The rows for these markets and products. Those by week are averaged over their period's days."""
    markets = markets.drop_duplicates()
    products = products.drop_duplicates()
    if "market" not in table:
        keys = table.filter(["product", "units"])
        values = table.drop(columns=["store", "week", "days", *keys])
        market = market_name(table["store"], period_of(table["week"], period_weeks)).rename("market")
        table = weighted_means(values, table["days"], by=[market, *(keys[key] for key in keys)]).reset_index()
    if not table["market"].isin(markets).any():
        raise InputError(
            f"The table {name} has none of the trips' markets. They are named by store and period, as "
            f"'{markets.iloc[0]}', but its first is '{table['market'].iloc[0]}'. Or give store and date."
        )
    unused = ~table["market"].isin(markets) | ~table["product"].isin(products)
    return flow.drop(table, unused, f"supplied {name}", "the market has no trip, or the product no purchase")


def weighted_means(values: pd.DataFrame, weight: pd.Series, by: Sequence[pd.Series]) -> pd.DataFrame:
    """Each column's mean in each group, over the values that are known."""
    total = values.mul(weight, axis="index").groupby(list(by)).sum()
    weights = values.notna().mul(weight, axis="index").groupby(list(by)).sum()
    return total / weights.where(weights > 0)


def with_supplied_prices(built: pd.DataFrame, supplied: pd.DataFrame, offers: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The table `prices`, with the user's list laid over the one that was built.

    An offer that the user lists anywhere has its posted prices from that list, and is on sale where listed. One
    that was never bought has its units as its true size.
    """
    supplied = supplied.astype({"units": int}).set_index(OFFER)
    table = built.set_index(OFFER)
    sold = table.index.isin(pd.MultiIndex.from_frame(offers[OFFER]))
    if OFFER_SIZE in table:
        supplied = _at_true_sizes(supplied, table[sold], flow)
    governed = table.index.droplevel("market").isin(supplied.index.droplevel("market"))
    table["price"] = table["price"].where(sold | ~governed)
    table[POSTED] = table[POSTED].mask(governed)
    table = supplied.rename(columns={"price": POSTED}).combine_first(table)
    table["price"] = table["price"].fillna(table[POSTED])
    columns = [*built.columns, *supplied.columns.difference(built.columns)]
    return table.dropna(subset="price").reset_index()[columns]


def _at_true_sizes(supplied: pd.DataFrame, sold: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The user's list with each offer's true size, and its price for that size.

    A list may price an offer as it is bought, or its whole units, as for goods sold by weight. For each product, the
    reading that comes closer to what was paid for the `sold` offers is taken.
    """
    units = supplied.index.get_level_values("units").to_numpy()
    sizes = sold[OFFER_SIZE].groupby(["product", "units"]).first()
    size = sizes.reindex(supplied.index.droplevel("market")).to_numpy()
    size = np.where(np.isnan(size), units, size)
    paid = sold["price"].reindex(supplied.index)

    def distance(price: pd.Series) -> pd.Series:
        return (price / paid - 1).abs().groupby("product").transform("mean")

    scaled = supplied["price"] * size / units
    of_whole_units = distance(scaled) < distance(supplied["price"]) - ROUNDING
    flow.flag(of_whole_units, "supplied prices", "the price is for whole units, and is scaled to the true size")
    return supplied.assign(price=supplied["price"].mask(of_whole_units, scaled), **{OFFER_SIZE: size})
