"""Run one chunk of Appendix F's replications."""

from bundledemand.running.job import draws, params, wildcards, write
from bundledemand.studies.choice_sets import replicate

write(rows=replicate(int(wildcards.dimension), int(wildcards.markets), params.reading, params.seed, draws()))
