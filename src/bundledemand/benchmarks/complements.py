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
TERMS, TRAITS = ["1", "price", "sugar", "mushy"], ["income", "income_squared", "age", "child"]
SIGMA = np.array([0.3302, 2.4526, 0.0163, 0.2441])
PI = np.array([[5.4819, 0, 0.2037, 0], [15.8935, -1.2, 0, 2.6342], [-0.2506, 0, 0.0511, 0], [1.265, 0, -0.8091, 0]])


def nevo_data() -> tuple[pd.DataFrame, pd.DataFrame]:
    import pyblp

    pyblp.options.verbose = False
    return pd.read_csv(pyblp.data.NEVO_PRODUCTS_LOCATION), pd.read_csv(pyblp.data.NEVO_AGENTS_LOCATION)


def nevo_ours(products: pd.DataFrame, agents: pd.DataFrame, steps: int) -> ComplementsFit:
    names = {
        "market_ids": "market",
        "product_ids": "product",
        "firm_ids": "producer",
        "shares": "share",
        "prices": "price",
    }
    interactions = {f"{TERMS[row]}, {TRAITS[column]}": (TERMS[row], TRAITS[column]) for row, column in np.argwhere(PI)}
    parameters = [f"sigma[{term}]" for term in TERMS] + [f"pi[{name}]" for name in interactions]
    specification = ComplementsSpecification(
        instruments=[name for name in products if name.startswith("demand_instruments")],
        random=dict(zip(TERMS, TERMS, strict=True)),
        demographics=interactions,
        bundles="none",
        start=dict(zip(parameters, np.append(SIGMA, PI[PI != 0]), strict=True)),
        steps=steps,
        starts=1,
    )
    ordered = agents.sort_values("market_ids", kind="stable")
    columns = (["weights"], [f"nodes{k}" for k in range(4)], [trait for _, trait in interactions.values()])
    weight, normals, traits = (
        ordered[names].to_numpy().reshape(agents["market_ids"].nunique(), -1, len(names)) for names in columns
    )
    shares = ProductShares(products.rename(columns=names).assign(category="cereal"))
    return fit_complements(shares, specification, households=Households(weight[..., 0], normals, traits))


def nevo_pyblp(products: pd.DataFrame, agents: pd.DataFrame, steps: int, start: Floats | None = None) -> Any:
    """`start` has σ and then the interactions; by default Nevo's."""
    import pyblp

    formulations = (
        pyblp.Formulation("0 + prices", absorb="C(product_ids)"),
        pyblp.Formulation("1 + prices + sugar + mushy"),
    )
    problem = pyblp.Problem(formulations, products, pyblp.Formulation(f"0 + {' + '.join(TRAITS)}"), agents)
    optimization = pyblp.Optimization("bfgs", {"gtol": 1e-5})
    values, pi = np.append(SIGMA, PI[PI != 0]) if start is None else start, PI.copy()
    pi[PI != 0] = values[len(SIGMA) :]
    return problem.solve(
        np.diag(values[: len(SIGMA)]), pi, optimization=optimization, method=f"{steps}s", center_moments=False
    )


def _some_cities(fraction: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Nevo's products and agents in his first cities."""
    products, agents = nevo_data()
    cities = products["city_ids"].unique()
    kept = cities[: shrunk(len(cities), fraction, 8)]
    return products[products["city_ids"].isin(kept)], agents[agents["city_ids"].isin(kept)]


def measure(fraction: float, seed: int) -> pd.DataFrame:
    products = shrunk(100, fraction, 10)
    demand, market = all_pairs_demand(products, 1, seed), np.arange(1)
    system, shares = demand.system, demand.shares_and_surplus(demand.prices)[0]
    mu, start = system.tastes(market, demand.coefficients), starting_values(shares[None], 2)
    first, second, _ = system.catalogue
    holds = system.catalogue.contents()

    def plain_gap(delta: Floats) -> Floats:
        utility = delta + mu[0]
        singles, pairs = np.exp(utility), np.exp(utility[:, first] + utility[:, second] + demand.synergy)
        weight = system.weight[0] / (1 + singles.sum(axis=1) + pairs.sum(axis=1))
        return weight @ singles + (weight @ pairs) @ holds - shares

    def ours() -> Floats:
        return invert(
            shares[None], np.exp(mu), system.weight, system.alternatives(market, demand.synergy), start
        ).delta[0]

    def theirs() -> Floats:
        return root(plain_gap, start[0], tol=1e-12).x

    inverse, scipy_inverse, data = seconds(ours, 5), seconds(theirs), _some_cities(fraction)
    fit, pyblp_fit = seconds(lambda: nevo_ours(*data, 1)), seconds(lambda: nevo_pyblp(*data, 1), 1)
    return results(
        {
            f"inverse at {products} products, seconds": inverse,
            "SciPy root, seconds": scipy_inverse,
            "times faster than SciPy": scipy_inverse / inverse,
            "largest difference in δ": float(np.abs(ours() - theirs()).max()),
            "Nevo fit, seconds": fit,
            "PyBLP Nevo fit, seconds": pyblp_fit,
            "times faster than PyBLP": pyblp_fit / fit,
        },
        {"times faster than SciPy": ">= 20", "largest difference in δ": "<= 1e-8", "times faster than PyBLP": ">= 3"},
    )
