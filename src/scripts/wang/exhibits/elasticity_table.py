"""Make one of the elasticity tables."""

from bundledemand.running.job import inputs, read, show, wildcards
from bundledemand.exhibits.wang.application import elasticity_table

show(elasticity_table(int(wildcards.number), read(inputs.elasticities), read(inputs.warnings)))
