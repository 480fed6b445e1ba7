"""Make Table 4, 6, 7 or 8."""

from bundledemand.running.job import inputs, params, read, rule, show
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_4, table_6, table_7, table_8
from bundledemand.validation.contradictions import about_mergers

TABLES = {"iaria_wang_table_4": table_4, "iaria_wang_table_6": table_6, "iaria_wang_table_7": table_7}

results = PolicyResults.read(inputs, params.units["money"])
if rule in TABLES:
    show(TABLES[rule](results))
else:
    show(table_8(results, about_mergers(read(inputs.validation_warnings))))
