"""From store sales to product-level shares and their instruments (Wang, sections 6.1 and 6.3, Appendix H)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.elsewhere import first_known, prices_elsewhere
from bundledemand.markets.trips import market_name
from bundledemand.reading.columns import redundant_columns

INCOME_GROUPS = ["medium_income", "high_income"]


def income_mix(shoppers: pd.DataFrame, shares: pd.DataFrame, cuts: Sequence[float]) -> pd.DataFrame:
    """The weights of three income groups in each market, from the panel's `shoppers` in its store.

    Households count by their size, as they consume by it. A store without known shoppers gets the mix of all.
    """
    known = shoppers.dropna(subset=["household_size", "income"])
    if known.empty:
        raise InputError("No household that shops in these stores has a known size and income.")
    people = known.groupby([known["store"], np.searchsorted(cuts, known["income"], side="right")])[
        "household_size"
    ].sum()
    by_store, stores = people.unstack(fill_value=0), shares.groupby("market")["store"].first()
    mix = by_store.reindex(stores).fillna(by_store.sum()).set_axis(stores.index)
    weight = mix.div(mix.sum(axis="columns"), axis="index").stack(future_stack=True).rename_axis(["market", "group"])
    rows = weight[weight > 0].rename("weight").reset_index()
    group = rows.pop("group")
    return rows.assign(**{name: (group == number).astype(float) for number, name in enumerate(INCOME_GROUPS, start=1)})


def crossed(mix: pd.DataFrame | None, kinds: pd.DataFrame) -> pd.DataFrame:
    """Two tables of demographics as one, their traits being taken as independent within a market."""
    rows = kinds.assign(other=1.0) if mix is None else kinds.merge(mix.rename(columns={"weight": "other"}))
    return rows.assign(weight=rows["weight"] * rows.pop("other"))


def category_shares(
    totals: pd.DataFrame,
    products: pd.DataFrame,
    people: pd.DataFrame,
    name: str,
    largest: int,
    per_capita: float,
    flow: Flow,
) -> pd.DataFrame:
    """A share is pounds sold over the market's person-weeks (`people`) times weekly consumption per head."""
    rows, unit = totals.merge(people), "market-product pairs"
    top = rows.groupby("product")["pounds"].sum().nlargest(largest).index
    rows = flow.drop(rows, ~rows["product"].isin(top), unit, f"not among the {largest} largest {name} products")
    rows = rows.assign(market=market_name(rows["store"], rows["period"]), category=name)
    rows = rows.assign(share=rows["pounds"] / (rows["people"] * per_capita), price=rows["dollars"] / rows["pounds"])
    return rows.drop(columns=["pounds", "dollars", "people"]).merge(products, on="product")


def possible_markets(shares: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    overfull = shares.groupby(["market", "category"])["share"].transform("sum") >= 1
    overfull = overfull.groupby(shares["market"]).transform("any")
    if overfull.all():
        raise InputError("In every market, sales exceed the market's size. Raise the setting population.")
    shares = flow.lose(shares, overfull, "market-product pairs", "a category's sales exceed the market's size")
    return shares.sort_values(["market", "product"], ignore_index=True)


class Shifter(NamedTuple):
    """What moves a product's price: its `deviation` from the product's mean, and its `draw` on shoppers."""

    deviation: pd.Series
    draw: pd.Series


def shifter(shares: pd.DataFrame, values: pd.Series) -> Shifter:
    deviation = (values - values.groupby(shares["product"]).transform("mean")).fillna(0)
    return Shifter(deviation, deviation * shares.groupby("product")["share"].transform("mean"))


def hausman_shifter(
    shares: pd.DataFrame, totals: Mapping[str, pd.DataFrame], cities: Mapping[str, str], flow: Flow
) -> Shifter:
    """The price in each category's instrument city, or without `cities` in all other stores.

    The draw is the product's mean share times how cheap it is there.
    """
    price = pd.Series(np.nan, index=shares.index)
    for category, rows in shares.groupby("category"):
        sold, names = totals[category], pd.Index(rows["product"].unique())
        places, mirror = rows.drop_duplicates("market"), dict.fromkeys(rows.get("city", ()), cities.get(category, ""))
        in_chain, wide = prices_elsewhere(places, sold, "product", names, "dollars", "pounds", mirror)
        cell = pd.Index(places["market"]).get_indexer(rows["market"]), names.get_indexer(rows["product"])
        price[rows.index] = first_known(in_chain, wide)[cell]
        if price[rows.index].isna().all():
            place = cities.get(category, "another store")
            raise InputError(f"No {category} product is sold in {place} in the same period, so it has no instrument.")
    flow.flag(price.isna(), "market-product pairs", "no price elsewhere; the product's mean there stands in")
    cheapness = (price.groupby(shares["product"]).transform("mean") / price).fillna(1)
    return Shifter(shifter(shares, price).deviation, cheapness * shares.groupby("product")["share"].transform("mean"))


def with_instruments(
    shares: pd.DataFrame, shifters: Mapping[str, Shifter], mix: pd.DataFrame | None, attributes: Sequence[str]
) -> pd.DataFrame:
    """For each shifter: a product's own, and indices of other products' by category and attribute.

    Each index sums the draws of the other products on sale. All are interacted with the product's own category
    and attributes. The income `mix` enters alone and with the own shifter.
    """
    kinds = {}
    for category in sorted(shares["category"].unique()):
        kinds[category] = member = shares["category"] == category
        for attribute in attributes:
            for level in sorted(shares.loc[member, attribute].dropna().unique())[1:]:
                kinds[f"{category} {level}"] = member & (shares[attribute] == level)

    def of_others(values: pd.Series, *keys: str) -> pd.Series:
        return values.groupby([shares[key] for key in ("market", *keys)]).transform("sum") - values

    columns: dict[str, pd.Series] = {}
    incomes = {}
    if mix is not None:
        incomes = {
            group: shares["market"].map((mix["weight"] * mix[group]).groupby(mix["market"]).sum())
            for group in INCOME_GROUPS
        }
    for what, (deviation, draw) in shifters.items():
        index = "index" if what == "price" else f"{what} index"
        sources = {f"own {what}": deviation} | {
            f"{index} of {name}": of_others(draw * member) for name, member in kinds.items()
        }
        further = {f"own {what} squared": deviation**2, f"{index} of own brand": of_others(draw, "category", "brand")}
        for group, share in incomes.items():
            further |= {group: share, f"{group} times own {what}": share * deviation}
        categories = {name: kinds[name] for name in sorted(shares["category"].unique())}
        for parts, members in ((sources, kinds), (further, categories)):
            columns |= {
                f"instrument: {source}, for {name}": values * member
                for source, values in parts.items()
                for name, member in members.items()
            }
    table = pd.DataFrame(columns)
    return pd.concat([shares, table.drop(columns=redundant_columns(table))], axis="columns")
