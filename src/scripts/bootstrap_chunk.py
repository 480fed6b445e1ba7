"""Run one chunk of bootstrap draws."""

from pathlib import Path

from _job import draws, snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.discount_bootstrap import run_draws
from bundledemand.ponl.results.fit import Fit
from bundledemand.storage import write_frame
from bundledemand.supply.scenario import Scenario

fit = Fit.read(snakemake.input.fit, MarketTables.read(Path(snakemake.input.markets[0]).parent))
scenarios = {name: Scenario(**fields) for name, fields in snakemake.params.scenarios.items()}
log, summary, details = run_draws(
    fit,
    scenarios,
    snakemake.params.market,
    snakemake.params.seed,
    snakemake.wildcards.dataset,
    draws(),
    snakemake.params.method,
    snakemake.params.baseline_shares,
)
write_frame(log, snakemake.output.draws)
write_frame(summary, snakemake.output.summary)
write_frame(details, snakemake.output.details)
