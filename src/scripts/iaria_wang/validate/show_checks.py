"""Show the held-out predictions, and the elasticities beside a regression's."""

from bundledemand.running.job import inputs, outputs, read, show
from bundledemand.exhibits.iaria_wang.checks import elasticity_figure, elasticity_table, held_out_table
from bundledemand.exhibits.iaria_wang.estimates import fit_label

fit, warnings = fit_label(inputs.fit), read(inputs.warnings)
for exhibit, check, files in (
    (held_out_table, "held_out", outputs.held_out),
    (elasticity_table, "elasticities", outputs.table),
    (elasticity_figure, "elasticities", outputs.figure),
):
    show(exhibit(read(inputs[check]), warnings.loc[warnings["check"] == check, "warning"].tolist(), fit), files)
