"""IRI's weeks and years. A year is 52 weeks from a Monday, not a calendar year."""

FIRST_WEEK = {8: 1479, 9: 1531, 10: 1583, 11: 1635}
WEEKS_PER_YEAR = 52
MINUTES_PER_DAY = 1440


def weeks_of(year: int) -> range:
    """IRI's numbers of the weeks in one of its years."""
    return range(FIRST_WEEK[year], FIRST_WEEK[year] + WEEKS_PER_YEAR)


def span(year: int) -> str:
    """The first and last week, as file names give them."""
    weeks = weeks_of(year)
    return f"{weeks[0]}_{weeks[-1]}"
