"""Wang's Table 15 (Appendix K): how long the demand inverse takes, by algorithm and starting value.

The paper gives no parameters. These keep the sum of the shares below one, as its footnote 55 requires.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, root

from bundledemand.complements.catalogue import BundleList
from bundledemand.complements.choice import Alternatives, Choice, average
from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.inverse import invert, starting_values
from bundledemand.complements.system import System
from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.studies.synergy_bias import equilibrium_demand

HOUSEHOLDS = 200
# The largest relative error in a share at which a market counts as solved.
SOLVED = 1e-9
Gap = Callable[[Floats], Floats]
SOLVERS: dict[str, Callable[[Gap, Floats], Floats]] = {
    "Dogleg": lambda gap, start: root(gap, start, method="hybr", tol=1e-13).x,
    "Reflective": lambda gap, start: least_squares(gap, start, ftol=1e-15, xtol=1e-13, gtol=None, max_nfev=200).x,
    "Levenberg-Marquardt": lambda gap, start: root(gap, start, method="lm", tol=1e-13).x,
}


def all_pairs_demand(products: int, markets: int, seed: int) -> ComplementsDemand:
    """Single-product firms at equilibrium prices, with random coefficients on price and on one characteristic."""
    rng = stream(seed, "appendix K", products)
    costs = rng.uniform(0.5, 1.5, markets * products)
    x = rng.normal(0, 0.5, markets * products)
    names = np.tile([f"p{j:03d}" for j in range(products)], markets)
    offers = pd.DataFrame(
        {"market": np.repeat(np.arange(markets), products), "product": names, "producer": names, "price": costs + 1}
    )
    system = System(
        present=np.ones((markets, products), dtype=bool),
        product=np.arange(products)[None],
        x=np.column_stack([offers["price"], x]).reshape(markets, products, 2),
        price_slope=np.array([1.0, 0]),
        traits=rng.standard_normal((1, HOUSEHOLDS, 2)),
        weight=np.full((1, HOUSEHOLDS), 1 / HOUSEHOLDS),
        catalogue=BundleList(*np.triu_indices(products, 1), np.zeros((0, products))),
    )
    shock = rng.normal(0, 0.3, len(x))
    delta = 1 - np.log(products) + x + shock - offers["price"].to_numpy()
    demand = ComplementsDemand(
        system,
        offers,
        delta.reshape(markets, products),
        price_coefficient=1.0,
        coefficients=np.array([0.2, 0.5]),
        synergy=rng.normal(0.5, 0.5, system.catalogue.size),
    )
    return equilibrium_demand(demand, costs)


def time_inverses(sizes: Sequence[int], markets: int, seed: int) -> pd.DataFrame:
    """The median seconds per market, and how many markets each method solved."""
    rows: list[dict[str, Any]] = []
    for products in sizes:
        demand = all_pairs_demand(products, markets, seed)
        shares = demand.padded(demand.observed_shares())
        for market in range(markets):
            rows += _time_market(demand, market, shares[[market]])
    timed = pd.DataFrame(rows).groupby(["products", "algorithm", "model", "start"], sort=False, as_index=False)
    return timed.agg(seconds=("seconds", "median"), solved=("solved", "sum"), markets=("solved", "size"))


def _time_market(demand: ComplementsDemand, market: int, shares: Floats) -> Iterator[dict[str, Any]]:
    """A row for each model, starting value and algorithm. `shares` is this market's, as a matrix of one row."""
    system = demand.system
    batch = np.array([market])
    products = system.catalogue.products
    tastes = np.exp(system.tastes(batch, demand.coefficients))
    for model, alternatives, most_units in (
        ("bundles", system.alternatives(batch, demand.synergy), 2),
        ("single products", Alternatives(pairs=None), 1),
    ):
        starts = {"equation 13": starting_values(shares, most_units)[0], "zero": np.zeros(products)}
        for name, start in starts.items():
            for result in _race(shares, tastes, system.weight, alternatives, start):
                yield {"products": products, "model": model, "start": name} | result


def _race(
    shares: Floats, tastes: Floats, weight: Floats, alternatives: Alternatives, start: Floats
) -> Iterator[dict[str, Any]]:
    """Time each algorithm. SciPy's take finite differences, as Matlab's do, but of this package's share function."""

    def gap(delta: Floats) -> Floats:
        return average(weight, Choice(tastes * np.exp(delta), alternatives).units)[0] - shares[0]

    def newton(_: Gap, first: Floats) -> Floats:
        return invert(shares, tastes, weight, alternatives, first[None]).delta[0]

    for algorithm, solver in (SOLVERS | {"Newton": newton}).items():
        with np.errstate(all="ignore"):
            began = time.perf_counter()
            delta = solver(gap, start)
            seconds = time.perf_counter() - began
            error = np.abs(gap(delta) / shares[0]).max()
        yield {"algorithm": algorithm, "seconds": seconds, "solved": bool(error < SOLVED)}
