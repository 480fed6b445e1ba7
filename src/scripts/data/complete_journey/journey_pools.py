"""Deal the stores into another number of pools, and total their sales and promotions again."""

from bundledemand.running.job import inputs, read, wildcards, write
from bundledemand.markets.prices import sales_from_lines
from bundledemand.sources.complete_journey.baskets import in_pools
from bundledemand.sources.complete_journey.promotions import pooled_promotions

trips = in_pools(read(inputs.trips), int(wildcards.pools))
lines = read(inputs.lines)
promotions = pooled_promotions(read(inputs.by_site), trips, lines)
write(trips=trips, sales=sales_from_lines(trips, lines), promotions=promotions)
