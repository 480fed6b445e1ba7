"""Make Table 9 or 10."""

from bundledemand.running.job import inputs, params, read, show, wildcards
from bundledemand.exhibits.wang.application import product_table

show(product_table(int(wildcards.number), read(inputs.shares), params.attributes))
