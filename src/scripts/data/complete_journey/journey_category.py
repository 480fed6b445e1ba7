"""Total the purchases in one category."""

from bundledemand.running.job import params, wildcards, write
from bundledemand.flow import Flow
from bundledemand.markets.trips import period_of
from bundledemand.sources.complete_journey import lines_of, load, trips_of
from bundledemand.sources.journey_breakfast import breakfast_items, period_totals

flow = Flow(wildcards.category)
transactions, products, demographics = load(flow)
trips = trips_of(transactions, demographics, params.store_pools, flow)
trips["period"] = period_of(trips["week"], params.period_weeks)
items = breakfast_items(products, wildcards.category)
totals = period_totals(lines_of(transactions, items, trips, flow, "pounds"), trips, flow)
write(totals=totals, products=items.drop(columns=["item", "pounds"]).drop_duplicates("product"), flow=flow.frame())
