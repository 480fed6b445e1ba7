"""Estimate the Complete Journey's demand and ban under each alternative choice."""

from _job import snakemake
from bundledemand.storage import write_csv
from bundledemand.validation.robustness import robustness

write_csv(robustness(snakemake.params.settings, snakemake.params.variants), snakemake.output.variants)
