"""List each category's estimates, margin, held-out deviance and verdict."""

import pandas as pd

from bundledemand.running.job import inputs, params, read, tell, write
from bundledemand.core.errors import NotApplicable
from bundledemand.exhibits.answers import answers
from bundledemand.exhibits.iaria_wang.store import category_row
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit

rows = []
fit: Fit | None
for described, path in zip(params.answers, inputs.fits, strict=True):
    [answer] = answers([described], inputs.results)
    markets = MarketTables.read(f"{described['folder']}/markets")
    try:
        fit = Fit.read(path, markets)
    except NotApplicable:
        fit = None
    row = category_row(answer, markets, fit, held_out=read(f"{described['folder']}/ponl/validation.csv"))
    tell(f"{row['title']}. {row['verdict']}" + (f": {row['reasons']}." if row["reasons"] else "."))
    rows.append(row)

write(table=pd.DataFrame(rows))
tell(f"The policies in each category: {params.figure}")
