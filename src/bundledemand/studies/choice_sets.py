"""Appendix F.2: the C2SLS after 0, 1, 5 and all iterations, beside the 2SLS that knows the nest shares."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.econometrics.linear import Clusters
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import Sample, by_category
from bundledemand.ponl.estimators.solvers import newton, paper_iterates
from bundledemand.ponl.model.inversion import Inverse
from bundledemand.studies.monopolist import ALPHA, BETA, INTERCEPT, NESTING, PRODUCTS, AllBundles, MonopolyMarkets, draw
from bundledemand.studies.summary import accuracy, median_rmse

SHOWN_ITERATIONS = (0, 1, 5)
TRUTH = {
    "alpha": ALPHA,
    "beta": BETA,
    **{f"delta[{j + 1}]": INTERCEPT for j in range(PRODUCTS)},
    **{f"lambda[{j + 1}]": NESTING for j in range(PRODUCTS)},
}
# Markets are exchangeable, so the synergies of a few stand for all. Larger choice sets are not in Figure 4(b).
SYNERGY_MARKETS = 10
SYNERGY_DIMENSION = 3
DESIGN = ["bundles", "markets"]


def footnote_65_sample(catalogue: AllBundles, data: MonopolyMarkets) -> Sample:
    """The regressors and instruments. The product intercepts are among them, since the paper scores those too."""
    x = data.characteristic.reshape(-1, 1)
    z = data.cost.reshape(-1, 1)
    market, product = np.divmod(np.arange(len(x)), PRODUCTS)
    intercepts = np.eye(PRODUCTS)[product]
    # Σ ω_bj x_b over the bundles of nest j other than its single unit.
    nest_sum = catalogue.contents.T @ catalogue.weight - np.eye(PRODUCTS)
    within = np.hstack([(values @ nest_sum).reshape(-1, 1) for values in (data.characteristic, data.cost)])
    polynomials = [x, x**2, x**3, z, z**2, z**3, x * z, x**2 * z, x * z**2]
    return Sample(
        nest=np.arange(len(x)),
        parameter=product,
        linear=np.hstack([-data.price.reshape(-1, 1), x, intercepts]),
        prices=1,
        instruments=np.hstack([intercepts, *polynomials, by_category(within, product, PRODUCTS)]),
        effect_codes=[],
        clusters=Clusters(len(x), market),
        names=list(TRUTH),
    )


def replicate(dimension: int, markets: int, reading: str, seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """One row per replication, estimator and parameter. Errors of the first iterations take π as known."""
    catalogue = AllBundles(dimension, markets)
    frames = []
    for number in replications:
        data = draw(catalogue, reading, stream(seed, "appendix F", dimension, markets, number))
        labels = {"bundles": len(catalogue.contents) + 1, "markets": markets, "replication": number}
        rows = _estimate(catalogue, data, with_synergies=dimension == SYNERGY_DIMENSION)
        frames.append(rows.assign(**labels, unsolved_markets=data.unsolved))
    return pd.concat(frames, ignore_index=True)


def _estimate(catalogue: AllBundles, data: MonopolyMarkets, with_synergies: bool) -> pd.DataFrame:
    choices = replace(catalogue.choices, ratio=data.ratio.ravel())
    regression = Regression(choices, footnote_65_sample(catalogue, data))
    parameter = choices.nest_product

    def rows(name: str, estimate: Floats, covariance: Floats, converged: bool = True) -> pd.DataFrame:
        columns = {"parameter": list(TRUTH), "truth": list(TRUTH.values()), "estimate": estimate}
        return pd.DataFrame(columns).assign(std_error=np.sqrt(np.diag(covariance)), estimator=name, converged=converged)

    def at_known_pi(name: str, log_pi: Floats) -> pd.DataFrame:
        estimate = regression.solve(log_pi)
        return rows(name, estimate, regression.inference(estimate, log_pi).covariance)

    frames = [at_known_pi("infeasible", data.log_pi.ravel())]
    for count, iterate in enumerate(islice(paper_iterates(regression, parameter), SHOWN_ITERATIONS[-1] + 1)):
        if count in SHOWN_ITERATIONS:
            frames.append(at_known_pi(f"iteration {count}", iterate.log_pi))
    if with_synergies:
        frames.append(_synergy_rows(iterate.synergy.reshape(data.synergy.shape), data.synergy))

    start = Inverse(iterate.delta, iterate.log_pi, np.empty(0), np.ones(choices.cells, dtype=bool))
    solution = newton(regression, parameter, 1e-6, 30, (iterate.parameters[regression.nesting], start))
    covariance = regression.inference(solution.parameters, solution.inverse.log_pi, solution.inverse).covariance
    return pd.concat([*frames, rows("converged", solution.parameters, covariance, solution.converged)])


def _synergy_rows(estimate: Floats, truth: Floats) -> pd.DataFrame:
    """From arrays of markets × bundles, without the single units."""
    kept = np.s_[:SYNERGY_MARKETS, PRODUCTS:]
    names = [f"synergy[{position}]" for position in range(truth[kept].size)]
    rows = pd.DataFrame({"parameter": names, "truth": truth[kept].ravel(), "estimate": estimate[kept].ravel()})
    return rows.assign(estimator="synergies", converged=True)


def summarise(replications: pd.DataFrame, seed: int) -> pd.DataFrame:
    """By design and estimator: the median RMSE over parameters with its 95% band, bias, and coverage."""
    keys = [*DESIGN, "estimator"]
    converged = replications.query("estimator == 'converged'")
    limit = converged.set_index([*DESIGN, "replication", "parameter"])["estimate"].rename("limit")
    records = []
    for key, rows in replications.groupby(keys, sort=False):
        record = dict(zip(keys, key, strict=True)) | median_rmse(rows, stream(seed, "bands", *key))
        runs = rows.drop_duplicates("replication")
        record["replications"] = len(runs)
        record["not_converged"] = (~runs["converged"]).sum()
        record["unsolved_markets"] = runs["unsolved_markets"].sum()
        if record["estimator"] != "synergies":
            record |= _parameter_scores(rows.join(limit, on=limit.index.names))
        records.append(record)
    return pd.DataFrame(records).sort_values(DESIGN, kind="stable", ignore_index=True)


def _parameter_scores(rows: pd.DataFrame) -> dict[str, float]:
    """Of one design and estimator. The column limit has the converged estimate of the same replication."""
    scores = accuracy(rows, ["parameter"]).set_index("parameter")
    nesting = scores[scores.index.str.startswith("lambda")]
    return {
        "bias_alpha": scores.loc["alpha", "bias"],
        "bias_lambda": nesting["bias"].mean(),
        "coverage": scores["coverage"].mean(),
        "coverage_alpha": scores.loc["alpha", "coverage"],
        "coverage_lambda": nesting["coverage"].mean(),
        "distance_from_limit": (rows["estimate"] - rows["limit"]).abs().median(),
    }
