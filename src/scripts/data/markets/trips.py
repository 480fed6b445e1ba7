"""Choose trips, and assign groups and markets."""

from bundledemand.running.job import inputs, params, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.markets.trips import market_trips

flow = Flow("trips")
write(trips=market_trips(Files([inputs.trips]), Files([inputs.lines]), params.settings, flow), flow=flow.frame())
