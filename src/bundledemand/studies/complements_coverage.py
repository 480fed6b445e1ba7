"""Bias and coverage of Wang's estimator, from shares alone, with optimal instruments, and with a micro moment."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.markets.shares import ProductShares
from bundledemand.studies.summary import accuracy

ALPHA = 2.0
SURVEYED = 2000
NODES = 15
PRODUCTS = pd.DataFrame({"product": list("abcdef"), "category": list("xxxyyy"), "producer": list("ABCDEF")})


class CoverageDesign(NamedTuple):
    """The deviations of the taste for price and of ξ, the synergy, and the size of the cost shocks."""

    sigma: float
    shock: float
    synergy: float
    costs: float = 1.0


DESIGNS = {
    "Small shocks": CoverageDesign(0.5, 0.2, 1.0),
    "Weakly identified σ": CoverageDesign(0.3, 0.7, 1.0, 0.4),
    "No heterogeneity": CoverageDesign(0.0, 0.4, 1.0),
    "Rare bundles": CoverageDesign(0.3, 0.4, -2.0),
}
PLAIN = ComplementsSpecification(random={"price": "price"}, joint=[], draws=64, starts=1)
ESTIMATORS = {
    "Shares alone": PLAIN,
    "Optimal instruments": replace(PLAIN, optimal_instruments=True),
    "Micro moment": replace(PLAIN, joint=None),
}


def simulate(design: CoverageDesign, markets: int, rng: np.random.Generator) -> ProductShares:
    """Two categories of three products. Shares are by quadrature, and the survey is drawn from the markets."""
    # Arrays are markets × categories × products.
    cost = 0.4 * rng.standard_normal((markets, 2, 3)) + 0.3 * rng.standard_normal((markets, 2, 1))
    cost *= design.costs
    shock = design.shock * rng.standard_normal(cost.shape)
    price = (3 + cost + 0.2 * shock).clip(0.1)
    shares, together = _true_shares(design, price, shock)

    rows = pd.DataFrame({"market": range(markets)}).merge(PRODUCTS, how="cross")
    rows = rows.assign(share=shares.ravel(), price=price.ravel())
    for number, values in enumerate(_instruments(cost)):
        rows[f"instrument {number}"] = values.ravel()
    rate = rng.binomial(SURVEYED, together.mean()) / SURVEYED
    survey = {"first": "category=x", "second": "category=y", "households": SURVEYED, "share": rate}
    return ProductShares(rows, joint=pd.DataFrame([survey]), screen=False)


def _true_shares(design: CoverageDesign, price: Floats, shock: Floats) -> tuple[Floats, Floats]:
    """Each product's share, and each market's share of households who buy from both categories."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    alpha = ALPHA + design.sigma * nodes[:, None, None, None]
    appeal = np.exp(4 + shock - alpha * price)
    of_category = appeal.sum(axis=3, keepdims=True)
    of_pairs = np.exp(design.synergy) * of_category.prod(axis=2, keepdims=True)
    total = 1 + of_category.sum(axis=2, keepdims=True) + of_pairs
    bought = appeal * (1 + of_pairs / of_category)
    return np.average(bought / total, axis=0, weights=weights), np.average(of_pairs / total, axis=0, weights=weights)


def _instruments(cost: Floats) -> list[Floats]:
    """A product's cost, how cheap its rivals and the other category are to make, and their products."""
    cheapness = np.exp(-cost)
    of_category = cheapness.sum(axis=2, keepdims=True)
    rivals = of_category - cheapness
    others = np.broadcast_to(of_category[:, ::-1], cost.shape)
    return [cost, cost**2, rivals, others, cost * rivals, cost * others, rivals * others]


def replicate(markets: int, seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """One row per replication, design, estimator and parameter."""
    frames = []
    for replication in replications:
        for name, design in DESIGNS.items():
            shares = simulate(design, markets, stream(seed, "complements coverage", name, replication))
            truth = pd.Series({"alpha": ALPHA, "sigma[price]": design.sigma, "gamma[common]": design.synergy})
            for estimator, specification in ESTIMATORS.items():
                fit = fit_complements(shares, replace(specification, seed=replication))
                rows = fit.estimates.join(fit.intervals).assign(
                    truth=truth,
                    design=name,
                    estimator=estimator,
                    replication=replication,
                    at_edge=fit.parameters.index.isin(fit.diagnostics["at_edge"]),
                    converged=fit.diagnostics["converged"],
                )
                rows.loc["sigma[price]", "estimate"] = abs(fit.parameters["sigma[price]"])
                frames.append(rows.reset_index())
    return pd.concat(frames, ignore_index=True)


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """By design, estimator and parameter. Coverage is that of the intervals, so that fits at an edge count too."""
    keys = ["design", "estimator", "parameter"]
    scored = rows.assign(
        covered=rows["truth"].between(rows["lower"], rows["upper"]),
        miss=(rows["estimate"] - rows["truth"]).abs(),
    )
    more = scored.groupby(keys).agg(
        coverage=("covered", "mean"),
        at_edge=("at_edge", "mean"),
        converged=("converged", "mean"),
        median_error=("miss", "median"),
    )
    return accuracy(rows, keys).drop(columns="coverage").join(more, on=keys)
