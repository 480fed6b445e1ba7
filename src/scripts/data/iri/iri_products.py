"""Define products and producers."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.sources.iri.products import soft_drink_items

flow = Flow("products")
items = soft_drink_items(read(inputs.located)["products"], params.producers, flow, params.column)
write(barcodes=items, products=items[["product", "producer"]].drop_duplicates(), flow=flow.frame())
