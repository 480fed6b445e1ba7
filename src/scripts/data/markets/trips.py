"""Choose trips, and assign groups and markets."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.flow import Flow
from bundledemand.markets.trips import market_trips

flow = Flow("trips")
write(trips=market_trips(read(inputs.trips), read(inputs.lines), params.settings, flow), flow=flow.frame())
