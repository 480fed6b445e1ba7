"""Summarise a study's replications."""

from importlib import import_module

from bundledemand.running.job import inputs, kept_or, params, read, rule, write

MODULES = {"appendix_f": "choice_sets", "random_coefficient": "heterogeneity"}

study = rule.removeprefix("summarise_")
module = f"bundledemand.studies.{MODULES.get(study, study)}"
# Only Appendix F's summary draws random numbers, for its bands.
options = {"seed": params.seed} if study == "appendix_f" else {}
write(summary=kept_or(lambda: import_module(module).summarise(read(inputs.chunks), **options)))
