"""Show the predictive check, or the specifications side by side."""

from bundledemand.running.job import inputs, read, rule, show
from bundledemand.exhibits.sun.checks import alternatives_table, check_table

make_table = check_table if rule == "sun_check" else alternatives_table
show(make_table(read(inputs.table)))
