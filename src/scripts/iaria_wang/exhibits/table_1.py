"""Describe the sample."""

from bundledemand.running.job import folder, inputs, show
from bundledemand.core.engine import Files
from bundledemand.exhibits.iaria_wang.descriptives import table_1
from bundledemand.markets.tables import MarketTables

trips_and_lines = [Files([path]) for path in inputs.panel]
show(table_1(MarketTables.read(folder(inputs.markets)), *trips_and_lines))
