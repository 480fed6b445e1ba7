"""Choose trips, and assign groups and markets."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.trips import market_trips
from bundledemand.storage import read_frame, write_frame

flow = Flow("trips")
trips, lines = read_frame(snakemake.input.trips), read_frame(snakemake.input.lines)
write_frame(market_trips(trips, lines, dict(snakemake.params.items()), flow), snakemake.output.trips)
write_frame(flow.frame(), snakemake.output.flow)
