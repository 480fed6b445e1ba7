"""Run one chunk of bootstrap draws."""

from bundledemand.running.job import draws, folder, inputs, outputs, params, wildcards, write
from bundledemand.core.storage import notice_table
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.policies.quantity_discounts import refusal_of
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.scenario import Scenario

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
if refusal := refusal_of(fit):
    write(**dict.fromkeys(outputs.keys(), notice_table([refusal])))
else:
    scenarios = {name: Scenario(**fields) for name, fields in params.scenarios.items()}
    log, summary, details = run_draws(
        fit,
        scenarios,
        params.market,
        params.seed,
        wildcards.dataset,
        draws(),
        params.method,
        params.baseline_shares,
        params.conduct,
    )
    write(draws=log, summary=summary, details=details)
