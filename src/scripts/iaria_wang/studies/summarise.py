"""Summarise a study's replications."""

from importlib import import_module

from bundledemand.running.job import inputs, params, read, rule, write

MODULES = {"appendix_f": "choice_sets", "random_coefficient": "heterogeneity"}

if inputs.kept:
    write(summary=read(inputs.kept))
else:
    study = rule.removeprefix("summarise_")
    summarise = import_module(f"bundledemand.studies.{MODULES.get(study, study)}").summarise
    write(summary=summarise(read(inputs.chunks), *[params.seed] * (study == "appendix_f")))
