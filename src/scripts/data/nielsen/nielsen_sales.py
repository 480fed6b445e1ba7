"""Total one year's weekly sales."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.sales import PanelTables, year_of_sales

flow = Flow("store sales")
files = read(inputs.located)["years"][wildcards.year]
sites, brands, barcodes = map(read, inputs.known)
panel = PanelTables(Files([inputs.purchases]), sites, brands, barcodes)
sales = year_of_sales(files, int(wildcards.year), panel, params.markets, flow)
write(sales=sales, flow=flow.frame())
