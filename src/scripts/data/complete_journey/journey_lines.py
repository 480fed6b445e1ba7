"""Read the trips, and one category's purchases and promotions."""

from bundledemand.running.job import params, write
from bundledemand.core.flow import Flow
from bundledemand.markets.prices import sales_from_lines
from bundledemand.sources.complete_journey.baskets import lines_of, load, trips_of
from bundledemand.sources.complete_journey.category import category_items
from bundledemand.sources.complete_journey.promotions import pooled_promotions, read_promotions

flow = Flow("source")
transactions, products, demographics = load(flow)
items = category_items(params.category, products, transactions, flow, params.implausible_packs)
trips = trips_of(transactions, demographics, params.store_pools, flow)
lines = lines_of(transactions, items, trips, flow)
write(products=items[["product", "producer"]].drop_duplicates(), trips=trips, lines=lines, flow=flow.frame())
by_site = read_promotions(items["item"])
write(sales=sales_from_lines(trips, lines), promotions=pooled_promotions(by_site, trips, lines), by_site=by_site)
