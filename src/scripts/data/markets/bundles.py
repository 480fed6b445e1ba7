"""Round purchases up to units."""

from bundledemand.running.job import inputs, params, write
from bundledemand.core.engine import Files
from bundledemand.markets.bundles import discretize

write(offers=discretize(Files([inputs.trips]), Files([inputs.lines]), params.unit_litres))
