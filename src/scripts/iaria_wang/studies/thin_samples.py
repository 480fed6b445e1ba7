"""Run one chunk of the thin-sample study."""

from bundledemand.running.job import draws, params, wildcards, write
from bundledemand.studies.thin_samples import replicate

write(rows=replicate(wildcards.design, params.stores, params.trips, params.seed, draws(), params.thick))
