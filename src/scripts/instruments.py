"""Build the Hausman instruments."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.instruments import built_instruments
from bundledemand.storage import read_frame, write_frame

flow = Flow("instruments")
markets, products, shelf = (read_frame(snakemake.input[name]) for name in ("markets", "products", "shelf"))
table = built_instruments(markets, products, shelf, snakemake.params.cities, snakemake.params.instruments, flow)
write_frame(table, snakemake.output.instruments)
write_frame(flow.frame(), snakemake.output.flow)
