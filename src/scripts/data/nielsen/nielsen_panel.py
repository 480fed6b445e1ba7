"""Read one year of the panel."""

from bundledemand.running.job import inputs, outputs, params, read, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.panel import read_year

flow = Flow("panel")
files = read(inputs.located)["years"][wildcards.year]
tables = read_year(files, int(wildcards.year), params.modules, outputs.trips, flow)
write(**tables._asdict(), flow=flow.frame())
