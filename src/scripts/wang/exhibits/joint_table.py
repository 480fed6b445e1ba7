"""Tabulate the synergy and the joint purchases under each specification."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.joint import joint_purchases

show(joint_purchases(read(inputs.estimates), read(inputs.diagnostics), read(inputs.joint), read(inputs.warnings)))
