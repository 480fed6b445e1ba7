"""Tabulate the marginal costs."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_5

results = PolicyResults.read(inputs, params.units["money"])
show(table_5(results, read(inputs.costs), read(inputs.markets)))
