"""Summarise the study's replications."""

from _job import snakemake
from bundledemand.storage import read_frames, write_csv
from bundledemand.studies.ban_coverage import summarise

write_csv(summarise(read_frames(snakemake.input.chunks)), snakemake.output.summary)
