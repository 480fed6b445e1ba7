"""Choose the stores and products, and join the years."""

from bundledemand.running.job import inputs, params, read, warn, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.combine import combine
from bundledemand.sources.nielsen.panel import Year

flow = Flow("receipts")
warn(params.warnings)
years = {}
for number, year in enumerate(params.years):
    tables = {name: read(inputs[name][number]) for name in Year._fields}
    years[year] = Year(**tables)
settings = params.settings | {"nielsen_producers": inputs.owners[0] if inputs.owners else None}
settings["implausible_packs"] = params.implausible_packs
receipts = combine(years, Files(inputs.trips), settings, flow)
write(**receipts._asdict(), flow=flow.frame())
