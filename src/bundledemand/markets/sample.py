"""A sample of a panel too large for Sun's model, drawn without loading the rest."""

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.flow import Flow
from bundledemand.core.seeds import stream

_RECENT = "WITH recent AS NOT MATERIALIZED (FROM trips WHERE week > (SELECT max(week) FROM trips) - $weeks) "
_BUYERS = "SELECT household, max({weight}) AS weight FROM recent SEMI JOIN lines USING (trip) GROUP BY ALL ORDER BY ALL"


def sample_receipts(
    trips: Rows, lines: Rows, sales: Rows, flow: Flow, seed: int, households: int | None = None, weeks: int = 10**9
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The last `weeks` of at most so many buying `households`, with the sales in those weeks of the packs they bought.

    Households are drawn in proportion to their weights, so that a small part of a weighted panel needs none.
    """
    named = {"trips": trips, "lines": lines, "weeks": weeks}
    text = _RECENT + _BUYERS.format(weight="weight" if "weight" in trips.columns else "1")
    buyers = Query(text, **named).frame().dropna()
    # Unless some are drawn, all trips and sales of those weeks are kept.
    trips_text = "FROM recent ORDER BY trip"
    sales_text = "FROM sales WHERE week >= $first ORDER BY ALL"
    if households is not None and len(buyers) > households:
        flow.count("households", "not drawn for the sample (probit_sample)", len(buyers), len(buyers) - households)
        arrival = stream(seed, "sample").exponential(size=len(buyers)) / buyers["weight"]
        buyers = buyers.loc[arrival.nsmallest(households).index]
        trips_text = "FROM recent SEMI JOIN buyers USING (household) ORDER BY trip"
        sales_text = "FROM sales SEMI JOIN bought USING (product, litres) WHERE week >= $first ORDER BY ALL"

    chosen = Query(_RECENT + trips_text, buyers=buyers, **named).frame()
    bought = Query("FROM lines SEMI JOIN trips USING (trip) ORDER BY ALL", lines=lines, trips=chosen[["trip"]]).frame()
    first_week = int(chosen["week"].min())
    sold = Query(sales_text, sales=sales, bought=bought[["product", "litres"]], first=first_week).frame()
    return chosen, bought, sold
