"""The media market of a panelist's home, or of a scanner's store. From 2021 the files give only the county."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.sources.nielsen.columns import COUNTY, STATE
from bundledemand.sources.nielsen.text import TextFile

MEDIA_MARKET = "DMA"
# The columns by which a row is placed.
WHEREABOUTS = ["dma_code", *COUNTY]


def regions_of(rows: pd.DataFrame, header: Sequence[str], county_lists: Sequence[str]) -> pd.Series:
    """Each row's media market, as given or by its county; or failing both, its state. `header` is that of its file."""
    if "dma_code" in header:
        return _named(MEDIA_MARKET, rows["dma_code"])
    if county_lists:
        by_county = rows[COUNTY].join(_county_markets(county_lists), on=COUNTY)
        return _named(MEDIA_MARKET, by_county["dma_code"])
    return _named("state", rows[STATE])


def is_media_market(regions: pd.Series) -> pd.Series:
    """Whether each region is a media market, rather than a state that stands in for one."""
    return regions.str.startswith(MEDIA_MARKET, na=False)


def _named(kind: str, codes: pd.Series) -> pd.Series:
    names = f"{kind} " + codes.astype("Int64").astype("str")
    return names.where(codes > 0)


def _county_markets(paths: Sequence[str]) -> pd.Series:
    """The media market of most of a county's rows, in the last of the files that has any."""
    text = "SELECT fips_state_code, fips_county_code, dma_code, count(*) AS listed FROM file GROUP BY ALL"
    types = dict.fromkeys(WHEREABOUTS, "DOUBLE")
    files = [TextFile(path, types).frame(text).assign(file=number) for number, path in enumerate(paths)]
    rows = pd.concat(files).dropna()
    return rows.sort_values(["file", "listed", "dma_code"]).groupby(COUNTY)["dma_code"].last()
