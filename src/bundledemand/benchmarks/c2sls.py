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
TARGETS = {
    "times faster than PyBLP": ">= 100",
    "all offers over C2SLS, ratio": "<= 10",
    "time at ten times the markets, ratio": "<= 12",
    "memory at ten times the markets, ratio": "<= 12",
}


def small_fit() -> None:
    c2sls(draw_markets(World(paper_design(0), 0)))


def nested_logit_rows(tables: MarketTables) -> pd.DataFrame:
    """One row per bundle share, as PyBLP takes them. A bundle's nest is that of its first product."""
    purchase, product, units = tables.contents
    cells = tables.markets.iloc[tables.purchase_cell].reset_index(drop=True)
    market = tables.cell_market[tables.purchase_cell]
    _, first_parts = np.unique(purchase, return_index=True)
    first = product[first_parts]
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
    excluded = tables.instruments.drop(columns=["market", "product"]).to_numpy()[tables.instrument_rows(market, first)]
    return rows.assign(**{f"demand_instruments{k}": column for k, column in enumerate(excluded.T)})


def paper_design(fraction: float) -> WorldDesign:
    return replace(
        PAPER_SIZE,
        products=shrunk(PAPER_SIZE.products, fraction, 6),
        stores=shrunk(PAPER_SIZE.stores, fraction, 4),
        periods=shrunk(PAPER_SIZE.periods, fraction, 20),
        mixed_bundles=shrunk(PAPER_SIZE.mixed_bundles, fraction, 20),
    )


def _fit(source: MarketTables, estimator: Callable[[MarketTables], Fit] = c2sls) -> None:
    # Tables made anew are checked again, and remember nothing of an earlier fit.
    tables = MarketTables(**{name: getattr(source, name) for name in TABLES})
    if not estimator(tables).diagnostics.converged:
        raise RuntimeError("The benchmark's fit did not converge.")


def _pyblp_seconds(rows: pd.DataFrame) -> float:
    import pyblp

    def fit() -> None:
        problem = pyblp.Problem(pyblp.Formulation("0 + prices", absorb="C(product_group) + C(store) + C(period)"), rows)
        problem.solve(rho=0.3, method="1s", se_type="clustered")

    pyblp.options.verbose = False
    return seconds(fit, repeats=1)


def _pyfixest_seconds(rows: pd.DataFrame) -> float:
    import pyfixest

    with_outcome = rows.assign(outcome=np.log(rows["shares"]))
    instruments = " + ".join(rows.filter(like="demand_instruments"))
    formula = f"outcome ~ 1 | product_group + store + period | prices ~ {instruments}"
    return seconds(lambda: pyfixest.feols(formula, with_outcome, vcov={"CRV1": "clustering_ids"}), repeats=5)


def measure(fraction: float, seed: int) -> pd.DataFrame:
    """All packages go from data frames in memory to clustered standard errors, input checks included."""
    design = paper_design(fraction)
    tables = draw_markets(World(design, seed))
    larger = draw_markets(World(replace(design, stores=10 * design.stores), seed))
    rows = nested_logit_rows(tables)

    small_fit()
    pyfixest_time = _pyfixest_seconds(rows)
    our_time = seconds(lambda: _fit(tables), repeats=5)
    tenfold_time = seconds(lambda: _fit(larger))
    pyblp_time = _pyblp_seconds(rows)
    memory = peak_megabytes(lambda: _fit(tables))
    tenfold_memory = peak_megabytes(lambda: _fit(larger))

    listed = draw_markets(World(design, seed), listed_from=COMMON_OFFERS)
    listed_time = seconds(lambda: _fit(listed))
    all_offers_time = seconds(lambda: _fit(listed, all_offers))
    measures = {
        "markets": len(tables.market_names),
        "bundle shares": len(tables.purchases),
        "C2SLS, seconds": our_time,
        "PyBLP nested logit, seconds": pyblp_time,
        "times faster than PyBLP": pyblp_time / our_time,
        "pyfixest, one linear IV, seconds": pyfixest_time,
        "times faster than pyfixest": pyfixest_time / our_time,
        "C2SLS, peak MB": memory,
        "time at ten times the markets, ratio": tenfold_time / our_time,
        "memory at ten times the markets, ratio": tenfold_memory / memory,
        "with unsold offers priced: C2SLS, seconds": listed_time,
        "with unsold offers priced: all offers, seconds": all_offers_time,
        "all offers over C2SLS, ratio": all_offers_time / listed_time,
        "compiling, seconds": compile_seconds(__name__, "small_fit", fraction),
    }
    return results(measures, TARGETS)
