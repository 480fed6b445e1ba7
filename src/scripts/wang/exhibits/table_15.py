"""Tabulate the inverse's times."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.studies import table_15

show(table_15(read(inputs.times)))
