"""Build the market tables with other settings, and solve the variants that share them."""

from bundledemand.running.job import inputs, params, write
from bundledemand.validation.robustness import Variant, on_other_markets
from bundledemand.validation.variant_markets import StoredMarkets
from bundledemand.validation.variant_scenarios import Questions

files = {name: [paths] if isinstance(paths, str) else list(paths) for name, paths in inputs.items()}
stored = StoredMarkets(files, params.settings, params.store_files)
variants = [Variant(**fields) for fields in params.variants]
findings = on_other_markets(stored, params.changes, variants, Questions(**params.questions))
write(findings={"findings": [finding.stored() for finding in findings]})
