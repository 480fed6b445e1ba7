"""Make Table 1 or 2."""

from bundledemand.running.job import inputs, read, show, wildcards
from bundledemand.exhibits.wang.studies import counterfactual_table

published = read(inputs.published)[f"wang_table_{wildcards.number}"]
show(counterfactual_table(int(wildcards.number), read(inputs.changes), published))
