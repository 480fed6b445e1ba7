"""Run one experiment of Tables 1 and 2."""

from bundledemand.running.job import params, wildcards, write
from bundledemand.studies.synergy_bias import run_experiment

write(changes=run_experiment(wildcards.experiment, params.markets, params.seed))
