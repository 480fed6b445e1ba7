"""Tabulate bias and coverage."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.studies import coverage_table

show(coverage_table(read(inputs.summary)))
