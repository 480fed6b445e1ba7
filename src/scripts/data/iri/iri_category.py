"""Read one category's products and store sales."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.categories import category_items, weekly_totals

flow, files = Flow(wildcards.category), read(inputs.located)
items, levels = category_items(files["products"], wildcards.category, params.category, flow)
write(levels=levels)
totals = weekly_totals(files, items, [params.city, params.category["instrument_city"].upper()], ["GR"], flow)
write(totals=totals, products=items.drop(columns=["item", "pounds"]).drop_duplicates("product"), flow=flow.frame())
