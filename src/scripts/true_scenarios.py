"""Solve every scenario at the simulator's parameters."""

from pathlib import Path

from _job import snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.ponl.results.fit import Fit
from bundledemand.storage import read_record, write_csv
from bundledemand.supply.scenario import Scenario

fit = Fit.read(snakemake.input.fit, MarketTables.read(Path(snakemake.input.markets[0]).parent))
scenarios = {name: Scenario(**fields) for name, fields in snakemake.params.scenarios.items()}
truth = read_record(snakemake.input.truth)
parameters = {
    name: truth["lambda"] if name.startswith("lambda") else truth.get(name, 0) for name in fit.parameters.index
}
analysis = Analysis(fit, scenarios, snakemake.params.market, parameters, snakemake.params.baseline_shares)
write_csv(analysis.summary(), snakemake.output.summary)
