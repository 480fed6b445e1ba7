"""Gather the trials."""

from bundledemand.running.job import inputs, params, read, write

if inputs.kept:
    write(summary=read(inputs.kept))
else:
    from bundledemand.studies.probit_truth_noise import with_truth_variance

    write(summary=with_truth_variance(read(inputs.chunks), params.seed))
