"""Run one chunk of the replications."""

from bundledemand.running.job import draws, params, write
from bundledemand.studies.complements_coverage import replicate

write(rows=replicate(params.markets, params.seed, draws()))
