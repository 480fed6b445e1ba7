"""Solve the reported settings, and the variants that keep their market tables."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.robustness import Variant, on_reported_markets
from bundledemand.validation.variant_scenarios import Questions

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
variants = [Variant(**fields) for fields in params.variants]
findings = on_reported_markets(fit, variants, Questions(**params.questions))
write(findings={"findings": [finding.stored() for finding in findings]})
