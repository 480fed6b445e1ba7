"""Price each offer in each market."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.flow import Flow
from bundledemand.markets.offer_prices import price_table, recipes

flow, offers = Flow("prices"), read(inputs.offers)
recipe = recipes(offers, read(inputs.lines), params.unit_litres)
table = price_table(read(inputs.markets), offers, recipe, read(inputs.shelf), params.store_files, flow, params.cities)
write(prices=table, flow=flow.frame())
