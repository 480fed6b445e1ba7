"""Comparing specifications: each one's convergence, elasticities and patterns, and its fit to held-out choices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.probit.chain import Chain
from bundledemand.probit.checks import pattern_table
from bundledemand.probit.choices import Choices
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.specification import ChainLength

HELD_OUT, SCORED_DRAWS, NODES = 0.2, 50, 10


def choice_chances(design: ProbitDesign, coefficients: Floats, loadings: Floats, factors: Floats) -> Floats:
    """The log probability of each choice, periods × households, averaged over the draws given."""
    choices, (nodes, weights) = Choices(design), np.polynomial.hermite_e.hermegauss(NODES)
    column, chances = np.arange(choices.choice.size), []
    for draw in zip(design.scale.standard(coefficients), loadings[:, :, : choices.goods], factors, strict=True):
        means = choices.means(*draw)
        # Nodes are centred where m is likely to be, which for a rare choice is far above its own mean.
        own = means[choices.choice, column]
        top = np.where(choices.closed & design.bits[:, None], -np.inf, means).max(axis=0).clip(own)
        parts = [choices.log_likelihoods(means, (own + top) / 2 + 0.5 + 0.8 * node) + node**2 / 2 for node in nodes]
        chances.append(logsumexp(parts, axis=0, b=0.8 * weights[:, None] / weights.sum()))
    return (logsumexp(chances, axis=0) - np.log(len(chances))).reshape(design.choice.shape)


def compare(design: ProbitDesign, length: ChainLength, chains: int, seed: int) -> pd.DataFrame:
    """Rows of measure, value and sd, and the held-out score of each household.

    One further chain sees a random four fifths of the choices, the same for every specification, and predicts the rest
    at their prices.
    """
    runs = [Chain(design, length, stream(seed, "alternative", k)) for k in range(chains)]
    posterior = converge(runs, {}, seed)
    rows: list[Sequence[object]] = []
    flagged = pd.concat([table["converged"] for table in posterior.tables().values()], ignore_index=True)
    rows += [("sweeps", runs[0].done, None), ("flagged", (~flagged).sum(), None), ("judged", len(flagged), None)]
    rows += [("modes", sum("modes" in text for text in posterior.warnings), None)]
    own = posterior.summary("good_elasticity")
    rows += [(f"elasticity[{good}]", *own.loc[(good, good), ["mean", "sd"]]) for good in design.goods]
    for row in pattern_table(design, posterior).itertuples():
        rows += [(row.pattern, row.mean, row.sd), (f"observed {row.pattern}", row.observed, None)]

    hidden = (stream(seed, "held out").random(design.choice.shape) < HELD_OUT) & (design.choice >= 0)
    draws = Chain(design.only(~hidden), replace(length, extensions=0), stream(seed, "training")).run()
    every = max(1, length.kept // SCORED_DRAWS)
    chances = choice_chances(
        design.only(hidden), *(draws[name][::every] for name in ("coefficients", "loadings", "factors"))
    )
    table = pd.DataFrame(rows, columns=["measure", "value", "sd"]).astype({"value": float, "sd": float})
    return pd.concat([table, pd.DataFrame({"measure": "household", "value": (chances * hidden).sum(axis=0)})])


def side_by_side(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The held-out score's error is that of its difference from the first specification's, clustered by household."""
    scores = {name: rows.loc[rows["measure"] == "household", "value"].to_numpy() for name, rows in parts.items()}
    first, frames = next(iter(scores.values())), []
    for name, rows in parts.items():
        gain = scores[name] - first
        total = {"measure": ["score", "gain"], "value": [scores[name].sum(), gain.sum()]}
        total["sd"] = [np.nan, gain.std() * np.sqrt(len(gain))]
        frames.append(pd.concat([pd.DataFrame(total), rows[rows["measure"] != "household"]]).assign(model=name))
    return pd.concat(frames)[["model", "measure", "value", "sd"]]
