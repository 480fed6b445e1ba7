"""Make Table 4, 6, 7 or 8."""

from bundledemand.running.job import inputs, params, rule, show
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_4, table_6, table_7, table_8

TABLES = {"4": table_4, "6": table_6, "7": table_7, "8": table_8}

show(TABLES[rule[-1]](PolicyResults.read(inputs, params.units["money"])))
