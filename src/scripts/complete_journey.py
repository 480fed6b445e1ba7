"""Read the Complete Journey's soft drinks."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.prices import sales_from_lines
from bundledemand.sources.complete_journey import lines_of, load, soft_drink_items, trips_of
from bundledemand.sources.journey_promotions import pooled_promotions, read_promotions
from bundledemand.storage import write_frame

flow = Flow("source")
transactions, products, demographics = load(flow)
items = soft_drink_items(products, transactions, flow)
trips = trips_of(transactions, demographics, snakemake.params.store_pools, flow)
lines = lines_of(transactions, items, trips, flow)
write_frame(items[["product", "producer"]].drop_duplicates(), snakemake.output.products)
write_frame(trips, snakemake.output.trips)
write_frame(lines, snakemake.output.lines)
write_frame(sales_from_lines(trips, lines), snakemake.output.sales)
write_frame(pooled_promotions(read_promotions(items["item"]), trips, lines), snakemake.output.promotions)
write_frame(flow.frame(), snakemake.output.flow)
