"""Round purchases up to units."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.markets.bundles import discretize

write(offers=discretize(read(inputs.trips), read(inputs.lines), params.unit_litres))
