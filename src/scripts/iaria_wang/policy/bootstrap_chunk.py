"""Run one chunk of bootstrap draws."""

from bundledemand.running.job import draws, folder, inputs, outputs, params, wildcards, write
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.running.chosen_fit import fit_or_refusal
from bundledemand.supply.scenario import Scenario

fit = fit_or_refusal(inputs.fit, folder(inputs.markets))
if isinstance(fit, Notice):
    write(**dict.fromkeys(outputs.keys(), notice_table([fit])))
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
