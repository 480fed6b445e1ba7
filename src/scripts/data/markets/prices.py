"""Price each offer in each market."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.markets.supplied import by_market, with_supplied_prices

flow, offers, markets = Flow("prices"), read(inputs.offers), read(inputs.markets)
recipe = recipes(offers, Files([inputs.lines]), params.unit_litres)
table = price_table(markets, offers, recipe, read(inputs.shelf), params.store_files, flow, params.cities)
if inputs.supplied:
    given = by_market(read(inputs.supplied), "prices", markets["market"], offers["product"], params.period_weeks, flow)
    table = with_supplied_prices(table, given, offers)
write(prices=table, flow=flow.frame())
