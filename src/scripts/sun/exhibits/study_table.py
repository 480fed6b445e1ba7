"""Make Table 3 or 4."""

from bundledemand.running.job import inputs, read, show, wildcards
from bundledemand.exhibits.sun.studies import rmse_table

published = read(inputs.published)[f"sun_table_{wildcards.number}"]
show(rmse_table(int(wildcards.number), read(inputs.trials), published))
