"""Show the held-out predictions, and the elasticities beside a regression's."""

from _job import snakemake
from bundledemand.exhibits.iaria_wang.checks import elasticity_figure, elasticity_table, held_out_table
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.storage import read_csv

fit, warnings = fit_label(snakemake.params.fit, snakemake.input.fit), read_csv(snakemake.input.warnings)
for exhibit, check, output in (
    (held_out_table, "held_out", snakemake.output.held_out),
    (elasticity_table, "elasticities", snakemake.output.table),
    (elasticity_figure, "elasticities", snakemake.output.figure),
):
    notes = warnings.loc[warnings["check"] == check, "warning"].tolist()
    exhibit(read_csv(snakemake.input[check]), notes, fit).write(output[0], snakemake.params.label)
