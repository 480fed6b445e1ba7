"""Read one year's store sales."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.reader import year_of_sales

flow = Flow("store sales")
cities = {*params.cities, *params.cities.values()}
sales = year_of_sales(read(inputs.located), int(wildcards.year), read(inputs.barcodes), cities, params.outlets, flow)
write(sales=sales, flow=flow.frame())
