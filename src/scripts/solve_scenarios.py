"""Recover costs and solve every scenario."""

import logging
from pathlib import Path

from _job import snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.quantity_discounts import Analysis
from bundledemand.ponl.results.fit import Fit
from bundledemand.storage import write_csv
from bundledemand.supply.scenario import Scenario

fit = Fit.read(snakemake.input.fit, MarketTables.read(Path(snakemake.input.markets[0]).parent))
scenarios = {name: Scenario(**fields) for name, fields in snakemake.params.scenarios.items()}
analysis = Analysis(fit, scenarios, snakemake.params.market, None, snakemake.params.baseline_shares)
write_csv(analysis.supply.costs(), snakemake.output.costs)
write_csv(analysis.elasticities, snakemake.output.elasticities)
write_csv(analysis.product_elasticities, snakemake.output.product_elasticities)
write_csv(analysis.bundle_elasticities, snakemake.output.bundle_elasticities)
write_csv(analysis.stacked("prices"), snakemake.output.equilibria)
write_csv(analysis.stacked("outcomes"), snakemake.output.outcomes)
write_csv(analysis.stacked("status"), snakemake.output.equilibrium_status)
write_csv(analysis.scenarios(), snakemake.output.scenarios)
write_csv(analysis.summary(), snakemake.output.policy_summary)
for warning in analysis.warnings():
    logging.warning("%s: %s", snakemake.wildcards.dataset, warning)
