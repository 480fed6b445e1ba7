"""Run one chunk of the study of the ban's resampled interval."""

from bundledemand.running.job import draws, params, write
from bundledemand.studies.ban_coverage import replicate

write(rows=replicate(params.sizes, params.seed, draws()))
