"""Gather what the variants found, with the reason for each that does not apply."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.validation.variant_tables import Finding, variant_tables

findings = [Finding.restored(entry) for path in inputs.findings for entry in read(path)["findings"]]
findings += [Finding.not_applicable(name, reason) for name, reason in params.obstacles.items()]
tables = variant_tables(findings, params.changes)
write(robustness=tables.variants, robustness_totals=tables.totals, robustness_warnings=tables.warnings)
