"""One year's panelists: their weights, media markets and demographics."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.groups import Grouping
from bundledemand.sources.nielsen.regions import WHEREABOUTS, regions_of
from bundledemand.sources.nielsen.text import TextFile
from bundledemand.sources.shared import Trait

# The lower bound of each band of income, in $1,000s, by its code.
INCOMES = {3: 0, 4: 5, 6: 8, 8: 10, 10: 12, 11: 15, 13: 20, 15: 25, 16: 30, 17: 35, 18: 40, 19: 45, 21: 50, 23: 60}
INCOMES |= {26: 70, 27: 100, 28: 100, 29: 100, 30: 100}
TRAITS = {
    "household_size": Trait("household_size", {size: size for size in range(1, 10)}),
    "income": Trait("household_income", INCOMES),
    "children": Trait("age_and_presence_of_children", {**dict.fromkeys(range(1, 8), 1), 9: 0}),
}
UNIT = "panelists"

STATES_AS_MARKETS = NoticeKind("states_as_markets", Severity.NOTE, "states stand in for media markets")


def grouping_columns(grouping: Grouping) -> list[str]:
    """The columns of the panelists that the groups need."""
    return [TRAITS[name].column for name in grouping.ranges if name in TRAITS]


def read_households(files: Mapping[str, Any], flow: Flow) -> pd.DataFrame:
    """household, weight, region and the traits. `weight` and `region` are missing for those that cannot be used."""
    columns = ["household_code", "projection_factor", *WHEREABOUTS]
    columns += [trait.column for trait in TRAITS.values()]
    file = TextFile(files["panelists"], dict.fromkeys(columns, "DOUBLE"), keys=["household_code"])
    rows = file.frame(f"SELECT DISTINCT {', '.join(columns)} FROM file ORDER BY ALL")
    repeated = rows.loc[rows["household_code"].duplicated(), "household_code"]
    if not repeated.empty:
        raise InputError(f"{file.path}: household {repeated.iloc[0]:.0f} has two rows that differ. Keep one.")

    if "dma_code" not in file.header and not files["counties"]:
        tell(
            STATES_AS_MARKETS(
                "States stand in for media markets, which the files omit from 2021. Put the panelists of 2020 or an "
                "earlier year in data_dir, under a name like panelists_2020.tsv, and their counties will give them."
            )
        )

    weight = rows["projection_factor"].round()
    households = pd.DataFrame(
        {
            "household": rows["household_code"].astype("int64"),
            "weight": weight.where(weight > 0),
            "region": regions_of(rows, file.header, files["counties"]),
        }
    )
    for name, trait in TRAITS.items():
        households[name] = rows[trait.column].map(trait.meaning).astype(float)
        unlisted = rows[trait.column].notna() & households[name].isna()
        flow.flag(unlisted, UNIT, f"{trait.column} has an undocumented code, read as unknown")
    return households
