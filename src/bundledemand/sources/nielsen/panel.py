"""One panel year, reduced to its usable trips and their purchases in the chosen modules."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Files, Query
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.receipts import LINES
from bundledemand.sources.nielsen.households import read_households
from bundledemand.sources.nielsen.purchases import TRIPS_PER_YEAR, read_purchases
from bundledemand.sources.nielsen.text import REMEDY, TextFile

# Weeks run from Sunday, as the scanner's do.
WEEK = "(({}) - DATE '1999-12-26') // 7"
# More of the purchases without a trip, or of the trips without a panelist, than this are taken for a cut file.
MOST_ORPHANS = 0.03
_TYPES = {
    **dict.fromkeys(["trip_code_uc", "household_code", "retailer_code", "store_code_uc"], "BIGINT"),
    "purchase_date": "DATE",
}
_TRIPS = f"""
SELECT $year::BIGINT * {TRIPS_PER_YEAR} + trip_code_uc AS trip, household_code AS household,
    ({WEEK.format("purchase_date")})::INTEGER AS week, coalesce(retailer_code, 0)::INTEGER AS retailer,
    coalesce(store_code_uc, 0) AS code
FROM file
"""
_VISITS = """
SELECT household, retailer, code, count(*) AS trips, min(week) AS first_week FROM trips GROUP BY ALL ORDER BY ALL
"""


class Year(NamedTuple):
    """The tables of a year of the panel.

    Attributes:
        households: The panelists that have a weight and a region.
        visits: Each household's number of trips by retailer and store `code`, which is 0 if unknown.
        lines: The purchases, with the household, week and place of their trips.
        barcodes: The module, brand and size of each item.
    """

    households: pd.DataFrame
    visits: pd.DataFrame
    lines: pd.DataFrame
    barcodes: pd.DataFrame


def read_year(files: Mapping[str, Any], year: int, modules: Sequence[int], trips: PathLike, flow: Flow) -> Year:
    """Read a year's files. All its trips are written to the file `trips`, never being in memory."""
    households = read_households(files, flow)
    lines, items = read_purchases(files, year, modules, flow)
    trips_file = TextFile(files["trips"], _TYPES, keys=["trip_code_uc", "household_code", "purchase_date"])
    trips_file.write(trips, _TRIPS, year=year)
    lines = _with_trips(lines, Files([trips]), files["trips"], flow)

    visits = Query(_VISITS, trips=Files([trips])).frame()
    unlisted = visits[~visits["household"].isin(households["household"])]
    share = unlisted["trips"].sum() / visits["trips"].sum()
    _require_whole(files["panelists"], share, "trips are by households", unlisted["household"])

    weighted = households.dropna(subset="weight")
    usable = weighted.dropna(subset="region")
    for reason, remaining in (
        ("the household is not among the year's panelists", households["household"]),
        ("the household has no projection factor", weighted["household"]),
        ("the household's media market is unknown", usable["household"]),
    ):
        kept = visits["household"].isin(remaining)
        flow.count("trips", reason, visits["trips"].sum(), visits["trips"][~kept].sum())
        visits = visits[kept]
        lines = flow.lose(lines, ~lines["household"].isin(remaining), LINES, reason)
    lines = lines.sort_values(["trip", "item", "packs", "dollars"], ignore_index=True)
    return Year(households=usable.astype({"weight": "int64"}), visits=visits, lines=lines, barcodes=items)


def _with_trips(lines: pd.DataFrame, trips: Files, source: str, flow: Flow) -> pd.DataFrame:
    """The lines with the columns of their trips. Errors name `source`, the user's file of trips."""
    buying = Query("SELECT * FROM trips SEMI JOIN lines USING (trip)", trips=trips, lines=lines[["trip"]]).frame()
    repeated = buying.loc[buying["trip"].duplicated(), "trip"]
    if not repeated.empty:
        raise InputError(f"{source}: the trip {repeated.iloc[0] % TRIPS_PER_YEAR} is listed twice. Keep one.")
    lines = lines.merge(buying, how="left", on="trip")
    orphans = lines["household"].isna()
    _require_whole(source, orphans.mean(), "purchases are on trips", lines["trip"][orphans] % TRIPS_PER_YEAR)
    return flow.drop(lines, orphans, LINES, "no trip has the purchase's code").astype(buying.dtypes)


def _require_whole(path: str, share: float, what: str, codes: pd.Series) -> None:
    """Refuse a file that lacks too large a `share` of the `codes` that another refers to."""
    if share > MOST_ORPHANS:
        raise InputError(f"{path}: {share:.0%} of the {what} that it lacks, such as {codes.min()}. {REMEDY}")
