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
    first, second = (visits[key].where(visits[key].isin(stores["store"])) for key in ("IRI_KEY", "IRI_Key2"))
    return visits.assign(store=first.fillna(second), day=visits["MINUTE"] // MINUTES_PER_DAY)


def read_purchases(paths: Sequence[PathLike], flow: Flow) -> pd.DataFrame:
    """All lines of the panel files. Repeated lines are separate purchases, unless they repeat another file."""
    files = [read_delimited(path, PURCHASE).assign(extra="_panel_kk_" in Path(path).name.lower()) for path in paths]
    lines = pd.concat(files, ignore_index=True)
    # It is not documented whether year 8's KK file overlaps the others.
    copies = lines["extra"] & ~lines.groupby(PURCHASE)["extra"].transform("all")
    lines = flow.drop(lines, copies, "purchase lines", "a KK line that another panel file has too")
    return lines[PURCHASE]


def match_trips(
    visits: pd.DataFrame, purchases: pd.DataFrame, stores: pd.DataFrame, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Trips (a household in a store on a day) and their lines: trip, item, packs and dollars.

    A purchase may carry either key of its trip, and an alias may stand for several stores, so the store
    is taken from the trip.
    """
    located = visits[visits["store"].notna() & visits["WEEK"].isin(stores["week"])]
    flow.count(
        "trips",
        "the store is not a listed one of the chosen cities and outlets",
        len(visits),
        len(visits) - len(located),
    )
    if located.empty:
        raise InputError(
            "No trip is to a listed store in the weeks of its file's year. Check the trips files and the cities."
        )
    day = located.groupby(["WEEK", "day", "store", "PANID"])
    visits = visits.assign(trip=day.ngroup())
    trips = (
        day.size().index.to_frame(index=False).astype(np.int64).rename(columns={"WEEK": "week", "PANID": "household"})
    )
    flow.count(
        "trips",
        "a further visit on the same day, merged with the first",
        len(located),
        len(located) - len(trips),
    )

    # Most visits have no purchase, and sorting and joining them all would be the slowest step of the reader.
    visits = visits.merge(purchases[MOMENT].drop_duplicates(), on=MOMENT)
    aliases = visits.dropna(subset="IRI_Key2").assign(IRI_KEY=lambda frame: frame["IRI_Key2"])
    keys = pd.concat([visits, aliases])[[*MOMENT, "IRI_KEY", "trip"]].sort_values("trip", kind="stable")
    keys = keys.drop_duplicates([*MOMENT, "IRI_KEY"])
    lines = purchases.merge(keys, on=[*MOMENT, "IRI_KEY"], how="left", validate="many_to_one", indicator=True)
    lines = flow.lose(lines, lines["_merge"] == "left_only", "purchase lines", "no trip matches the purchase")
    lines = flow.drop(lines, lines["trip"].isna(), "purchase lines", "the trip is to another store")

    trips = trips.drop(columns="day").rename_axis("trip").reset_index()
    trips = trips.merge(stores, on=["store", "week"], validate="many_to_one")
    lines = lines.rename(columns={"COLUPC": "item", "UNITS": "packs", "DOLLARS": "dollars"})
    return trips, lines[["trip", "item", "packs", "dollars"]].astype({"trip": np.int64, "item": np.int64})
