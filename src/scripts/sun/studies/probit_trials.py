"""Run one chunk of the trials."""

from bundledemand.running.job import draws, params, wildcards, write
from bundledemand.probit.specification import ChainLength
from bundledemand.studies.probit_recovery import replicate

model = wildcards.variant.replace("_", " ")
households = int(wildcards.households)
periods = int(wildcards.periods)
write(rows=replicate(model, households, periods, ChainLength(**params.length), params.seed, draws()))
