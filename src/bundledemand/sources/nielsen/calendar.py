"""The weeks of the panel and the scanner, and those that a year's files can hold."""

from datetime import date

# Weeks run from Sunday, as the scanner's do. This is the first day of week 0.
ORIGIN = date(1999, 12, 26)
WEEK = f"floor((({{}}) - DATE '{ORIGIN}') / 7)::INTEGER"


def weeks_near(year: int) -> range:
    """The weeks of a year and of the months on either side, since a year's files begin and end near New Year."""
    first = date(year - 1, 12, 1)
    last = date(year + 1, 1, 31)
    return range((first - ORIGIN).days // 7, (last - ORIGIN).days // 7 + 1)
