"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, read, write
from bundledemand.core.notices import heard
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.summaries import diagnostics_table, estimates_table, warnings_table

markets = MarketTables.read(folder(inputs.markets))
# Raises if the chosen fit was not made.
chosen = Fit.read(inputs.chosen, markets)
records = {path: read(path) for path in inputs.fits}
fits = [Fit.read(path, markets) for path, record in records.items() if "skipped" not in record]
skipped = [(*record["row"], record["skipped"]) for record in records.values() if "skipped" in record]
write(estimates=estimates_table(fits), diagnostics=diagnostics_table(fits))
write(warnings=warnings_table(fits, skipped, heard()), flow=chosen.diagnostics.flow)
