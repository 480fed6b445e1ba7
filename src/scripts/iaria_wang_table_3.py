"""Make Table 3."""

from _job import snakemake
from bundledemand.exhibits.iaria_wang.estimates import table_3
from bundledemand.storage import read_csv, read_record

estimates, diagnostics, warnings = (
    read_csv(snakemake.input[name]) for name in ("estimates", "diagnostics", "warnings")
)
truth = read_record(snakemake.input.truth[0]) if snakemake.input.truth else None
table_3(estimates, diagnostics, warnings, truth, snakemake.params.estimator).write(
    snakemake.output[0], snakemake.params.label
)
