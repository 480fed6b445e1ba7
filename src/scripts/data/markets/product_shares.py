"""Turn sales into product-level shares."""

import pandas as pd

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.product_shares import category_shares, possible_markets

flow = Flow("shares")
people = read(inputs.people)
parts = []
for name, totals, products in zip(params.categories, inputs.totals, inputs.products, strict=True):
    category = params.categories[name]
    largest = category["products"]
    parts.append(category_shares(read(totals), read(products), people, name, largest, category["per_capita"], flow))
shares = possible_markets(pd.concat(parts, ignore_index=True), flow)
write(shares=shares, flow=flow.frame())
