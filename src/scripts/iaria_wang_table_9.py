"""Make Table 9."""

from _job import snakemake
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.iaria_wang.synergies import table_9
from bundledemand.storage import read_csv, read_frame

markets, synergies = read_frame(snakemake.input.markets), read_csv(snakemake.input.synergies)
truth = read_frame(snakemake.input.truth[0]) if snakemake.input.truth else None
table_9(synergies, markets, truth, fit_label(snakemake.params.fit, snakemake.input.fit)).write(
    snakemake.output[0], snakemake.params.label
)
