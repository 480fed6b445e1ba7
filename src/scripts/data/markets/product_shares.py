"""Turn sales into product-level shares."""

import pandas as pd

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.product_shares import category_shares, possible_markets

flow, people = Flow("shares"), read(inputs.people)
parts = [
    category_shares(read(totals), read(products), people, name, category["products"], category["per_capita"], flow)
    for (name, category), totals, products in zip(
        params.categories.items(), inputs.totals, inputs.products, strict=True
    )
]
write(shares=possible_markets(pd.concat(parts, ignore_index=True), flow), flow=flow.frame())
