"""Gather the fits into flat tables."""

from pathlib import Path

from _job import snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.summaries import diagnostics_table, estimates_table, warnings_table
from bundledemand.storage import read_record, write_csv, write_frame

markets = MarketTables.read(Path(snakemake.input.markets[0]).parent)
# Raises if the chosen fit was not made.
chosen = Fit.read(snakemake.input.chosen, markets)
records = {path: read_record(path) for path in snakemake.input.fits}
fits = [Fit.read(path, markets) for path, record in records.items() if "skipped" not in record]
skipped = [(*record["row"], record["skipped"]) for record in records.values() if "skipped" in record]
write_csv(estimates_table(fits), snakemake.output.estimates)
write_csv(diagnostics_table(fits), snakemake.output.diagnostics)
write_csv(warnings_table(fits, skipped), snakemake.output.warnings)
write_frame(chosen.diagnostics.flow, snakemake.output.flow)
