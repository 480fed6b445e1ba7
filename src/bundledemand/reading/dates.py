"""Dates, in the spellings that spreadsheets and statistics packages write."""

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import NoticeKind, Severity, tell

_TIME = r"(?i)[T ,]+[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)? ?(?:[AP]M)? ?(?:Z|UTC|[-+][0-9:]{4,5})?$"
_IN_UTC = r"(?i):[0-9.]+ ?(?:Z|UTC|\+00:?00)$"
# Separators have become blanks. A two-digit year is taken to come last.
_DAY_AND_MONTH = ("%m %d ", "%d %m ", "%d %b ", "%d %B ", "%b %d ", "%B %d ", "%d%b")
FORMATS = ["%Y %m %d", "%Y%m%d"] + [start + year for year in ("%Y", "%y") for start in _DAY_AND_MONTH]
EXCEL_DAY_ZERO = "1899-12-30"

UTC_TIMES = NoticeKind("utc_times", Severity.NOTE, "days are those of UTC")


def date_readings(values: pd.Series) -> list[pd.Series]:
    """The values as days, in each spelling that they might have. One that does not fit the spelling is missing."""
    days = values.str.replace(_TIME, "", regex=True)
    text = days.str.replace(r"[-/., ]+", " ", regex=True).str.strip()
    if text.str.fullmatch("[0-9]{5}").all():
        return [pd.to_datetime(text.astype(int), unit="D", origin=EXCEL_DAY_ZERO)]
    readings = [pd.to_datetime(text, format=spelling, errors="coerce") for spelling in FORMATS]
    return [dates.where(dates.dt.year > 1900) for dates in readings]


def read_dates(column: pd.Series, file: str, quietly: bool = False) -> pd.Series:
    """Calendar days, from a column with one spelling throughout. Times in UTC give a notice, unless read `quietly`."""
    spellings = column.unique()
    values = pd.Series(spellings, index=spellings)
    has_utc_times = values.str.contains(_IN_UTC).any() and not values.str.contains("00:00:00").all()
    if has_utc_times and not quietly:
        advice = "Give local dates if they differ."
        tell(UTC_TIMES(f"{file} gives times in UTC, and each is read as its day there. {advice}"))
    readings = date_readings(values)
    best = max(readings, key=pd.Series.count)

    def place(wrong: pd.Series) -> str:
        value = wrong.idxmax()
        return f"{file}, row {(column == value).idxmax()}: {column.name} is '{value}'"

    if best.isna().any():
        raise InputError(
            f"{place(best.isna())}, which is no date, or not spelt like the others. Write dates as 2024-01-31."
        )
    for other in readings:
        if other.notna().all() and (other != best).any():
            raise InputError(
                f"{place(other != best)}, and no date shows whether the day or the month comes first. Write dates "
                "as 2024-01-31."
            )
    return column.map(best)
