"""Build the Hausman instruments."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.instruments import built_instruments
from bundledemand.markets.supplied import by_market

flow = Flow("instruments")
markets, products, shelf = map(read, (inputs.markets, inputs.products, inputs.shelf))
if (given := read(inputs.supplied)) is not None:
    given = by_market(given, "instruments", markets["market"], products["product"], params.period_weeks, flow)
table = built_instruments(markets, products, shelf, params.cities, params.instruments, flow, given)
write(instruments=table, flow=flow.frame())
