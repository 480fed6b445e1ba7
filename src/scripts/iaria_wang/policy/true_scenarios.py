"""Solve every scenario at the simulator's parameters."""

from bundledemand.running.job import folder, inputs, params, read, write
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.scenario import Scenario

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
truth = read(inputs.truth)
scenarios = {name: Scenario(**fields) for name, fields in params.scenarios.items()}
# The simulator has one λ, whichever nests the fit gives their own. It has no category nest.
values = {name: ({"mu": 1} | truth).get(name, 0) for name in fit.parameters.index}
values |= dict.fromkeys(fit.nesting.index, truth["lambda"])
analysis = Analysis(fit, scenarios, params.market, values, params.baseline_shares, params.conduct)
write(summary=analysis.summary())
