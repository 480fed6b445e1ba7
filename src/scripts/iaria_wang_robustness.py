"""Draw the answer under each alternative choice."""

from _job import snakemake
from bundledemand.exhibits.iaria_wang.checks import robustness_figure
from bundledemand.storage import read_csv

figure = robustness_figure(read_csv(snakemake.input.variants), read_csv(snakemake.input.summary))
figure.write(snakemake.output[0], snakemake.params.label)
