"""Summarise the bootstrap draws."""

from bundledemand.running.job import inputs, outputs, read, write
from bundledemand.core.storage import notice_table
from bundledemand.policies.discount_bootstrap import DETAILS, detail_intervals, screen_intervals, summary_intervals
from bundledemand.policies.refusal import refusal_in

if refusal := refusal_in(read(inputs.policy_summary)):
    write(**dict.fromkeys(outputs.keys(), notice_table([refusal])))
else:
    write(draws=read(inputs.draws), summary=summary_intervals(read(inputs.policy_summary), read(inputs.summaries)))
    write(merger_screens=screen_intervals(read(inputs.merger_screens), read(inputs.summaries)))
    for table in DETAILS:
        write(**{table: detail_intervals(table, read(inputs[table]), inputs.details)})
