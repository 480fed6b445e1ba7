"""Draw the policies side by side."""

from bundledemand.running.job import inputs, params, show
from bundledemand.exhibits.iaria_wang.policy_figures import policies
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults

show(policies(PolicyResults.read(inputs, params.units["money"])))
