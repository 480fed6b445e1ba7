"""One panel year, reduced to its usable trips and their purchases in the chosen modules."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Files, Query
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.receipts import LINES
from bundledemand.sources.nielsen.calendar import WEEK, weeks_near
from bundledemand.sources.nielsen.households import read_households
from bundledemand.sources.nielsen.purchases import TRIPS_PER_YEAR, read_purchases
from bundledemand.sources.nielsen.text import REMEDY, TextFile

# More of the purchases without a trip, or of the trips without a panelist, than this are taken for a cut file.
MOST_ORPHANS = 0.03
_TYPES = {
    **dict.fromkeys(["trip_code_uc", "household_code", "retailer_code", "store_code_uc"], "BIGINT"),
    "purchase_date": "DATE",
}
_TRIPS = f"""
SELECT $year::BIGINT * {TRIPS_PER_YEAR} + trip_code_uc AS trip, household_code AS household,
    {WEEK.format("purchase_date")} AS week, coalesce(retailer_code, 0)::INTEGER AS retailer,
    coalesce(store_code_uc, 0) AS code
FROM file
"""
_IN_YEAR = "week BETWEEN $first AND $last"
_STRAYS = f"""
SELECT trip_code_uc AS code, purchase_date::VARCHAR AS date
FROM (SELECT *, {WEEK.format("purchase_date")} AS week FROM file) WHERE NOT {_IN_YEAR} ORDER BY ALL
"""
_VISITS = """
SELECT household, retailer, code, count(*) AS trips, min(week) AS first_week FROM trips GROUP BY ALL ORDER BY ALL
"""

STRAY_TRIPS = NoticeKind("stray_trips", Severity.NOTE, "trips dated outside their panel year are set aside")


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
    strays = _write_trips(files["trips"], year, trips, flow)
    lines = flow.drop(lines, (lines["trip"] % TRIPS_PER_YEAR).isin(strays), LINES, "the trip's date is not in its year")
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


def _write_trips(source: str, year: int, target: PathLike, flow: Flow) -> list[int]:
    """Write the trips that are dated in their year. Returns the codes of the others, which would shift the periods."""
    file = TextFile(source, _TYPES, keys=["trip_code_uc", "household_code", "purchase_date"])
    file.write(target, _TRIPS, year=year)
    weeks = weeks_near(year)
    span = {"first": weeks[0], "last": weeks[-1]}
    dated = Query("SELECT week, count(*) AS trips FROM trips GROUP BY ALL", trips=Files([target])).frame()
    total = dated["trips"].sum()
    outside = dated.loc[~dated["week"].isin(weeks), "trips"].sum()
    flow.count("trips", "the date is not in the panel year", total, outside)
    if not outside:
        return []

    strays = file.frame(_STRAYS, **span)
    example = f"{strays['code'][0]}, on {strays['date'][0]}"
    found = f"{source}: {outside:,} of {total:,} trips are not dated in {year}, such as {example}."
    if outside > MOST_ORPHANS * total:
        raise InputError(f"{found} Unpack that year's download again, and keep the names of its folders and files.")
    tell(STRAY_TRIPS(f"{found} They are set aside."))
    file.write(target, f"SELECT * FROM ({_TRIPS}) WHERE {_IN_YEAR}", year=year, **span)
    return list(strays["code"])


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
