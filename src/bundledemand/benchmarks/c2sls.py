"""C2SLS at the paper's size: against PyBLP, pyfixest and the all-offer estimator, and at ten times the markets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.benchmarks.timing import compile_seconds, peak_megabytes, results, seconds, shrunk
from bundledemand.core.arrays import sums
from bundledemand.markets.tables import TABLES, MarketTables
from bundledemand.ponl.estimate import all_offers, c2sls
from bundledemand.ponl.results.fit import Fit
from bundledemand.sources.simulator.world import World, WorldDesign
from bundledemand.studies.markets import draw_markets

PAPER_SIZE = WorldDesign(
    products=128,
    stores=24,
    periods=50,
    trips=1215,
    mixed_bundles=28_000,
    single_unit_share=0.065,
    mixed_share=0.095,
    popularity_decay=2.35,
)
# The share of purchases from which the scanner steps would price an offer where it is unsold.
COMMON_OFFERS = 3e-5


def small_fit() -> None:
    c2sls(draw_markets(World(paper_design(0), 0)))


def nested_logit_rows(tables: MarketTables) -> pd.DataFrame:
    """One row per bundle share, as PyBLP takes them. A bundle's nest is that of its first product."""
    purchase, product, units = tables.contents
    cells = tables.markets.iloc[tables.purchase_cell].reset_index(drop=True)
    market = tables.cell_market[tables.purchase_cell]
    first = product[np.unique(purchase, return_index=True)[1]]
    offer_prices = tables.prices["price"].to_numpy()[tables.price_rows(market[purchase], product, units)]
    rows = pd.DataFrame(
        {
            "market_ids": tables.purchase_cell,
            "nesting_ids": first,
            "shares": tables.purchases["trips"] / cells["trips"],
            "prices": sums(purchase, offer_prices, len(cells)),
            "product_group": first * len(tables.groups) + tables.cell_group[tables.purchase_cell],
            "store": cells["store"].factorize()[0],
            "period": cells["period"].factorize()[0],
            "clustering_ids": market,
        }
    )
    excluded = tables.instruments.iloc[tables.instrument_rows(market, first), 2:].to_numpy()
    return rows.assign(**{f"demand_instruments{k}": column for k, column in enumerate(excluded.T)})


def paper_design(fraction: float) -> WorldDesign:
    return replace(
        PAPER_SIZE,
        products=shrunk(PAPER_SIZE.products, fraction, 6),
        stores=shrunk(PAPER_SIZE.stores, fraction, 4),
        periods=shrunk(PAPER_SIZE.periods, fraction, 20),
        mixed_bundles=shrunk(PAPER_SIZE.mixed_bundles, fraction, 20),
    )


def measure(fraction: float, seed: int) -> pd.DataFrame:
    """All packages go from data frames in memory to clustered standard errors, input checks included."""
    import pyblp
    import pyfixest

    pyblp.options.verbose = False
    design = paper_design(fraction)
    tables = draw_markets(World(design, seed))
    larger = draw_markets(World(replace(design, stores=10 * design.stores), seed))
    rows = nested_logit_rows(tables)

    def fit(source: MarketTables, estimator: Callable[[MarketTables], Fit] = c2sls) -> None:
        if not estimator(MarketTables(*(getattr(source, name) for name in TABLES))).diagnostics.converged:
            raise RuntimeError("The benchmark's fit did not converge.")

    def fit_pyblp() -> None:
        problem = pyblp.Problem(pyblp.Formulation("0 + prices", absorb="C(product_group) + C(store) + C(period)"), rows)
        problem.solve(rho=0.3, method="1s", se_type="clustered")

    def fit_pyfixest(rows: pd.DataFrame) -> None:
        instruments = " + ".join(rows.filter(like="demand_instruments"))
        formula = f"outcome ~ 1 | product_group + store + period | prices ~ {instruments}"
        pyfixest.feols(formula, rows, vcov={"CRV1": "clustering_ids"})

    small_fit()
    linear = rows.assign(outcome=np.log(rows["shares"]))
    one_regression = seconds(lambda: fit_pyfixest(linear), 5)
    ours, tenfold, theirs = seconds(lambda: fit(tables), 5), seconds(lambda: fit(larger)), seconds(fit_pyblp, 1)
    memory, tenfold_memory = peak_megabytes(lambda: fit(tables)), peak_megabytes(lambda: fit(larger))
    listed = draw_markets(World(design, seed), listed_from=COMMON_OFFERS)
    plain, every = seconds(lambda: fit(listed)), seconds(lambda: fit(listed, all_offers))
    return results(
        {
            "markets": len(tables.market_names),
            "bundle shares": len(tables.purchases),
            "C2SLS, seconds": ours,
            "PyBLP nested logit, seconds": theirs,
            "times faster than PyBLP": theirs / ours,
            "pyfixest, one linear IV, seconds": one_regression,
            "times faster than pyfixest": one_regression / ours,
            "C2SLS, peak MB": memory,
            "time at ten times the markets, ratio": tenfold / ours,
            "memory at ten times the markets, ratio": tenfold_memory / memory,
            "with unsold offers priced: C2SLS, seconds": plain,
            "with unsold offers priced: all offers, seconds": every,
            "all offers over C2SLS, ratio": every / plain,
            "compiling, seconds": compile_seconds(__name__, "small_fit", fraction),
        },
        {
            "times faster than PyBLP": ">= 100",
            "all offers over C2SLS, ratio": "<= 10",
            "time at ten times the markets, ratio": "<= 12",
            "memory at ten times the markets, ratio": "<= 12",
        },
    )
