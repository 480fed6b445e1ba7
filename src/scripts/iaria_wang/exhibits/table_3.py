"""Tabulate the demand estimates."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.estimates import table_3

chosen = read(inputs.fit)["estimator"]
estimates = read(inputs.estimates)
tests = read(inputs.wald_tests)
show(table_3(estimates, read(inputs.diagnostics), read(inputs.warnings), read(inputs.truth), chosen, tests))
