"""Tabulate the demand estimates."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.estimates import table_3

estimates, diagnostics, warnings = map(read, (inputs.estimates, inputs.diagnostics, inputs.warnings))
show(table_3(estimates, diagnostics, warnings, read(inputs.truth), read(inputs.fit)["estimator"]))
