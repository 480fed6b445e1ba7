"""The store list: each store's city and chain, week by week."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.calendar import weeks_of
from bundledemand.sources.iri.delimited import encoding_of, read_delimited
from bundledemand.sources.iri.households import GEOGRAPHY

# The characters of each field in a row, zero-based and half-open.
FIELDS = {
    "store": (0, 7),
    "outlet": (8, 10),
    "city": (20, 44),
    "opened": (45, 49),
    "closed": (50, 54),
    "chain": (55, 63),
}
# The number that the chain table gives to stores without a chain.
INDEPENDENT = 999


def read_stores(
    path: PathLike,
    chain_table: PathLike,
    year: int,
    cities: Collection[str] | None,
    outlets: Collection[str],
    flow: Flow,
) -> pd.DataFrame:
    """One row per store and week of `year`, for stores in `cities` (None for all) and `outlets`.

    `chain` names the same retailer in every year, and is missing for independent stores.
    """
    listed = _read_list(path)
    listed["chain"] = _lasting_chains(listed["chain"], chain_table, year)
    known_cities = set(listed["city"])
    if unknown := sorted(set(cities or ()) - known_cities):
        raise InputError(f"{path}: no store is in '{unknown[0]}'. {suggestion(unknown[0], known_cities)}")
    flow.flag(listed["store"].duplicated(), "store-list rows", "the store is listed twice; one row is used each week")

    weeks = _row_of_each_week(listed, year)
    wanted = weeks["outlet"].isin(outlets)
    if cities is not None:
        wanted &= weeks["city"].isin(cities)
    return weeks.loc[wanted, ["store", "week", "city", "chain"]].reset_index(drop=True)


def _read_list(path: PathLike) -> pd.DataFrame:
    listed = pd.read_fwf(
        path, colspecs=list(FIELDS.values()), names=list(FIELDS), skiprows=1, dtype=str, encoding=encoding_of(path)
    )
    numbers = listed[["store", "opened", "closed"]].apply(pd.to_numeric, errors="coerce")
    damaged = numbers.isna().any(axis="columns") | listed["city"].isna()
    if damaged.any():
        raise InputError(
            f"{path}, line {damaged.idxmax() + 2}: not a whole row of the store list. The file may be cut short."
        )
    return listed.assign(**numbers.astype(np.int64))


def _row_of_each_week(listed: pd.DataFrame, year: int) -> pd.DataFrame:
    """For each store and week, the row that applies: that in a city of the panel, and then the nearest in time.

    A repeated key is a change of owner, or a panel store that is also listed under a larger market.
    """
    weeks = listed.merge(pd.DataFrame({"week": weeks_of(year)}), how="cross")
    nearest_open_week = weeks["week"].clip(weeks["opened"], weeks["closed"])
    weeks["distance"] = (weeks["week"] - nearest_open_week).abs()
    weeks["elsewhere"] = ~weeks["city"].isin(list(GEOGRAPHY))
    order = ["store", "week", "elsewhere", "distance", "opened", "city", "chain"]
    weeks = weeks.sort_values(order, ascending=[name != "opened" for name in order])
    return weeks.drop_duplicates(["store", "week"])


def _lasting_chains(masked: pd.Series, chain_table: PathLike, year: int) -> pd.Series:
    """Names for chains that hold in every year. Chains are renumbered each year; their row in the table is not."""
    column = f"Year{year}"
    listed = read_delimited(chain_table, [], optional=[column])[column].dropna()
    names = {int(number): f"chain {row + 1}" for row, number in listed.items() if number != INDEPENDENT}

    def name_of(number: float) -> str:
        return names.get(int(number), f"chain {int(number)} of year {year}")

    numbers = pd.to_numeric(masked.str.extract(r"(?i)^chain([0-9]+)$")[0])
    return numbers.map(name_of, na_action="ignore").astype("str")
