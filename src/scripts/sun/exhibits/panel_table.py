"""Make Table 5 or 6."""

from bundledemand.running.job import folder, inputs, show, wildcards
from bundledemand.exhibits.sun.descriptives import table_5, table_6
from bundledemand.markets.panel import Panel

make_table = table_5 if wildcards.number == "5" else table_6
show(make_table(Panel.read(folder(inputs.panel))))
