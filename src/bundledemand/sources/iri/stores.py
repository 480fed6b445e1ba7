"""The store list: each store's city and chain, week by week."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.calendar import weeks_of
from bundledemand.sources.iri.delimited import encoding_of, read_delimited

FIELDS = {
    "store": (0, 7),
    "outlet": (8, 10),
    "city": (20, 44),
    "opened": (45, 49),
    "closed": (50, 54),
    "chain": (55, 63),
}
PANEL_CITIES = ("PITTSFIELD", "EAU CLAIRE")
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
    listed = pd.read_fwf(
        path, colspecs=list(FIELDS.values()), names=list(FIELDS), skiprows=1, dtype=str, encoding=encoding_of(path)
    )
    numbers = listed[["store", "opened", "closed"]].apply(pd.to_numeric, errors="coerce")
    damaged = numbers.isna().any(axis="columns") | listed["city"].isna()
    if damaged.any():
        raise InputError(
            f"{path}, line {damaged.idxmax() + 2}: not a whole row of the store list. The file may be cut short."
        )
    listed = listed.assign(**numbers.astype(np.int64), chain=_lasting_chains(listed["chain"], chain_table, year))
    for city in sorted(set(cities or ()) - set(listed["city"])):
        raise InputError(f"{path}: no store is in '{city}'. {suggestion(city, set(listed['city']))}")
    flow.flag(
        listed["store"].duplicated(),
        "store-list rows",
        "the store is listed twice; one row is used each week",
    )

    # A repeated key is a change of owner, or a panel store that is also listed under a larger market.
    weeks = listed.merge(pd.DataFrame({"week": weeks_of(year)}), how="cross")
    weeks["distance"] = (weeks["week"] - weeks["week"].clip(weeks["opened"], weeks["closed"])).abs()
    weeks["elsewhere"] = ~weeks["city"].isin(PANEL_CITIES)
    weeks = weeks.sort_values(
        ["store", "week", "elsewhere", "distance", "opened", "city", "chain"],
        ascending=[True] * 4 + [False, True, True],
    ).drop_duplicates(["store", "week"])
    wanted = weeks["outlet"].isin(outlets) & (cities is None or weeks["city"].isin(cities))
    return weeks.loc[wanted, ["store", "week", "city", "chain"]].reset_index(drop=True)


def _lasting_chains(masked: pd.Series, chain_table: PathLike, year: int) -> pd.Series:
    """Chains are renumbered each year; their row in the cross-reference is not."""
    column = f"Year{year}"
    numbers = read_delimited(chain_table, [], optional=[column])[column].dropna()
    rows = {int(number): f"chain {row + 1}" for row, number in numbers.items() if number != INDEPENDENT}
    number = pd.to_numeric(masked.str.extract(r"(?i)^chain([0-9]+)$")[0])
    return number.map(lambda n: rows.get(int(n), f"chain {int(n)} of year {year}"), na_action="ignore").astype("str")
