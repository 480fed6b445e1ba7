"""Total the Complete Journey's purchases in one category."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.trips import period_of
from bundledemand.sources.complete_journey import lines_of, load, trips_of
from bundledemand.sources.journey_breakfast import breakfast_items, period_totals
from bundledemand.storage import write_frame

flow = Flow(snakemake.wildcards.category)
transactions, products, demographics = load(flow)
trips = trips_of(transactions, demographics, snakemake.params.store_pools, flow)
trips["period"] = period_of(trips["week"], snakemake.params.period_weeks)
items = breakfast_items(products, snakemake.wildcards.category)
write_frame(period_totals(lines_of(transactions, items, trips, flow), trips, flow), snakemake.output.totals)
write_frame(items.drop(columns=["item", "pounds"]).drop_duplicates("product"), snakemake.output.products)
write_frame(flow.frame(), snakemake.output.flow)
