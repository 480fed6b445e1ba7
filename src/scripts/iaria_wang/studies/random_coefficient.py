"""Run one chunk of the random-coefficient study."""

from bundledemand.running.job import draws, params, write
from bundledemand.studies.heterogeneity import replicate

write(rows=replicate(params.markets, params.deviations, params.seed, draws()))
