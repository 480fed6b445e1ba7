"""Test the chosen fit on held-out periods, and against a regression's elasticities."""

from bundledemand.running.job import folder, inputs, params, warn, write
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.checks import validate

found = validate(Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets))), params.baseline_shares)
write(**found._asdict())
warn(found.warnings["warning"])
