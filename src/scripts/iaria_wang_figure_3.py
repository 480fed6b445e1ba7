"""Draw Figure 3."""

from _job import snakemake
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.iaria_wang.synergies import figure_3
from bundledemand.storage import read_csv, read_frame

truth = read_frame(snakemake.input.truth[0]) if snakemake.input.truth else None
figure_3(read_csv(snakemake.input.synergies), truth, fit_label(snakemake.params.fit, snakemake.input.fit)).write(
    snakemake.output[0], snakemake.params.label
)
