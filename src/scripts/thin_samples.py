"""Run one chunk of the thin-sample study."""

from _job import draws, snakemake
from bundledemand.storage import write_frame
from bundledemand.studies.thin_samples import replicate

design = snakemake.wildcards.design
write_frame(
    replicate(
        design, snakemake.params.stores, snakemake.params.trips, snakemake.params.seed, draws(), snakemake.params.thick
    ),
    snakemake.output.rows,
)
