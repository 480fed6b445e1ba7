"""Slips in the tables of Wang's model that leave them valid, but wrong."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice
from bundledemand.markets.slips import BY_CHANCE, UNEVEN_COVERAGE, out_of_scale, repeated_blocks, rows_named

# A category of one product may well be missing from a market.
FEWEST_PRODUCTS = 2


def share_slips(shares: pd.DataFrame, demographics: pd.DataFrame | None, files: Mapping[str, str]) -> Iterator[Notice]:
    """The warnings about checked tables, whose indices have the rows of the user's files."""
    file = files["shares"]
    yield from out_of_scale(shares["price"], shares["product"], file, block=shares["market"])
    yield from repeated_blocks(shares[["share", "price"]], shares["product"], shares["market"], file)
    yield from _missing_categories(shares, file)
    if demographics is not None and "market" in demographics:
        yield from _traits_out_of_scale(demographics, files["demographics"])


def _missing_categories(shares: pd.DataFrame, file: str) -> Iterator[Notice]:
    """Markets without any product of a category, where its products' own gaps do not explain that."""
    markets = pd.Index(shares["market"].unique())
    for category, rows in shares.groupby("category"):
        covered = rows["market"].unique()
        lacking = markets.difference(covered)
        if lacking.empty or len(rows) < FEWEST_PRODUCTS * len(covered):
            continue
        absent = 1 - rows["product"].value_counts() / (len(covered) + 1)
        if np.log(absent).sum() * len(lacking) >= np.log(BY_CHANCE) or absent.prod() * len(covered) > 1:
            continue
        place = rows_named(shares.index[shares["market"].isin(lacking)])
        yield UNEVEN_COVERAGE(
            f"{file}, {place}: market {shortlist(lacking.tolist())} has no row for {category}, which then counts as "
            "not on sale there. If it was on sale, add its rows, or remove these markets from every table."
        )


def _traits_out_of_scale(demographics: pd.DataFrame, file: str) -> Iterator[Notice]:
    """Markets whose mean of a positive trait, such as income, is far from the others'. Each goes by its first row."""
    traits = demographics.drop(columns=["market", "weight"])
    market = demographics["market"]
    weight = demographics["weight"] / demographics.groupby("market")["weight"].transform("sum")
    for name, values in traits.loc[:, (traits > 0).all()].items():
        means = (values * weight).groupby(market.array).transform("sum")[~market.duplicated().to_numpy()]
        yield from out_of_scale(means.rename(f"the market's mean {name}"), pd.Series(name, means.index), file)
