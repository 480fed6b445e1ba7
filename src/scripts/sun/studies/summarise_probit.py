"""Gather the trials."""

from bundledemand.running.job import inputs, kept_or, params, read, write
from bundledemand.studies.probit_truth_noise import with_truth_variance

write(summary=kept_or(lambda: with_truth_variance(read(inputs.chunks), params.seed)))
