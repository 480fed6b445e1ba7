"""Panel households: their demographics, and whether they reported steadily."""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.delimited import read_delimited
from bundledemand.sources.shared import Trait

# The lower bound of each band of income, in $1,000s, by its code.
INCOMES = dict(enumerate([0, 10, 12, 15, 20, 25, 35, 45, 55, 65, 75, 100], start=1))
UNKNOWN = (0, 99)
GEOGRAPHY_COLUMN = "IRI Geography Number"
GEOGRAPHY = {"PITTSFIELD": 1, "EAU CLAIRE": 3}


def _has_children(*codes: int) -> Trait:
    """The trait that is 1 for these of the eight groups of children's ages, and 0 for the others."""
    return Trait("Children Group Code", {code: int(code in codes) for code in range(1, 9)})


# Every other code, 0 and 99 among them, means unknown.
# IRI's list of sizes ends at six or more, but Sun reports households of eight.
TRAITS = {
    "household_size": Trait("Family Size", {size: size for size in range(1, 9)}),
    "income": Trait("Combined Pre-Tax Income of HH", INCOMES),
    "children": _has_children(1, 2, 3, 4, 5, 6, 7),
    "child_0_5": _has_children(1, 4, 5, 7),
    "child_6_11": _has_children(2, 4, 6, 7),
    "child_12_17": _has_children(3, 5, 6, 7),
}


def read_demographics(path: PathLike, flow: Flow, geography: int | None = None) -> pd.DataFrame:
    """The `TRAITS`, indexed by household: of all households, or of those in one `geography`."""
    documented = {trait.column: [*trait.meaning, *UNKNOWN] for trait in TRAITS.values()}
    if geography is None:
        table = read_delimited(path, ["Panelist ID"], optional=list(documented))
    else:
        table = read_delimited(path, ["Panelist ID"], optional=[*documented, GEOGRAPHY_COLUMN])
        table = table[table[GEOGRAPHY_COLUMN] == geography]
    for column, codes in documented.items():
        unlisted = table[column].notna() & ~table[column].isin(codes)
        flow.flag(unlisted, "demographics rows", f"'{column}' has an undocumented code, read as unknown")
    decoded = {name: table[trait.column].map(trait.meaning).astype(float) for name, trait in TRAITS.items()}
    household = table["Panelist ID"].astype(np.int64).rename("household")
    return pd.DataFrame(decoded).groupby(household).max()


def read_steady_reporters(path: PathLike, year: int) -> pd.Series:
    """The households in IRI's static panel: those with a trip in every four weeks of `year`."""
    table = read_delimited(path, ["PANID", "year"], text=["make_static"])
    steady = (table["year"] == year) & (table["make_static"].str.strip().str.lower() == "yes")
    return table.loc[steady, "PANID"].astype(np.int64)
