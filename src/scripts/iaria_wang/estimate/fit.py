"""Fit one specification by the estimator that the rule is named after, or record why that cannot be done."""

from bundledemand.running.job import folder, inputs, note, outputs, params, rule, warn, wildcards, write
from bundledemand.core.errors import NotApplicable
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.specification import Specification

try:
    fit = estimate(rule, MarketTables.read(folder(inputs.markets)), Specification(**params.specification))
except NotApplicable as reason:
    write(fit={"skipped": f"Not estimated. {reason}", "row": [rule, wildcards.specification]})
    warn([f"Not estimated. {reason}"])
else:
    note(fit, fit.robust_intervals)
    fit.write(outputs.fit)
    warn(fit.warnings)
