"""Recover costs and solve every scenario."""

from bundledemand.running.job import folder, inputs, outputs, params, warn, write
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.running.chosen_fit import fit_or_refusal
from bundledemand.supply.scenario import Scenario

fit = fit_or_refusal(inputs.fit, folder(inputs.markets))
if isinstance(fit, Notice):
    write(**dict.fromkeys(outputs.keys(), notice_table([fit])))
    warn([fit])
else:
    scenarios = {name: Scenario(**fields) for name, fields in params.scenarios.items()}
    analysis = Analysis(fit, scenarios, params.market, baseline_shares=params.baseline_shares, conduct=params.conduct)
    write(costs=analysis.supply.costs(), elasticities=analysis.elasticities)
    write(product_elasticities=analysis.product_elasticities, bundle_elasticities=analysis.bundle_elasticities)
    write(equilibria=analysis.stacked("prices"), outcomes=analysis.stacked("outcomes"))
    write(equilibrium_status=analysis.stacked("status"), scenarios=analysis.scenarios())
    write(merger_screens=analysis.merger_screens())
    write(policy_summary=analysis.summary(), policy_warnings=notice_table(analysis.warnings()))

    # The fit's were told when it was estimated.
    of_fit = fit.warnings
    warn(notice for notice in analysis.warnings() if notice not in of_fit)
