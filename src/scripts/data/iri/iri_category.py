"""Read one category's products and store sales."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.categories import category_items, weekly_totals
from bundledemand.sources.shared import category_products

flow = Flow(wildcards.category)
files = read(inputs.located)
items, levels = category_items(files["products"], wildcards.category, params.category, flow)
write(levels=levels)
cities = [params.city, params.category["instrument_city"].upper()]
totals = weekly_totals(files, items, cities, ["GR"], flow)
write(totals=totals, products=category_products(items), flow=flow.frame())
