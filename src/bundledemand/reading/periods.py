"""The order of time among periods, from their names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Ints
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.reading.dates import date_readings

# In English, German, French, Spanish, Italian, Dutch and Portuguese. Three or more of a name's first letters will do.
MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# The words that may stand before a number, from the longest span of time to the shortest.
SPANS = ("y fy yr year", "h half", "q qtr quarter", "m month", "w wk kw week", "d day")
YEAR = 0
MONTH = 3
DAY = 5
# Stands for a month's name among the words of a period.
NAMED_MONTH = "MONTH"

UNKNOWN_ORDER = NoticeKind("unknown_period_order", Severity.NOTE, "the periods' order in time is unknown")


class PeriodOrder(NamedTuple):
    """Each row's period as a number from zero, the periods' `names` in that order, and whether it is that of time."""

    numbers: Ints
    names: list[str]
    known: bool

    def notices(self, file: str, affected: str) -> list[Notice]:
        """A warning if the order is unknown, which says what is `affected`."""
        if self.known:
            return []
        return [
            UNKNOWN_ORDER(
                f"{file}: periods such as '{self.names[0]}' and '{self.names[-1]}' do not show their order in time, "
                f"and are taken in that of the alphabet. That affects only {affected}. Write them all as numbers, or "
                "as dates such as 2024-01-31."
            )
        ]


def period_order(periods: pd.Series) -> PeriodOrder:
    """Put periods in the order of time, or else in that of the alphabet. The order of the rows plays no part.

    >>> period_order(pd.Series(["Q1 2024", "Q4 2023", "Q1 2024"])).numbers.tolist()
    [1, 0, 1]
    """
    codes, distinct = periods.astype("str").factorize(sort=True)
    names = pd.Series(distinct)
    order = np.arange(len(names)) if len(names) < 2 else _in_time(names)
    if order is None:
        return PeriodOrder(codes, names.tolist(), known=False)
    return PeriodOrder(order.argsort()[codes], names.iloc[order].tolist(), known=True)


def _in_time(names: pd.Series) -> Ints | None:
    """The order that sorts different names by time, if they show it."""
    if names.str.fullmatch("(?:0[1-9]|1[0-2])(?:19|20)[0-9]{2}").all():
        return _sorted_by([names.str[2:].astype(int), names.str[:2].astype(int)])
    numbers = pd.to_numeric(names, errors="coerce")
    if numbers.notna().all() and not _counts_after_point(names):
        return _sorted_by([numbers])
    orders = [_sorted_by([dates]) for dates in date_readings(names) if dates.notna().all()]
    if not orders:
        return _by_parts(names)
    # Whether the day or the month comes first may make no difference.
    return orders[0] if all(np.array_equal(order, orders[0]) for order in orders) else None


def _sorted_by(keys: Sequence[pd.Series | Ints]) -> Ints:
    """The first key counts most."""
    return np.lexsort([np.asarray(key) for key in reversed(keys)])


def _counts_after_point(names: pd.Series) -> bool:
    """Whether names are as `2023.9` and `2023.10`, which no program would write for fractions."""
    decimals = names.str.partition(".")[2]
    return bool(decimals.str.len().nunique() > 1 and decimals.str.fullmatch("[1-9]0").any())


class _Parts(NamedTuple):
    """The `numbers` in a name, and the `words` before each and after the last."""

    words: tuple[str, ...]
    numbers: list[int]


def _month_of(word: str) -> int | None:
    found = [
        number
        for number, spellings in enumerate(MONTHS, start=1)
        if any(spelling.startswith(word) for spelling in spellings.split())
    ]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _parts(name: str) -> _Parts:
    text = "".join(letter for letter in unicodedata.normalize("NFD", name.lower()) if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text)
    # `1Q23` is `Q1 23`.
    text = re.sub(r"\b([1-4]) ?(q|h|qtr|quarter)[ '-]*(?=[0-9]{2})", r"\2\1 ", text)
    words = [""]
    numbers = []
    for token in re.findall(r"[0-9]{1,18}|[^\W\d_]+", text):
        if token.isdecimal():
            numbers.append(int(token))
            words.append("")
        elif month := _month_of(token):
            numbers.append(month)
            words[-1] = NAMED_MONTH
            words.append("")
        else:
            words[-1] += f" {token}"
    return _Parts(tuple(words), numbers)


def _by_parts(names: pd.Series) -> Ints | None:
    """The order of names that differ only in their numbers and months, such as `2023-W5` or `Jan 2023`."""
    parts = [_parts(name) for name in names]
    words = parts[0].words
    if any(part.words != words for part in parts) or not parts[0].numbers:
        return None
    columns = list(np.array([part.numbers for part in parts]).T)
    if _are_years(columns[0]) and NAMED_MONTH not in words:
        return _sorted_by(columns)
    spans = [_span(word, column) for word, column in zip(words, columns, strict=False)]
    if spans.count(None) == 1:
        place = spans.index(None)
        spans[place] = _span_of_bare(columns[place], spans)

    varying = [place for place, column in enumerate(columns) if np.ptp(column) > 0]
    by_span = {span: columns[place] for place in varying if (span := spans[place]) is not None}
    if NAMED_MONTH in words and YEAR not in spans and MONTH in by_span:
        by_span[MONTH] = _months_from_start(by_span[MONTH])
    if varying and len(by_span) == len(varying):
        return _sorted_by([by_span[span] for span in sorted(by_span)])
    return _sorted_by([columns[varying[0]]]) if len(varying) == 1 else None


def _are_years(numbers: Ints) -> bool:
    is_year: Flags = (numbers >= 1900) & (numbers <= 2100)
    return bool(is_year.all())


def _span(words: str, numbers: Ints) -> int | None:
    """The place in `SPANS` of what the numbers count, if they or the words before them tell."""
    if words == NAMED_MONTH:
        return MONTH
    if _are_years(numbers):
        return YEAR
    last_word = words.rpartition(" ")[2]
    return next((span for span, spellings in enumerate(SPANS) if last_word in spellings.split()), None)


def _span_of_bare(numbers: Ints, others: Sequence[int | None]) -> int:
    """What the one number without a word counts. In `Jan 23` it is the year, unless the numbers look like days."""
    if YEAR in others:
        return DAY
    if MONTH not in others:
        return YEAR
    distinct = np.unique(numbers)
    follow_on = np.ptp(distinct) == len(distinct) - 1
    as_in_a_month = distinct[0] == 1 and 28 <= distinct[-1] <= 31
    return YEAR if distinct[-1] > 31 or (follow_on and not as_in_a_month) else DAY


def _months_from_start(months: Ints) -> Ints:
    """Months without a year start after their longest break, so that November may come before January."""
    distinct = np.unique(months)
    breaks = np.diff(distinct, prepend=distinct[-1] - 12)
    return (months - distinct[breaks.argmax()]) % 12
