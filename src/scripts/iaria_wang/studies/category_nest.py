"""Run one chunk of the study of the category nest."""

from bundledemand.running.job import draws, params, write
from bundledemand.studies.category_nest import replicate

write(rows=replicate(params.stores, params.trips, params.seed, draws()))
