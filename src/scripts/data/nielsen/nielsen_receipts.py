"""Choose the stores and products, and join the years."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.engine import Files
from bundledemand.flow import Flow
from bundledemand.sources.nielsen.combine import combine
from bundledemand.sources.nielsen.panel import Year

flow, found = Flow("receipts"), read(inputs.files)
for text in found["warnings"]:
    flow.warn(text)
years = {
    int(year): Year(*(read(inputs[name][number]) for name in Year._fields))
    for number, year in enumerate(found["years"])
}
settings = params.settings | {"nielsen_producers": next(iter(inputs.owners), None)}
write(**combine(years, Files(inputs.trips), settings, flow)._asdict(), flow=flow.frame())
