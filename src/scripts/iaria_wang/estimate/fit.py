"""Fit one specification by the estimator that the rule is named after, or record why that cannot be done."""

from bundledemand.running.job import folder, inputs, note, outputs, params, rule, warn, wildcards, write
from bundledemand.core.errors import NotApplicable
from bundledemand.econometrics.traps import NOT_ESTIMATED
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.specification import Specification

try:
    markets = MarketTables.read(folder(inputs.markets))
    fit = estimate(rule, markets, Specification(**params.specification))
except NotApplicable as reason:
    notice = NOT_ESTIMATED(f"Not estimated. {reason}")
    write(fit={"skipped": str(notice), "row": [rule, wildcards.specification]})
    warn([notice])
else:
    note(fit, fit.robust_intervals)
    fit.write(outputs.fit)
    warn(fit.warnings)
