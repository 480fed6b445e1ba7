"""Tabulate the demand estimates."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.estimates import table_3

chosen = read(inputs.fit)["estimator"]
show(table_3(read(inputs.estimates), read(inputs.diagnostics), read(inputs.warnings), read(inputs.truth), chosen))
