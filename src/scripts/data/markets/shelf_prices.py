"""Total the sales of each pack size, a file at a time."""

import pandas as pd

from bundledemand.running.job import inputs, params, read, write
from bundledemand.markets.prices import pack_totals

files = [*inputs.sales, *inputs.promotions]
write(shelf=pd.concat(pack_totals(read(path), params.unit_litres, params.period_weeks) for path in files))
