"""Test the chosen fit on held-out periods, and against a regression's elasticities."""

import logging
from pathlib import Path

from _job import snakemake
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.storage import write_csv
from bundledemand.validation.checks import validate

fit = Fit.read(snakemake.input.fit, MarketTables.read(Path(snakemake.input.markets[0]).parent))
found = validate(fit, snakemake.params.baseline_shares)
for name, table in found._asdict().items():
    write_csv(table, snakemake.output[name])
for warning in found.warnings["warning"]:
    logging.warning("%s: %s", snakemake.wildcards.dataset, warning)
