"""Tabulate the policies."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.wang.application import table_8

changes = read([*inputs.policies, *inputs.truth]).sort_values("scenario", kind="stable")
show(table_8(changes, read(inputs.warnings)))
