"""Test the chosen fit on held-out periods, against regressions' elasticities, and for the category as a whole."""

from bundledemand.running.job import folder, inputs, params, warn, write
from bundledemand.core.errors import NotApplicable
from bundledemand.core.storage import notices_in
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.checks import validate, without_a_fit

try:
    fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
except NotApplicable as reason:
    found = without_a_fit(str(reason))
else:
    found = validate(fit, params.baseline_shares)
write(held_out=found.held_out, elasticities=found.elasticities, category=found.category, warnings=found.warnings)
warn(notices_in(found.warnings))
