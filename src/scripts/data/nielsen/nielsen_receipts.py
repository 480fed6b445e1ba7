"""Choose the stores and products, and join the years."""

from bundledemand.running.job import inputs, params, read, warn, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.combine import combine
from bundledemand.sources.nielsen.panel import Year

flow = Flow("receipts")
warn(params.warnings)
years = {year: Year(*(read(inputs[name][number]) for name in Year._fields)) for number, year in enumerate(params.years)}
settings = params.settings | {"nielsen_producers": next(iter(inputs.owners), None)}
write(**combine(years, Files(inputs.trips), settings, flow)._asdict(), flow=flow.frame())
