"""Tabulate the synergy and the joint purchases under each specification."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.joint import joint_purchases

show(joint_purchases(*map(read, (inputs.estimates, inputs.diagnostics, inputs.joint, inputs.warnings))))
