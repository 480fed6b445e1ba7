"""Count what each step drops, for any of the papers."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.sample_flow import sample_flow
from bundledemand.flow import combine

show(sample_flow(combine(read(inputs.flows))))
