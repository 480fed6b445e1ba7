"""Count what each step drops, for any of the papers."""

from bundledemand.running.job import inputs, read, show
from bundledemand.core.flow import combine
from bundledemand.exhibits.sample_flow import sample_flow

show(sample_flow(combine(read(inputs.flows))))
