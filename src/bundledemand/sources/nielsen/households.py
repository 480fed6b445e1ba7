"""One year's panelists: their weights, media markets and demographics."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.sources.nielsen.folder import COUNTY
from bundledemand.sources.nielsen.text import Text

# Each trait's column, and what its codes mean. Income is a band's lower bound in $1,000s.
_INCOMES = {3: 0, 4: 5, 6: 8, 8: 10, 10: 12, 11: 15, 13: 20, 15: 25, 16: 30, 17: 35, 18: 40, 19: 45, 21: 50, 23: 60}
CODES = {
    "household_size": ("household_size", {size: size for size in range(1, 10)}),
    "income": ("household_income", _INCOMES | {26: 70, **dict.fromkeys(range(27, 31), 100)}),
    "children": ("age_and_presence_of_children", {**dict.fromkeys(range(1, 8), 1), 9: 0}),
}
UNIT = "panelists"

STATES_AS_MARKETS = NoticeKind("states_as_markets", Severity.NOTE, "states stand in for media markets")


def read_households(files: Mapping[str, Any], flow: Flow) -> pd.DataFrame:
    """household, weight, region and the traits. `weight` and `region` are missing for those that cannot be used."""
    columns = ["household_code", "projection_factor", "dma_code", *COUNTY, *(name for name, _ in CODES.values())]
    text = Text(files["panelists"], dict.fromkeys(columns, "DOUBLE"), ("household_code",))
    rows = text.frame(f"SELECT DISTINCT {', '.join(columns)} FROM file ORDER BY ALL")
    for code in rows.loc[rows["household_code"].duplicated(), "household_code"]:
        raise InputError(f"{text.path}: household {code:.0f} has two rows that differ. Keep one.")
    if "dma_code" in text.header:
        kind, area = "DMA", rows["dma_code"]
    elif files["counties"]:
        kind, area = "DMA", rows.join(_county_markets(files["counties"]).rename("known"), on=COUNTY)["known"]
    else:
        kind, area = "state", rows[COUNTY[0]]
        tell(
            STATES_AS_MARKETS(
                "States stand in for media markets, which the files omit from 2021. Put any earlier year's panelists "
                "file in data_dir, and its counties will give them."
            )
        )
    households = pd.DataFrame(
        {
            "household": rows["household_code"].astype("int64"),
            "weight": rows["projection_factor"].round().where(lambda factor: factor > 0),
            "region": (f"{kind} " + area.astype("Int64").astype("str")).where(area > 0),
        }
    )
    for trait, (name, meaning) in CODES.items():
        households[trait] = rows[name].map(meaning).astype(float)
        unlisted = rows[name].notna() & households[trait].isna()
        flow.flag(unlisted, UNIT, f"{name} has an undocumented code, read as unknown")
    return households


def _county_markets(paths: Sequence[str]) -> pd.Series:
    """The media market of most of a county's panelists, in the last year in which it had any."""
    text = "SELECT fips_state_code, fips_county_code, dma_code, count(*) AS homes FROM file GROUP BY ALL"
    years = [Text(path, dict.fromkeys([*COUNTY, "dma_code"], "DOUBLE")).frame(text) for path in paths]
    rows = pd.concat(years, keys=range(len(years)), names=["year"]).reset_index("year").dropna()
    return rows.sort_values(["year", "homes", "dma_code"]).groupby(COUNTY)["dma_code"].last()
