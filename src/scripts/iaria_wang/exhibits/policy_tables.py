"""Make Table 4, 6, 7 or 8, the table of totals, or that of who gains and who loses."""

from bundledemand.running.job import inputs, params, read, rule, show
from bundledemand.exhibits.iaria_wang.incidence import incidence_table
from bundledemand.exhibits.iaria_wang.policy_results import PolicyResults
from bundledemand.exhibits.iaria_wang.policy_tables import table_4, table_6, table_7, table_8
from bundledemand.exhibits.iaria_wang.totals import totals_table
from bundledemand.exhibits.table import Table
from bundledemand.policies.refusal import refusal_in
from bundledemand.validation.contradictions import about_mergers

TABLES = {"iaria_wang_table_4": table_4, "iaria_wang_table_6": table_6, "iaria_wang_table_7": table_7}
WITH_MERGERS = {
    "iaria_wang_table_8": table_8,
    "iaria_wang_totals": totals_table,
    "iaria_wang_incidence": incidence_table,
}

if refusal := refusal_in(read(inputs.summary)):
    show(Table.blank(params.caption, refusal))
else:
    results = PolicyResults.read(inputs, params.units["money"])
    if rule in TABLES:
        show(TABLES[rule](results))
    else:
        show(WITH_MERGERS[rule](results, about_mergers(read(inputs.validation_warnings))))
