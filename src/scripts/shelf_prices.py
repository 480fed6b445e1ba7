"""Total the sales of each pack size, a file at a time."""

import pandas as pd

from _job import snakemake
from bundledemand.markets.prices import pack_totals
from bundledemand.storage import read_frame, write_frame

totals = [
    pack_totals(read_frame(path), snakemake.params.unit_litres, snakemake.params.period_weeks)
    for path in [*snakemake.input.sales, *snakemake.input.promotions]
]
write_frame(pd.concat(totals), snakemake.output.shelf)
