"""Size the scanner's markets from the panel."""

from bundledemand.running.job import inputs, params, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.categories import population

rows = Files([inputs.trips]), Files([inputs.lines]), [Files([path]) for path in inputs.sales]
households, people = population(*rows, params.period_weeks, Flow("households"))
write(households=households, people=people)
