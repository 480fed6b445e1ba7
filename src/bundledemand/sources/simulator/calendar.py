"""The simulated year: thirteen periods of four weeks."""

from bundledemand.sources.iri.calendar import WEEKS_PER_YEAR

WEEKS_PER_PERIOD = 4
PERIODS_PER_YEAR = WEEKS_PER_YEAR // WEEKS_PER_PERIOD
DAYS_PER_PERIOD = 7 * WEEKS_PER_PERIOD
DAYS_PER_YEAR = 7 * WEEKS_PER_YEAR
