"""Panel households: their demographics, and whether they reported steadily."""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.delimited import read_delimited

# Every other code, 0 and 99 among them, means unknown. Income is a band's lower bound in $1,000s.
# IRI's list of sizes ends at six or more, but Sun reports households of eight.
CODES = {
    "household_size": ("Family Size", {size: size for size in range(1, 9)}),
    "income": (
        "Combined Pre-Tax Income of HH",
        dict(enumerate([0, 10, 12, 15, 20, 25, 35, 45, 55, 65, 75, 100], start=1)),
    ),
    "children": ("Children Group Code", {**dict.fromkeys(range(1, 8), 1), 8: 0}),
    **{
        f"child_{ages}": ("Children Group Code", {code: int(code in codes) for code in range(1, 9)})
        for ages, codes in {"0_5": (1, 4, 5, 7), "6_11": (2, 4, 6, 7), "12_17": (3, 5, 6, 7)}.items()
    },
}
UNKNOWN = (0, 99)
GEOGRAPHY = {"PITTSFIELD": 1, "EAU CLAIRE": 3}


def read_demographics(path: PathLike, flow: Flow, geography: int | None = None) -> pd.DataFrame:
    """Household size, income and presence of children (0 or 1, also by age), indexed by household."""
    place = ["IRI Geography Number"] if geography else []
    table = read_delimited(path, ["Panelist ID"], optional=[*(header for header, _ in CODES.values()), *place])
    table = table[table[place[0]] == geography] if place else table
    decoded = {name: table[header].map(meaning).astype(float) for name, (header, meaning) in CODES.items()}
    for header, meaning in dict(CODES.values()).items():
        unlisted = table[header].notna() & ~table[header].isin([*meaning, *UNKNOWN])
        flow.flag(unlisted, "demographics rows", f"'{header}' has an undocumented code, read as unknown")
    return pd.DataFrame(decoded).groupby(table["Panelist ID"].astype(np.int64).rename("household")).max()


def read_steady_reporters(path: PathLike, year: int) -> pd.Series:
    """The households in IRI's static panel: those with a trip in every four weeks of `year`."""
    table = read_delimited(path, ["PANID", "year"], text=["make_static"])
    steady = (table["year"] == year) & (table["make_static"].str.strip().str.lower() == "yes")
    return table.loc[steady, "PANID"].astype(np.int64)
