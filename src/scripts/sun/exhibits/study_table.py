"""Make Table 3 or 4."""

from bundledemand.running.job import inputs, params, read, show, wildcards
from bundledemand.exhibits.sun.studies import rmse_table
from bundledemand.studies.probit_truth_noise import with_truth_variance

published = read(inputs.published)[f"sun_table_{wildcards.number}"]
show(rmse_table(int(wildcards.number), with_truth_variance(read(inputs.chunks), params.seed), published))
