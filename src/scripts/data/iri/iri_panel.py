"""Read the panel's trips and purchases."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.reader import trips_and_lines

flow = Flow("panel")
trips, lines = trips_and_lines(read(inputs.located), read(inputs.barcodes), params.cities, params.outlets, flow)
write(trips=trips, lines=lines, flow=flow.frame())
