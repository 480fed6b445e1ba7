"""The estimates and the conclusions under each variant."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.iaria_wang.robustness import robustness_figure
from bundledemand.policies.refusal import refusal_in
from bundledemand.validation.variant_tables import VariantTables

if refusal := refusal_in(read(inputs.summary)):
    show(Figure.blank(params.caption, refusal))
else:
    tables = VariantTables(read(inputs.robustness), read(inputs.robustness_totals), read(inputs.robustness_warnings))
    show(robustness_figure(tables, read(inputs.summary), params.units["size"]))
