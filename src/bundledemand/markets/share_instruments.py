"""The instruments for product-level shares (Wang, section 6.3 and Appendix H)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.elsewhere import prices_elsewhere
from bundledemand.markets.product_shares import INCOME_GROUPS, PAIRS
from bundledemand.reading.columns import redundant_columns


class Shifter(NamedTuple):
    """What moves a product's price: its `deviation` from the product's mean, and its `draw` on shoppers."""

    deviation: pd.Series
    draw: pd.Series


def shifter(shares: pd.DataFrame, values: pd.Series) -> Shifter:
    """Any `values`, one for each row of `shares`. The draw is the product's mean share times the deviation."""
    deviation = (values - _product_mean(shares, values)).fillna(0)
    return Shifter(deviation, draw=deviation * _product_mean(shares, shares["share"]))


def hausman_shifter(
    shares: pd.DataFrame, totals: Mapping[str, pd.DataFrame], cities: Mapping[str, str], flow: Flow
) -> Shifter:
    """The price in each category's instrument city, or without `cities` in all other stores.

    The draw is the product's mean share times how cheap it is there.
    """
    price = pd.Series(np.nan, index=shares.index)
    for category, rows in shares.groupby("category"):
        price[rows.index] = _price_elsewhere(rows, totals[category], cities.get(category))
        if price[rows.index].isna().all():
            place = cities.get(category, "another store")
            raise InputError(f"No {category} product is sold in {place} in the same period, so it has no instrument.")
    flow.flag(price.isna(), PAIRS, "no price elsewhere; the product's mean there stands in")
    cheapness = (_product_mean(shares, price) / price).fillna(1)
    return Shifter(shifter(shares, price).deviation, draw=cheapness * _product_mean(shares, shares["share"]))


def with_instruments(
    shares: pd.DataFrame, shifters: Mapping[str, Shifter], mix: pd.DataFrame | None, attributes: Sequence[str]
) -> pd.DataFrame:
    """`shares` with instruments from each shifter: a product's own, and indices of others' by category and attribute.

    Each index sums the draws of the other products on sale. All are interacted with the product's own category
    and attributes. The income `mix` enters alone and with the own shifter.
    """
    categories = {name: shares["category"] == name for name in sorted(shares["category"].unique())}
    kinds = _kinds(shares, categories, attributes)
    incomes = {} if mix is None else _income_shares(shares, mix)
    columns: dict[str, pd.Series] = {}
    for what, (deviation, draw) in shifters.items():
        index = "index" if what == "price" else f"{what} index"
        for_each_kind = {f"own {what}": deviation}
        for name, member in kinds.items():
            for_each_kind[f"{index} of {name}"] = _sum_of_others(shares, draw * member)
        for_each_category = {
            f"own {what} squared": deviation**2,
            f"{index} of own brand": _sum_of_others(shares, draw, "category", "brand"),
        }
        for group, share in incomes.items():
            for_each_category[group] = share
            for_each_category[f"{group} times own {what}"] = share * deviation
        columns |= _interacted(for_each_kind, kinds)
        columns |= _interacted(for_each_category, categories)
    table = pd.DataFrame(columns)
    return pd.concat([shares, table.drop(columns=redundant_columns(table))], axis="columns")


def _product_mean(shares: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values.groupby(shares["product"]).transform("mean")


def _price_elsewhere(rows: pd.DataFrame, sales: pd.DataFrame, city: str | None) -> np.ndarray:
    """For each of a category's rows of shares: the price in `city`, or without one in other stores."""
    markets = rows.drop_duplicates("market")
    products = pd.Index(rows["product"].unique())
    cities = {} if city is None else dict.fromkeys(markets["city"], city)
    prices = prices_elsewhere(markets, sales, "product", products, "dollars", "pounds", cities).nearest()
    return prices[pd.Index(markets["market"]).get_indexer(rows["market"]), products.get_indexer(rows["product"])]


def _kinds(shares: pd.DataFrame, categories: dict[str, pd.Series], attributes: Sequence[str]) -> dict[str, pd.Series]:
    """Which rows are of each category, and within it of each level of an attribute but the first."""
    kinds = {}
    for category, member in categories.items():
        kinds[category] = member
        for attribute in attributes:
            levels = sorted(shares.loc[member, attribute].dropna().unique())
            for level in levels[1:]:
                kinds[f"{category} {level}"] = member & (shares[attribute] == level)
    return kinds


def _income_shares(shares: pd.DataFrame, mix: pd.DataFrame) -> dict[str, pd.Series]:
    """For each row of `shares`, the weight of each income group in its market."""
    weights = mix[INCOME_GROUPS].mul(mix["weight"], axis="index").groupby(mix["market"]).sum()
    return {group: shares["market"].map(weights[group]) for group in INCOME_GROUPS}


def _sum_of_others(shares: pd.DataFrame, values: pd.Series, *keys: str) -> pd.Series:
    """Over the other products in the market that have the same `keys`."""
    return values.groupby([shares[key] for key in ("market", *keys)]).transform("sum") - values


def _interacted(sources: dict[str, pd.Series], members: dict[str, pd.Series]) -> dict[str, pd.Series]:
    return {
        f"instrument: {source}, for {name}": values * member
        for source, values in sources.items()
        for name, member in members.items()
    }
