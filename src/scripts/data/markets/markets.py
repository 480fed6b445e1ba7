"""Count trips and bundles by market and group."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.markets.bundles import count_markets, product_table
from bundledemand.sources.own.sugar import with_sugar

flow, offers, products = Flow("markets"), read(inputs.offers), read(inputs.products)
markets, purchases = count_markets(Files([inputs.trips]), offers, flow)
products = flow.drop(products, ~products["product"].isin(offers["product"].unique()), "products", "never bought")
if inputs.sugar:
    products = with_sugar(products, inputs.sugar[0])
write(products=product_table(products, params.unit_litres), markets=markets, purchases=purchases, flow=flow.frame())
