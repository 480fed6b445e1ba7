"""Draw the policies side by side."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.iaria_wang.policy_figures import policies
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.policies.refusal import refusal_in
from bundledemand.validation.contradictions import about_mergers

if refusal := refusal_in(read(inputs.summary)):
    show(Figure.blank(params.caption, refusal))
else:
    results = PolicyResults.read(inputs, params.units["money"])
    show(policies(results, about_mergers(read(inputs.validation_warnings))))
