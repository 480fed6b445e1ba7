"""Wang's model: the inverse against SciPy's root finder, and GMM on Nevo's cereal data against PyBLP."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import root

from bundledemand.benchmarks.timing import results, seconds, shrunk
from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.households import Households
from bundledemand.complements.inverse import invert, starting_values
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.arrays import Floats
from bundledemand.markets.shares import ProductShares
from bundledemand.studies.inverse_speed import all_pairs_demand

# Nevo's specification and starting values, as in PyBLP's tutorial.
TERMS = ["1", "price", "sugar", "mushy"]
TRAITS = ["income", "income_squared", "age", "child"]
SIGMA = np.array([0.3302, 2.4526, 0.0163, 0.2441])
PI = np.array([[5.4819, 0, 0.2037, 0], [15.8935, -1.2, 0, 2.6342], [-0.2506, 0, 0.0511, 0], [1.265, 0, -0.8091, 0]])
START = np.append(SIGMA, PI[PI != 0])
# Our names for PyBLP's columns.
NAMES = {"market_ids": "market", "product_ids": "product", "firm_ids": "producer", "shares": "share", "prices": "price"}
TARGETS = {"times faster than SciPy": ">= 20", "largest difference in δ": "<= 1e-8", "times faster than PyBLP": ">= 3"}


def nevo_data() -> tuple[pd.DataFrame, pd.DataFrame]:
    import pyblp

    pyblp.options.verbose = False
    return pd.read_csv(pyblp.data.NEVO_PRODUCTS_LOCATION), pd.read_csv(pyblp.data.NEVO_AGENTS_LOCATION)


def nevo_ours(products: pd.DataFrame, agents: pd.DataFrame, steps: int) -> ComplementsFit:
    interactions = {f"{TERMS[row]}, {TRAITS[column]}": (TERMS[row], TRAITS[column]) for row, column in np.argwhere(PI)}
    parameters = [f"sigma[{term}]" for term in TERMS] + [f"pi[{name}]" for name in interactions]
    specification = ComplementsSpecification(
        instruments=[name for name in products if name.startswith("demand_instruments")],
        random=dict(zip(TERMS, TERMS, strict=True)),
        demographics=interactions,
        bundles="none",
        start=dict(zip(parameters, START, strict=True)),
        steps=steps,
        starts=1,
    )
    shares = ProductShares(products.rename(columns=NAMES).assign(category="cereal"), screen=False)
    households = _households(agents, [trait for _, trait in interactions.values()])
    return fit_complements(shares, specification, households=households)


def _households(agents: pd.DataFrame, traits: list[str]) -> Households:
    ordered = agents.sort_values("market_ids", kind="stable")
    markets = agents["market_ids"].nunique()

    def by_market(columns: list[str]) -> Floats:
        return ordered[columns].to_numpy().reshape(markets, -1, len(columns))

    weight = ordered["weights"].to_numpy().reshape(markets, -1)
    normals = by_market([f"nodes{k}" for k in range(len(TERMS))])
    return Households(weight, normals, by_market(traits))


def nevo_pyblp(products: pd.DataFrame, agents: pd.DataFrame, steps: int, start: Floats | None = None) -> Any:
    """PyBLP's fit of Nevo's model. `start` has σ and then the interactions; by default Nevo's."""
    import pyblp

    formulations = (
        pyblp.Formulation("0 + prices", absorb="C(product_ids)"),
        pyblp.Formulation("1 + prices + sugar + mushy"),
    )
    problem = pyblp.Problem(formulations, products, pyblp.Formulation(f"0 + {' + '.join(TRAITS)}"), agents)
    optimization = pyblp.Optimization("bfgs", {"gtol": 1e-5})
    sigma, interactions = np.split(START if start is None else start, [len(SIGMA)])
    pi = np.zeros_like(PI)
    pi[PI != 0] = interactions
    return problem.solve(np.diag(sigma), pi, optimization=optimization, method=f"{steps}s", center_moments=False)


def _some_cities(fraction: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Nevo's products and agents in his first cities."""
    products, agents = nevo_data()
    cities = products["city_ids"].unique()
    kept = cities[: shrunk(len(cities), fraction, 8)]
    return products[products["city_ids"].isin(kept)], agents[agents["city_ids"].isin(kept)]


def _inverse_measures(products: int, seed: int) -> dict[str, float]:
    """Both invert the shares of one market, in which every pair of products is a bundle."""
    demand = all_pairs_demand(products, 1, seed)
    system = demand.system
    market = np.arange(1)
    shares, _ = demand.shares_and_surplus(demand.prices)
    mu = system.tastes(market, demand.coefficients)
    start = starting_values(shares[None], 2)
    first, second, _ = system.catalogue
    holds = system.catalogue.contents()

    def plain_gap(delta: Floats) -> Floats:
        utility = delta + mu[0]
        singles = np.exp(utility)
        pairs = np.exp(utility[:, first] + utility[:, second] + demand.synergy)
        weight = system.weight[0] / (1 + singles.sum(axis=1) + pairs.sum(axis=1))
        return weight @ singles + (weight @ pairs) @ holds - shares

    def ours() -> Floats:
        alternatives = system.alternatives(market, demand.synergy)
        return invert(shares[None], np.exp(mu), system.weight, alternatives, start).delta[0]

    def theirs() -> Floats:
        return root(plain_gap, start[0], tol=1e-12).x

    our_time = seconds(ours, repeats=5)
    their_time = seconds(theirs)
    return {
        f"inverse at {products} products, seconds": our_time,
        "SciPy root, seconds": their_time,
        "times faster than SciPy": their_time / our_time,
        "largest difference in δ": float(np.abs(ours() - theirs()).max()),
    }


def _nevo_measures(fraction: float) -> dict[str, float]:
    products, agents = _some_cities(fraction)
    our_time = seconds(lambda: nevo_ours(products, agents, steps=1))
    their_time = seconds(lambda: nevo_pyblp(products, agents, steps=1), repeats=1)
    return {
        "Nevo fit, seconds": our_time,
        "PyBLP Nevo fit, seconds": their_time,
        "times faster than PyBLP": their_time / our_time,
    }


def measure(fraction: float, seed: int) -> pd.DataFrame:
    products = shrunk(100, fraction, least=10)
    return results(_inverse_measures(products, seed) | _nevo_measures(fraction), TARGETS)
