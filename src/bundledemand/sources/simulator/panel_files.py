"""Writing IRI's trips, panel purchases, demographics and static list, with their quirks."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bundledemand.sources.iri.calendar import FIRST_WEEK, MINUTES_PER_DAY, WEEKS_PER_YEAR, span
from bundledemand.sources.iri.panel import MOMENT

ALIAS = 9_900_001
UNLISTED_STORE = 9_979_001
PANEL_COLUMNS = ["PANID", "WEEK", "MINUTE", "UNITS", "OUTLET", "DOLLARS", "IRI_KEY", "COLUPC"]


def _write(frame: pd.DataFrame, path: Path, delimiter: str = ",") -> None:
    with path.open("wb") as file:
        file.write((delimiter.join(frame.columns) + "\n").encode())
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
        pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), file, options)


def as_visits(trips: pd.DataFrame, first_year: int, rng: np.random.Generator) -> pd.DataFrame:
    """Trips in IRI's columns. Every third store also has an alias, which all of them share.

    The alias is mostly the second key, but is the `purchase_key`, under which the trip's purchases are recorded.
    """
    store, keys = trips["store"].factorize(sort=True)
    # Each store has minutes of its own, so that a shared alias still points to one trip.
    minute = store + len(keys) * rng.integers(0, (MINUTES_PER_DAY - 1) // len(keys), len(trips))
    week, weekday = np.divmod(trips["day"].to_numpy(), 7)
    aliased = store % 3 == 1
    swapped = aliased & (rng.random(len(trips)) < 0.2)
    return pd.DataFrame(
        {
            "PANID": trips["household"],
            "WEEK": FIRST_WEEK[first_year] + week,
            "IRI_KEY": np.where(swapped, ALIAS, trips["store"]),
            "IRI_Key2": trips["store"].where(swapped, ALIAS).astype("Int64").where(aliased),
            "MINUTE": weekday * MINUTES_PER_DAY + minute,
            "purchase_key": np.where(aliased, ALIAS, trips["store"]),
        }
    )


def write_trips(visits: pd.DataFrame, year: int, folder: Path, rng: np.random.Generator) -> None:
    """Write a year's trips. Some records are repeated, and some trips are to a store without sales data."""
    elsewhere = visits.iloc[::50].assign(IRI_KEY=UNLISTED_STORE, IRI_Key2=pd.NA).astype({"IRI_Key2": "Int64"})
    repeated = visits.iloc[::700]
    table = pd.concat([visits, repeated, elsewhere], ignore_index=True).drop(columns="purchase_key")
    cents = rng.integers(300, 15_000, len(table)) + 1 / 128
    table = table.assign(CENTS998=pd.Series(cents).where(table.index % 12 == 0), CENTS999=cents, KRYSCENTS=cents)
    _write(table.sort_values(["PANID", "WEEK"], kind="stable"), folder / f"trips{year} may13.csv")


def write_purchases(lines: pd.DataFrame, category: str, year: int, folder: Path) -> None:
    """Write a year's purchases, a file for each outlet. `lines` has the panel's columns but OUTLET.

    Some purchases of two packs become two equal lines. Year 8 has some households in a file of their own, which also
    repeats a few other lines; year 9 pads its barcodes; and year 11 is separated by tabs.
    """
    halved = (lines["UNITS"] == 2) & (np.arange(len(lines)) % 5 == 0)
    halves = lines[halved].assign(UNITS=1.0, DOLLARS=lambda rows: rows["DOLLARS"] / 2)
    table = pd.concat([lines[~halved], halves, halves], ignore_index=True).assign(OUTLET="GK")[PANEL_COLUMNS]
    strays = table.iloc[::400]
    files = {
        "GK": table,
        "DK": strays.assign(OUTLET="DK", IRI_KEY=UNLISTED_STORE),
        "MK": strays.head(0),
    }
    if year == 8:
        apart = table["PANID"] % 20 == 0
        repeated = strays[~apart.iloc[::400]]
        files["GK"] = table[~apart]
        files["KK"] = pd.concat([table[apart], repeated]).assign(OUTLET="KK")
    for code, part in files.items():
        suffix = "dat" if year == 9 else "DAT"
        path = folder / f"{category}_PANEL_{code}_{span(year)}.{suffix}"
        part = part.sort_values(MOMENT, kind="stable")
        if year == 9:
            part = part.assign(COLUPC=part["COLUPC"].astype("str").str.zfill(13))
        if part.empty:
            path.write_bytes(b"")
        else:
            _write(part, path, "\t" if year == 11 else ",")
    (folder / f"{category}_PANEL_GK_{span(year)}.DAT.bak").write_text("an old copy\n")


def write_demographics(households: pd.DataFrame, paths: Sequence[Path]) -> None:
    """Write the demographics to each of `paths`. An unknown size is 0, 99 or a missing row; a few incomes are 99."""
    number = np.arange(len(households))
    table = pd.DataFrame(
        {
            "Panelist ID": households.index,
            "Panelist Type": 0,
            "Combined Pre-Tax Income of HH": np.where(number % 40 == 7, 99, households["income_code"]),
            "Family Size": np.where(households["size_known"], households["size"], 99 * (number % 2)),
            "Type of Residential Possession": 1 + number % 2,
            "Children Group Code": np.where(households["size"] > 2, 1 + number % 7, 8),
            "IRI Geography Number": 1 + 2 * households["region"].to_numpy(),
        }
    )
    listed = households["size_known"].to_numpy() | (number % 3 > 0)
    for path in paths:
        table[listed].to_csv(path, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n")


def write_static_list(visits: pd.DataFrame, households: pd.DataFrame, first_year: int, folder: Path) -> None:
    """Write the list that says, for each household and year, whether it reported steadily."""
    year = first_year + (visits["WEEK"] - FIRST_WEEK[first_year]) // WEEKS_PER_YEAR
    table = visits.groupby([visits["PANID"], year.rename("year")]).size().rename("Trip_Count").reset_index()
    table["make_static"] = np.where(table["PANID"].map(households["steady"]), "yes", "no")
    _write(table[["PANID", "Trip_Count", "make_static", "year"]], folder / "static 1_12.csv")
