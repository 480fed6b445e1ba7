"""Recover costs and solve every scenario."""

from bundledemand.running.job import folder, inputs, outputs, params, warn, write
from bundledemand.core.storage import notice_table
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.quantity_discounts import Analysis, refusal_of
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.scenario import Scenario

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
if refusal := refusal_of(fit):
    write(**dict.fromkeys(outputs.keys(), notice_table([refusal])))
    warn([refusal])
else:
    scenarios = {name: Scenario(**fields) for name, fields in params.scenarios.items()}
    analysis = Analysis(fit, scenarios, params.market, baseline_shares=params.baseline_shares, conduct=params.conduct)
    write(costs=analysis.supply.costs(), elasticities=analysis.elasticities)
    write(product_elasticities=analysis.product_elasticities, bundle_elasticities=analysis.bundle_elasticities)
    write(equilibria=analysis.stacked("prices"), outcomes=analysis.stacked("outcomes"))
    write(equilibrium_status=analysis.stacked("status"), scenarios=analysis.scenarios())
    write(policy_summary=analysis.summary(), policy_warnings=notice_table(analysis.warnings()))

    # The fit's were told when it was estimated.
    of_fit = fit.warnings
    warn(notice for notice in analysis.warnings() if notice not in of_fit)
