"""Panel trips, and the purchases made on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.calendar import MINUTES_PER_DAY
from bundledemand.sources.iri.delimited import read_delimited

MOMENT = ["PANID", "WEEK", "MINUTE"]
PURCHASE = [*MOMENT, "IRI_KEY", "COLUPC", "UNITS", "DOLLARS"]


def read_visits(path: PathLike, stores: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The trips file's distinct records. `store` is whichever of a record's two keys is in `stores`, or missing."""
    visits = read_delimited(path, [*MOMENT, "IRI_KEY"], optional=["IRI_Key2"])
    if visits.empty:
        raise InputError(f"{path}: it has no rows.")
    visits = flow.drop(visits, visits.duplicated(), "trips", "the record is repeated")
    first_key = visits["IRI_KEY"].where(visits["IRI_KEY"].isin(stores["store"]))
    second_key = visits["IRI_Key2"].where(visits["IRI_Key2"].isin(stores["store"]))
    return visits.assign(store=first_key.fillna(second_key), day=visits["MINUTE"] // MINUTES_PER_DAY)


def read_purchases(paths: Sequence[PathLike], flow: Flow) -> pd.DataFrame:
    """All lines of the panel files. Repeated lines are separate purchases, unless they repeat another file."""
    files = []
    for path in paths:
        is_kk = "_panel_kk_" in Path(path).name.lower()
        files.append(read_delimited(path, PURCHASE).assign(is_kk=is_kk))
    lines = pd.concat(files, ignore_index=True)
    # It is not documented whether year 8's KK file overlaps the others.
    only_in_kk = lines.groupby(PURCHASE)["is_kk"].transform("all")
    copies = lines["is_kk"] & ~only_in_kk
    lines = flow.drop(lines, copies, "purchase lines", "a KK line that another panel file has too")
    return lines[PURCHASE]


def match_trips(
    visits: pd.DataFrame, purchases: pd.DataFrame, stores: pd.DataFrame, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Trips (a household in a store on a day) and their lines: trip, item, packs and dollars."""
    elsewhere = visits["store"].isna() | ~visits["WEEK"].isin(stores["week"])
    located = flow.drop(visits, elsewhere, "trips", "the store is not a listed one of the chosen cities and outlets")
    if located.empty:
        raise InputError(
            "No trip is to a listed store in the weeks of its file's year. Check the trips files and the cities."
        )
    by_trip = located.groupby(["WEEK", "day", "store", "PANID"])
    trips = by_trip.size().index.to_frame(index=False).astype(np.int64)
    merged = len(located) - len(trips)
    flow.count("trips", "a further visit on the same day, merged with the first", len(located), merged)
    lines = _lines_of_trips(visits.assign(trip=by_trip.ngroup()), purchases, flow)

    trips = trips.drop(columns="day").rename(columns={"WEEK": "week", "PANID": "household"})
    trips = trips.rename_axis("trip").reset_index()
    return trips.merge(stores, on=["store", "week"], validate="many_to_one"), lines


def _lines_of_trips(visits: pd.DataFrame, purchases: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The purchases, each with the `trip` of its visit.

    A purchase may carry either key of its trip, and an alias may stand for several stores, so the store
    is taken from the trip.
    """
    # Most visits have no purchase, and sorting and joining them all would be the slowest step of the reader.
    buying = visits.merge(purchases[MOMENT].drop_duplicates(), on=MOMENT)
    aliased = buying.dropna(subset="IRI_Key2")
    under_either_key = pd.concat([buying, aliased.assign(IRI_KEY=aliased["IRI_Key2"])])
    keys = [*MOMENT, "IRI_KEY"]
    trip_of = under_either_key[[*keys, "trip"]].sort_values("trip", kind="stable").drop_duplicates(keys)

    lines = purchases.merge(trip_of, on=keys, how="left", validate="many_to_one", indicator=True)
    lines = flow.lose(lines, lines["_merge"] == "left_only", "purchase lines", "no trip matches the purchase")
    lines = flow.drop(lines, lines["trip"].isna(), "purchase lines", "the trip is to another store")
    lines = lines.rename(columns={"COLUPC": "item", "UNITS": "packs", "DOLLARS": "dollars"})
    return lines[["trip", "item", "packs", "dollars"]].astype({"trip": np.int64, "item": np.int64})
