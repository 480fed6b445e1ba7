"""Read one category's goods."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.goods import read_goods

flow = Flow(wildcards.category)
tables = read_goods(read(inputs.located), params.goods, params.cities, flow)
write(**tables._asdict(), flow=flow.frame())
