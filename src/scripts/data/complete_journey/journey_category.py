"""Count the trips that buy each product of one category."""

from bundledemand.running.job import params, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey import breakfast
from bundledemand.sources.complete_journey.soft_drinks import lines_of, load, trips_of

flow, category = Flow(wildcards.category), params.categories[wildcards.category]
transactions, products, demographics = load(flow)
trips = trips_of(transactions, demographics, breakfast.STORE_POOLS, flow).eval("period = week")
items = breakfast.breakfast_items(products, transactions, wildcards.category, flow)
lines = breakfast.largest_products(lines_of(transactions, items, trips, flow, "pounds"), category["products"], flow)
totals = breakfast.period_totals(lines, trips, flow)
# Shares are pounds over people times per_capita, which here is buyers over trips.
totals["pounds"] = totals.pop("buyers") * category["per_capita"]
totals = totals.assign(
    dollars=totals["pounds"] * totals.pop("price"), season=(totals["period"] - 1) // breakfast.WEEKS_PER_SEASON
)
write(totals=totals, products=items.drop(columns=["item", "pounds"]).drop_duplicates("product"), flow=flow.frame())
write(buyers=lines[["trip"]].drop_duplicates())
