"""Wang's Table 15 (Appendix K): how long the demand inverse takes, by algorithm and starting value.

The paper gives no parameters. These keep the sum of the shares below one, as its footnote 55 requires.
"""

import time
from collections.abc import Callable, Sequence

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
Gap = Callable[[Floats], Floats]
SOLVERS: dict[str, Callable[[Gap, Floats], Floats]] = {
    "Dogleg": lambda gap, start: root(gap, start, method="hybr", tol=1e-13).x,
    "Reflective": lambda gap, start: least_squares(gap, start, ftol=1e-15, xtol=1e-13, gtol=None, max_nfev=200).x,
    "Levenberg-Marquardt": lambda gap, start: root(gap, start, method="lm", tol=1e-13).x,
}


def all_pairs_demand(products: int, markets: int, seed: int) -> ComplementsDemand:
    """Single-product firms at equilibrium prices, with random coefficients on price and on one characteristic."""
    rng = stream(seed, "appendix K", products)
    costs, x = rng.uniform(0.5, 1.5, markets * products), rng.normal(0, 0.5, markets * products)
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
    delta = (1 - np.log(products) + x + rng.normal(0, 0.3, len(x)) - offers["price"].to_numpy()).reshape(
        markets, products
    )
    synergy = rng.normal(0.5, 0.5, len(system.catalogue.first))
    return equilibrium_demand(ComplementsDemand(system, offers, delta, 1.0, np.array([0.2, 0.5]), synergy), costs)


def time_inverses(sizes: Sequence[int], markets: int, seed: int) -> pd.DataFrame:
    """The median seconds per market, and how many markets each method solved to 1e-9 in log shares."""
    rows = []
    for products in sizes:
        demand = all_pairs_demand(products, markets, seed)
        shares = demand.padded(demand.shares_and_surplus(demand.prices)[0])
        for market in np.arange(markets)[:, None]:
            tastes, weight = np.exp(demand.system.tastes(market, demand.coefficients)), demand.system.weight
            for model, alternatives, units in (
                ("bundles", demand.system.alternatives(market, demand.synergy), 2),
                ("single products", Alternatives(None), 1),
            ):
                starts = {"equation 13": starting_values(shares[market], units)[0], "zero": np.zeros(products)}
                for name, start in starts.items():
                    for algorithm, seconds, solved in _race(shares[market], tastes, weight, alternatives, start):
                        rows.append((products, algorithm, model, name, seconds, solved))
    keys = ["products", "algorithm", "model", "start"]
    timed = pd.DataFrame(rows, columns=[*keys, "seconds", "solved"]).groupby(keys, sort=False, as_index=False)
    return timed.agg(seconds=("seconds", "median"), solved=("solved", "sum"), markets=("solved", "size"))


def _race(
    shares: Floats, tastes: Floats, weight: Floats, alternatives: Alternatives, start: Floats
) -> list[tuple[str, float, bool]]:
    """SciPy's solvers take finite differences, as Matlab's do, but of this package's share function."""

    def gap(delta: Floats) -> Floats:
        return average(weight, Choice(tastes * np.exp(delta), alternatives).units)[0] - shares[0]

    results = []
    solvers = SOLVERS | {"Newton": lambda _, first: invert(shares, tastes, weight, alternatives, first[None]).delta[0]}
    for name, solver in solvers.items():
        began = time.perf_counter()
        with np.errstate(all="ignore"):
            delta = solver(gap, start)
            results.append((name, time.perf_counter() - began, bool(np.abs(gap(delta) / shares[0]).max() < 1e-9)))
    return results
