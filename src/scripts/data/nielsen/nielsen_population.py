"""Size the scanner's markets from the panel."""

from bundledemand.running.job import inputs, params, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.categories import population

trips = Files([inputs.trips])
lines = Files([inputs.lines])
sales = [Files([path]) for path in inputs.sales]
households, people = population(trips, lines, sales, params.period_weeks, Flow("households"))
write(households=households, people=people)
