"""Summarise the bootstrap draws."""

from bundledemand.running.job import inputs, read, write
from bundledemand.policies.discount_bootstrap import DETAILS, detail_intervals, summary_intervals

write(draws=read(inputs.draws), summary=summary_intervals(read(inputs.policy_summary), read(inputs.summaries)))
for table in DETAILS:
    write(**{table: detail_intervals(table, read(inputs[table]), inputs.details)})
