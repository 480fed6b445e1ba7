"""Total one year's weekly sales."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.sales import year_of_sales

flow, files = Flow("store sales"), read(inputs.located)["years"][wildcards.year]
sites, brands, items = map(read, inputs.known)
sales = year_of_sales(files, int(wildcards.year), Files([inputs.purchases]), sites, brands, items, params.markets, flow)
write(sales=sales, flow=flow.frame())
