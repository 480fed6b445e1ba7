"""Price each offer in each market."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.storage import read_frame, write_frame

flow = Flow("prices")
markets, offers, lines, packs = (read_frame(snakemake.input[name]) for name in ("markets", "offers", "lines", "shelf"))
recipe = recipes(offers, lines, snakemake.params.unit_litres)
cities = snakemake.params.cities if snakemake.params.instrumented else None
table = price_table(markets, offers, recipe, packs, snakemake.params.store_files, flow, cities)
write_frame(table, snakemake.output.prices)
write_frame(flow.frame(), snakemake.output.flow)
