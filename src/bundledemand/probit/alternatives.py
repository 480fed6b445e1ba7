"""Comparing specifications: each one's convergence, elasticities and patterns, and its fit to held-out choices."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.probit.chain import Chain
from bundledemand.probit.checks import DIFFERENT_MODES, OTHER_MODES
from bundledemand.probit.choices import ChoiceLikelihood
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.patterns import pattern_table
from bundledemand.probit.posterior import Posterior
from bundledemand.probit.specification import ChainLength

HELD_OUT = 0.2
SCORED_DRAWS = 50
# The chosen bundle's utility is integrated out by so many Gauss-Hermite nodes, at this scale.
NODES = 10
NODE_SCALE = 0.8


def choice_chances(design: ProbitDesign, coefficients: Floats, loadings: Floats, factors: Floats) -> Floats:
    """The log probability of each choice, periods × households, averaged over the draws given."""
    choices = ChoiceLikelihood(design)
    offered = choices.offered()
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    node_weights = NODE_SCALE * weights[:, None] / weights.sum()
    chances = []
    for draw in zip(design.scale.standard(coefficients), loadings[:, :, : choices.goods], factors, strict=True):
        means = choices.means(*draw)
        # Nodes are centred where m is likely to be, which for a rare choice is far above its own mean.
        own = means[choices.choice, np.arange(choices.choice.size)]
        top = np.where(offered, means, -np.inf).max(axis=0).clip(own)
        centre = (own + top) / 2 + 0.5
        parts = [choices.log_likelihoods(means, centre + NODE_SCALE * node) + node**2 / 2 for node in nodes]
        chances.append(logsumexp(parts, axis=0, b=node_weights))
    return (logsumexp(chances, axis=0) - np.log(len(chances))).reshape(design.choice.shape)


def compare(design: ProbitDesign, length: ChainLength, chains: int, seed: int) -> pd.DataFrame:
    """One specification's rows of measure, value and sd. Those named `household` are its held-out scores."""
    runs = [Chain(design, length, stream(seed, "alternative", k)) for k in range(chains)]
    posterior = converge(runs, {}, seed)
    measures = _measures(design, posterior, sweeps=runs[0].done)
    scores = pd.DataFrame({"measure": "household", "value": _held_out_scores(design, length, seed)})
    return pd.concat([measures, scores])


def _measures(design: ProbitDesign, posterior: Posterior, sweeps: int) -> pd.DataFrame:
    converged = pd.concat([table["converged"] for table in posterior.tables().values()], ignore_index=True)
    rows: list[tuple[str, float, float]] = [
        ("sweeps", sweeps, np.nan),
        ("flagged", (~converged).sum(), np.nan),
        ("judged", len(converged), np.nan),
        ("modes", sum(note.kind in (DIFFERENT_MODES, OTHER_MODES) for note in posterior.notes), np.nan),
    ]
    elasticities = posterior.summary("good_elasticity")
    for good in design.goods:
        own = elasticities.loc[(good, good)]
        rows.append((f"elasticity[{good}]", own["mean"], own["sd"]))
    for row in pattern_table(design, posterior).itertuples():
        rows.append((row.pattern, row.mean, row.sd))
        rows.append((f"observed {row.pattern}", row.observed, np.nan))
    return pd.DataFrame(rows, columns=["measure", "value", "sd"])


def _held_out_scores(design: ProbitDesign, length: ChainLength, seed: int) -> Floats:
    """Each household's log probability of its held-out choices, at their prices.

    One further chain sees a random four fifths of the choices, the same for every specification.
    """
    hidden = (stream(seed, "held out").random(design.choice.shape) < HELD_OUT) & (design.choice >= 0)
    draws = Chain(design.only(~hidden), replace(length, extensions=0), stream(seed, "training")).run()
    spacing = max(1, length.kept // SCORED_DRAWS)
    scored = {name: rows[::spacing] for name, rows in draws.items()}
    chances = choice_chances(design.only(hidden), scored["coefficients"], scored["loadings"], scored["factors"])
    return (chances * hidden).sum(axis=0)


def side_by_side(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of `compare` for all specifications, with the households' scores summed.

    The `gain` is the score less the first specification's, and its error is clustered by household.
    """
    scores = {name: rows.loc[rows["measure"] == "household", "value"].to_numpy() for name, rows in parts.items()}
    first = next(iter(scores.values()))
    frames = []
    for name, rows in parts.items():
        gain = scores[name] - first
        totals = pd.DataFrame(
            [("score", scores[name].sum(), np.nan), ("gain", gain.sum(), gain.std() * np.sqrt(len(gain)))],
            columns=["measure", "value", "sd"],
        )
        frames.append(pd.concat([totals, rows[rows["measure"] != "household"]]).assign(model=name))
    return pd.concat(frames)[["model", "measure", "value", "sd"]]
