"""Recover the synergies of the chosen fit."""

from pathlib import Path

from _job import snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.storage import write_csv

markets = MarketTables.read(Path(snakemake.input.markets[0]).parent)
fit = Fit.read(snakemake.input.fit, markets)
write_csv((fit.restricted or fit).synergies(), snakemake.output.synergies)
