"""Tabulate the merger screens."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.iaria_wang.merger_screens import screens_table
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.table import Table
from bundledemand.policies.refusal import refusal_in
from bundledemand.validation.contradictions import about_mergers

screens = read(inputs.merger_screens)
if refusal := refusal_in(screens):
    show(Table.blank(params.caption, refusal))
else:
    results = PolicyResults.read(inputs, params.units["money"])
    show(screens_table(results, screens, params.changing, about_mergers(read(inputs.validation_warnings))))
