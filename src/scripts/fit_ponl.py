"""Fit one specification by one estimator, or record why that cannot be done."""

import logging
from pathlib import Path

from _job import snakemake
from bundledemand.errors import NotApplicable
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.by_name import ESTIMATORS
from bundledemand.ponl.model.specification import Specification
from bundledemand.storage import write_record

markets = MarketTables.read(Path(snakemake.input.markets[0]).parent)
row = Path(snakemake.output.fit).stem.split("-")
try:
    fit = ESTIMATORS[row[0]](markets, Specification(**snakemake.params.specification))
except NotApplicable as reason:
    warnings = [f"Not estimated. {reason}"]
    write_record({"skipped": warnings[0], "row": row}, snakemake.output.fit)
else:
    warnings = fit.warnings
    logging.info("%s\n%s", fit, fit.robust_intervals)
    fit.write(snakemake.output.fit)
for warning in warnings:
    logging.warning("%s, %s, %s: %s", snakemake.wildcards.dataset, *row, warning)
