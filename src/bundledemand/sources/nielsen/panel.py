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
from bundledemand.sources.nielsen.text import REMEDY, Text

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
    """`visits` counts each household's trips by retailer and store `code`, which is 0 if unknown."""

    households: pd.DataFrame
    visits: pd.DataFrame
    lines: pd.DataFrame
    barcodes: pd.DataFrame


def read_year(files: Mapping[str, Any], year: int, modules: Sequence[int], trips: PathLike, flow: Flow) -> Year:
    """All the year's trips are written to `trips`, never being in memory."""
    households = read_households(files, flow)
    lines, items = read_purchases(files, year, modules, flow)
    Text(files["trips"], _TYPES, ("trip_code_uc", "household_code", "purchase_date")).write(trips, _TRIPS, year=year)
    text = "SELECT * FROM trips SEMI JOIN lines USING (trip)"
    buying = Query(text, trips=Files([trips]), lines=lines[["trip"]]).frame()
    for trip in buying.loc[buying["trip"].duplicated(), "trip"]:
        raise InputError(f"{files['trips']}: the trip {trip % TRIPS_PER_YEAR} is listed twice. Keep one.")
    lines = lines.merge(buying, "left", "trip")
    orphans = lines["household"].isna()
    _require_whole(files["trips"], orphans.mean(), "purchases are on trips", lines["trip"][orphans] % TRIPS_PER_YEAR)
    lines = flow.drop(lines, orphans, LINES, "no trip has the purchase's code").astype(buying.dtypes)

    visits = Query(_VISITS, trips=Files([trips])).frame()
    unlisted = ~visits["household"].isin(households["household"])
    share = visits["trips"][unlisted].sum() / visits["trips"].sum()
    _require_whole(files["panelists"], share, "trips are by households", visits["household"][unlisted])
    for reason, usable in (
        ("the household is not among the year's panelists", households),
        ("the household has no projection factor", households.dropna(subset="weight")),
        ("the household's media market is unknown", households := households.dropna(subset=["weight", "region"])),
    ):
        kept = visits["household"].isin(usable["household"])
        flow.count("trips", reason, visits["trips"].sum(), visits["trips"][~kept].sum())
        visits, lines = visits[kept], flow.lose(lines, ~lines["household"].isin(usable["household"]), LINES, reason)
    lines = lines.sort_values(["trip", "item", "packs", "dollars"], ignore_index=True)
    return Year(households.astype({"weight": "int64"}), visits, lines, items)


def _require_whole(path: str, share: float, what: str, codes: pd.Series) -> None:
    if share > MOST_ORPHANS:
        raise InputError(f"{path}: {share:.0%} of the {what} that it lacks, such as {codes.min()}. {REMEDY}")
