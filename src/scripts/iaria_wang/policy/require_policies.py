"""End the run if the fit supports no policy."""

from bundledemand.running.job import inputs, read, write
from bundledemand.core.errors import InputError
from bundledemand.policies.refusal import refusal_in

if refusal := refusal_in(read(inputs.policy_warnings)):
    raise InputError(refusal)
write(checked={})
