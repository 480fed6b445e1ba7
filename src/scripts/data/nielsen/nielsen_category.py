"""Total the scanner's sales in one module."""

from bundledemand.running.job import inputs, params, read, wildcards, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.categories import category_totals

products, rows = read(inputs.products), (Files([inputs.trips]), Files([inputs.lines]), Files(inputs.sales))
write(totals=category_totals(wildcards.category, products, *rows, params.period_weeks))
products = products[products.pop("category") == wildcards.category]
write(products=products.assign(brand=products["producer"]), flow=Flow(wildcards.category).frame())
