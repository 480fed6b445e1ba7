"""Count what each step drops, for any of the papers."""

from bundledemand.running.job import inputs, read, show
from bundledemand.core.flow import combine
from bundledemand.core.notices import heard
from bundledemand.exhibits.sample_flow import sample_flow

flows = combine(read(inputs.flows))
show(sample_flow(flows, heard()))
