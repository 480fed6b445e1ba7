"""Tabulate the marginal costs."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_5
from bundledemand.exhibits.table import Table
from bundledemand.policies.refusal import refusal_in

if refusal := refusal_in(read(inputs.summary)):
    show(Table.blank(params.caption, refusal))
else:
    results = PolicyResults.read(inputs, params.units["money"])
    show(table_5(results, read(inputs.costs), read(inputs.markets)))
