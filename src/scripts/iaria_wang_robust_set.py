"""Trace and draw the robust joint set for α and λ."""

from pathlib import Path

from _job import snakemake
from bundledemand.exhibits.iaria_wang.checks import robust_set_figure
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.summaries import joint_set
from bundledemand.storage import write_csv

fit = Fit.read(snakemake.input.fit, MarketTables.read(Path(snakemake.input.markets[0]).parent))
outline = joint_set(fit)
write_csv(outline, snakemake.output.outline)
figure = robust_set_figure(outline, fit.parameters, fit.covariance, snakemake.params.fit)
figure.write(snakemake.output.figure[0], snakemake.params.label)
