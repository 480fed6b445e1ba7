"""From store sales to product-level shares and demographics (Wang, section 6.1)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.trips import market_name

INCOME_GROUPS = ["medium_income", "high_income"]
PAIRS = "market-product pairs"


def income_mix(shoppers: pd.DataFrame, shares: pd.DataFrame, cuts: Sequence[float]) -> pd.DataFrame:
    """The weights of three income groups in each market, from the panel's `shoppers` in its store.

    Households count by their size, as they consume by it. A store without known shoppers gets the mix of all.
    """
    known = shoppers.dropna(subset=["household_size", "income"])
    if known.empty:
        raise InputError("No household that shops in these stores has a known size and income.")
    income_group = np.searchsorted(cuts, known["income"], side="right")
    by_store = known.groupby([known["store"], income_group])["household_size"].sum().unstack(fill_value=0)
    stores = shares.groupby("market")["store"].first()
    people = by_store.reindex(stores).fillna(by_store.sum()).set_axis(stores.index)
    mix = people.div(people.sum(axis="columns"), axis="index")
    weight = mix.stack(future_stack=True).rename_axis(["market", "group"])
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
    """The shares and prices of a category's `largest` products.

    A share is pounds sold over the market's person-weeks (`people`) times weekly consumption per head.
    """
    rows = totals.merge(people)
    top = rows.groupby("product")["pounds"].sum().nlargest(largest).index
    rows = flow.drop(rows, ~rows["product"].isin(top), PAIRS, f"not among the {largest} largest {name} products")
    rows = rows.assign(
        market=market_name(rows["store"], rows["period"]),
        category=name,
        share=rows["pounds"] / (rows["people"] * per_capita),
        price=rows["dollars"] / rows["pounds"],
    )
    return rows.drop(columns=["pounds", "dollars", "people"]).merge(products, on="product")


def possible_markets(shares: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The shares in order, in the markets where each category's add up to less than 1."""
    category_share = shares.groupby(["market", "category"])["share"].transform("sum")
    overfull = (category_share >= 1).groupby(shares["market"]).transform("any")
    if overfull.all():
        raise InputError("In every market, sales exceed the market's size. Raise the setting population.")
    shares = flow.lose(shares, overfull, PAIRS, "a category's sales exceed the market's size")
    return shares.sort_values(["market", "product"], ignore_index=True)
