"""Solve each sweep's scenario at each of its values."""

from bundledemand.running.job import folder, inputs, outputs, params, warn, write
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table, notices_in
from bundledemand.policies.quantity_discounts import swept
from bundledemand.policies.sweeps import Sweep
from bundledemand.running.chosen_fit import fit_or_refusal
from bundledemand.supply.counterfactuals import Counterfactuals

fit = fit_or_refusal(inputs.fit, folder(inputs.markets))
if isinstance(fit, Notice):
    write(**dict.fromkeys(outputs.keys(), notice_table([fit])))
else:
    supply = Counterfactuals(fit, baseline_shares=params.baseline_shares, **params.conduct)
    curves, warnings = swept(supply, {name: Sweep(**fields) for name, fields in params.sweeps.items()})
    write(policy_sweeps=curves, sweep_warnings=warnings)
    warn(notices_in(warnings))
