"""Run one chunk of the study of the ban's resampled interval."""

from _job import draws, snakemake
from bundledemand.storage import write_frame
from bundledemand.studies.ban_coverage import replicate

write_frame(replicate(snakemake.params.sizes, snakemake.params.seed, draws()), snakemake.output.rows)
