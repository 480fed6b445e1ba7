"""One merger equilibrium in 1,200 markets of about 124 offers, against PyBLP on the nested-logit case.

The same markets are also solved with the category nest, and under a price floor.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.benchmarks.c2sls import paper_design
from bundledemand.benchmarks.timing import compile_seconds, results, seconds
from bundledemand.ponl.estimate import c2sls
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.sources.simulator.world import Group, World, WorldDesign
from bundledemand.studies.markets import draw_markets
from bundledemand.supply.industry import Industry
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.scenario import Scenario

ALPHA = 1.0
NESTING = 0.7
MU = 0.5
# The floor is above this share of the offers' observed prices per size.
BELOW_FLOOR = 0.5
MERGER = Scenario(merge=["North", "South"])
TARGETS = {
    "times faster than PyBLP": ">= 100",
    "largest difference in price": "<= 1e-6",
    "with the category nest, times as long": "<= 1.2",
    "with a floor, times as long": "<= 2",
}


def _design(fraction: float) -> WorldDesign:
    """One group and no mixed bundles, which makes the PONL a nested logit."""
    groups = {"all": Group(1, ALPHA, 0.22, 0)}
    return replace(paper_design(fraction), trips=2330, mixed_bundles=0, mixed_share=0, groups=groups)


def _demand(world: World, mu: float = 1.0) -> PonlDemand:
    fit = c2sls(draw_markets(world), Specification(category_nest=mu))
    return fit.demand({"alpha[all]": ALPHA, "lambda": NESTING})


def small_equilibrium() -> None:
    Industry(_demand(World(_design(0), 0))).equilibrium(MERGER)


def pyblp_results(demand: PonlDemand, alpha: float, nesting: float) -> Any:
    """PyBLP's nested logit on the same offers and shares, held at the same parameters."""
    import pyblp

    pyblp.options.verbose = False
    # Without mixed bundles each bundle is one offer.
    offer = demand.bundle_totals(np.arange(len(demand.prices), dtype=float)).astype(int)
    shares = pd.Series(demand.choose(np.zeros(len(offer)))[0], offer)
    names = {"market": "market_ids", "product": "nesting_ids", "producer": "firm_ids", "price": "prices"}
    rows = demand.offers[list(names)].rename(columns=names)
    rows = rows.astype(dict.fromkeys(["market_ids", "nesting_ids", "firm_ids"], object))
    # PyBLP asks for instruments even where nothing is estimated.
    rows = rows.assign(shares=shares, demand_instruments0=demand.prices, demand_instruments1=1.0)
    problem = pyblp.Problem(pyblp.Formulation("0 + prices"), rows)
    return problem.solve(rho=1 - nesting, beta=-alpha, method="1s", optimization=pyblp.Optimization("return"))


def measure(fraction: float, seed: int) -> pd.DataFrame:
    """Both start from known costs. Ours also checks the second-order condition, which PyBLP's call does not."""
    demand = _demand(World(_design(fraction), seed))
    industry = Industry(demand)
    theirs = pyblp_results(demand, ALPHA, NESTING)
    owner = MERGER.owner(demand.offers, industry.units_sold).to_numpy(dtype=object)
    ours = industry.equilibrium(MERGER)
    our_time = seconds(lambda: industry.equilibrium(MERGER), repeats=5)
    nested = Industry(_demand(World(_design(fraction), seed), MU))
    nested_time = seconds(lambda: nested.equilibrium(MERGER), repeats=5)
    floor = Scenario(price_floor=float(np.quantile(demand.prices / sizes_of(demand.offers), BELOW_FLOOR)))
    floor_time = seconds(lambda: industry.equilibrium(floor), repeats=5)
    start = time.perf_counter()
    their_prices = theirs.compute_prices(firm_ids=owner, costs=industry.costs).ravel()
    their_time = time.perf_counter() - start
    measures = {
        "markets": len(ours.status),
        "offers per market": len(demand.prices) / len(ours.status),
        "one equilibrium, seconds": our_time,
        "PyBLP compute_prices, seconds": their_time,
        "times faster than PyBLP": their_time / our_time,
        "largest difference in price": float(np.abs(their_prices - ours.prices).max()),
        "with the category nest, times as long": nested_time / our_time,
        "with a floor, times as long": floor_time / our_time,
        "markets solved with a floor": int(industry.equilibrium(floor).solved.sum()),
        "compiling with the estimator, seconds": compile_seconds(__name__, "small_equilibrium", fraction),
    }
    return results(measures, TARGETS)
