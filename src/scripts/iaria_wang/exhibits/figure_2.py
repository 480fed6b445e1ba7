"""Draw the units per purchase."""

from bundledemand.running.job import folder, inputs, show
from bundledemand.exhibits.iaria_wang.descriptives import figure_2
from bundledemand.markets.tables import MarketTables

show(figure_2(MarketTables.read(folder(inputs.markets))))
