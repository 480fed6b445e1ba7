"""Make one of the tables of posterior results."""

from bundledemand.running.job import inputs, params, read, show, wildcards
from bundledemand.exhibits.sun.posterior import coefficient_table, soda_tax, table_9
from bundledemand.probit.posterior import Posterior

posterior = Posterior.read(inputs.posterior)
if wildcards.table == "table_9":
    show(table_9(posterior, read(inputs.truth)))
elif wildcards.table == "soda_tax":
    truth = read(inputs.truth) if params.usual_tax and params.pass_through == 1 else None
    show(soda_tax(posterior, params.tax, truth, params.pass_through))
else:
    show(coefficient_table(wildcards.table, posterior, read(inputs.truth)))
