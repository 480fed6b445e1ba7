"""Build the Hausman instruments."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.flow import Flow
from bundledemand.markets.instruments import built_instruments

flow = Flow("instruments")
markets, products, shelf = map(read, (inputs.markets, inputs.products, inputs.shelf))
table = built_instruments(markets, products, shelf, params.cities, params.instruments, flow)
write(instruments=table, flow=flow.frame())
