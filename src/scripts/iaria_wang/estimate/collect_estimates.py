"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, params, read, write
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.summaries import (
    SkippedFit,
    diagnostics_table,
    estimates_table,
    wald_table,
    warnings_table,
)

markets = MarketTables.read(folder(inputs.markets))
# Raises if the chosen fit was not made.
chosen = Fit.read(inputs.chosen, markets)

fits = []
skipped = []
for path in inputs.fits:
    record = read(path)
    if "skipped" in record:
        estimator, specification = record["row"]
        skipped.append(SkippedFit(estimator, specification, reason=record["skipped"]))
    else:
        fits.append(Fit.read(path, markets))

write(
    estimates=estimates_table(fits),
    diagnostics=diagnostics_table(fits),
    warnings=warnings_table(fits, skipped),
    wald_tests=wald_table(fits, params.wald_tests),
    correlations=chosen.correlations(),
    flow=chosen.diagnostics.flow,
)
