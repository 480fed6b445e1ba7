"""Tabulate the demand estimates."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.application import table_3

show(table_3(read(inputs.estimates), read(inputs.diagnostics), read(inputs.warnings), read(inputs.truth)))
