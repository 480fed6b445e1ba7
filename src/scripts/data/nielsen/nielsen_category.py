"""Total the scanner's sales in one module."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.categories import category_totals, products_of

name = wildcards.category
products = read(inputs.products)
totals = category_totals(
    name, products, Files([inputs.trips]), Files([inputs.lines]), Files(inputs.sales), params.period_weeks
)
write(totals=totals, products=products_of(name, products), flow=Flow(name).frame())
