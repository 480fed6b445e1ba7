"""Bias and coverage of Wang's estimator, from shares alone, with optimal instruments, and with a micro moment."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.seeds import stream
from bundledemand.markets.shares import ProductShares
from bundledemand.studies.summary import accuracy

ALPHA, SURVEYED, NODES = 2.0, 2000, 15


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
    cost = 0.4 * rng.standard_normal((markets, 2, 3)) + 0.3 * rng.standard_normal((markets, 2, 1))
    cost *= design.costs
    shock = design.shock * rng.standard_normal(cost.shape)
    price = (3 + cost + 0.2 * shock).clip(0.1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    appeal = np.exp(4 + shock - (ALPHA + design.sigma * nodes[:, None, None, None]) * price)
    whole = appeal.sum(axis=3, keepdims=True)
    both = np.exp(design.synergy) * whole.prod(axis=2, keepdims=True)
    total = 1 + whole.sum(axis=2, keepdims=True) + both
    shares, together = (np.average(part / total, 0, weights) for part in (appeal * (1 + both / whole), both))

    rows = pd.DataFrame({"product": list("abcdef"), "category": list("xxxyyy"), "producer": list("ABCDEF")})
    rows = (
        pd.DataFrame({"market": range(markets)})
        .merge(rows, how="cross")
        .assign(share=shares.ravel(), price=price.ravel())
    )
    draw = np.exp(-cost)
    rivals, others = draw.sum(axis=2, keepdims=True) - draw, draw.sum(axis=2, keepdims=True)[:, ::-1] + 0 * draw
    columns = [cost, cost**2, rivals, others, cost * rivals, cost * others, rivals * others]
    rows = rows.assign(**{f"instrument {number}": values.ravel() for number, values in enumerate(columns)})
    survey = {"first": "category=x", "second": "category=y", "households": SURVEYED}
    return ProductShares(
        rows, joint=pd.DataFrame([survey | {"share": rng.binomial(SURVEYED, together.mean()) / SURVEYED}])
    )


def replicate(markets: int, seed: int, replications: Iterable[int]) -> pd.DataFrame:
    frames = []
    for replication in replications:
        for name, design in DESIGNS.items():
            shares = simulate(design, markets, stream(seed, "complements coverage", name, replication))
            for estimator, specification in ESTIMATORS.items():
                fit = fit_complements(shares, replace(specification, seed=replication))
                rows = fit.estimates.join(fit.intervals).assign(truth=[ALPHA, design.sigma, design.synergy])
                rows.loc["sigma[price]", "estimate"] = abs(rows.loc["sigma[price]", "estimate"])
                labels = {"design": name, "estimator": estimator, "replication": replication}
                edge = rows.index.isin(fit.diagnostics["at_edge"])
                frames.append(rows.reset_index().assign(**labels, at_edge=edge, converged=fit.diagnostics["converged"]))
    return pd.concat(frames, ignore_index=True)


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Coverage is that of the intervals, so that fits at an edge count too."""
    keys = ["design", "estimator", "parameter"]
    rows = rows.assign(
        coverage=rows["truth"].between(rows["lower"], rows["upper"]), miss=(rows["estimate"] - rows["truth"]).abs()
    )
    more = rows.groupby(keys).agg(
        **{name: (name, "mean") for name in ("coverage", "at_edge", "converged")}, median_error=("miss", "median")
    )
    return accuracy(rows, keys).drop(columns="coverage").join(more, on=keys)
