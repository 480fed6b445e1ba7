"""Run one of the steps from trips to market tables: the one that has the rule's name."""

from bundledemand.running.job import inputs, params, rule, write
from bundledemand.core.flow import Flow
from bundledemand.markets.steps import STEPS, opened

step = STEPS[rule]
tables = {}
for name in step.reads:
    files = inputs[name]
    tables[name] = opened(name, [files] if isinstance(files, str) else files)

flow = Flow(rule)
write(**step.run(tables, dict(params.items()), flow))
if step.counts:
    write(flow=flow.frame())
