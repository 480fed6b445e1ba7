"""Read a user's trips and purchase lines."""

from bundledemand.running.job import params, write
from bundledemand.flow import Flow
from bundledemand.markets.prices import sales_from_lines
from bundledemand.sources.own import read_scanner_tables

flow = Flow("source")
products, trips, lines = read_scanner_tables(params.folder, flow)
write(products=products, trips=trips, lines=lines, sales=sales_from_lines(trips, lines), flow=flow.frame())
