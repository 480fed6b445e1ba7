"""Sun's Tables 3 and 4 (section 4): how well each model recovers price elasticities."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain, Draws
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.predictive import predict
from bundledemand.probit.specification import ChainLength, ProbitSpecification

GOODS = ["1", "2", "3"]
ELASTICITIES = [f"E{j}{k}" for j in GOODS for k in GOODS]
# By good: the utility's constant, x1 and x2; and the price's constant, market price, z, x1 and x2.
UTILITY = np.array([[1, 0.2, 0.1], [2, 0.2, 0.1], [2, 0.1, 0.05]])
PRICE = np.array([[0, 1, 0.5, 0, 0.01], [0, 1, 0.5, 0, 0], [0, 1, 0.5, 0, -0.01]])
ALPHA = -1.0
# A pair's synergy is its own constant, and so much for each person in the household.
PAIRS = {(0, 1): 2.0, (0, 2): 0.0, (1, 2): -1.0}
PER_PERSON = 0.05
CORRECT = ProbitSpecification(
    covariates=["x1", "x2"],
    pair_covariates=["size"],
    common=["price", "size"],
    instruments=["market", "z"],
    price_variance="one",
    prior_scale="raw",
)
MODELS = {
    "RE Exo": replace(CORRECT, heterogeneity="random_effects", endogenous=False),
    "FA Exo": replace(CORRECT, heterogeneity="fixed_loadings", endogenous=False),
    "FA Endo": replace(CORRECT, heterogeneity="fixed_loadings"),
    "TV-FA Exo": replace(CORRECT, endogenous=False),
    "TV-FA Endo": CORRECT,
}
# The true elasticities are means over as many sets of errors as make up this many choices.
CHOICES_FOR_TRUTH = 1_000_000


class SimulatedPanel(NamedTuple):
    """A panel, its true coefficients by name, and its true loadings and factors."""

    panel: Panel
    truth: dict[str, float]
    latent: Draws


def trial_stream(seed: int, households: int, periods: int, trial: int) -> np.random.Generator:
    """The random numbers of a trial's data, which are the same for all models."""
    return stream(seed, "probit data", households, periods, trial)


def simulate(
    households: int, periods: int, rng: np.random.Generator, less: Sequence[float] = (0, 0, 0)
) -> SimulatedPanel:
    """The panel of section 4.1. `less` is taken off each good's utility, to make purchases rarer."""
    shape = (periods, len(GOODS), households)
    # Periods × errors × factors. The goods' utilities have the first three errors, and their prices the rest.
    loadings = np.stack([np.tile([1.0, 0, -1, 1, 0, -1], (periods, 1)), rng.standard_normal((periods, 6))], axis=2)
    by_period = rng.normal([7, 6, 5], [0.2, 0.1, 0.1], (periods, len(GOODS)))
    market = np.broadcast_to(by_period[..., None], shape)
    factors = rng.standard_normal((2, households))
    z = rng.standard_normal(shape)
    size = rng.integers(1, 7, households)
    x1 = rng.normal(10, 0.85, households)
    x2 = truncnorm.rvs(-10 / 6, np.inf, 10, 6, households, random_state=rng)
    x = np.array([x1, x2])
    utility_error, price_error = np.split(loadings @ factors, 2, axis=1)

    price_constant, on_market, on_z, price_on_x = np.split(PRICE, [1, 2, 3], axis=1)
    price = price_constant + on_market * market + on_z * z + price_on_x @ x + price_error + rng.standard_normal(shape)
    tastes = UTILITY - np.outer(less, [1, 0, 0])
    utility_constant, utility_on_x = np.split(tastes, [1], axis=1)
    utility = ALPHA * price + utility_constant + utility_on_x @ x + utility_error

    people = pd.DataFrame({"household": [f"{i:06d}" for i in range(households)], "x1": x1, "x2": x2, "size": size})
    table = pd.DataFrame({"period": range(periods)}).merge(people, how="cross")
    for name, values in {"buys": _choose(utility, size, rng), "price": price, "market": market, "z": z}.items():
        for j, good in enumerate(GOODS):
            table[f"{name}_{good}"] = values[:, j].ravel()
    return SimulatedPanel(
        Panel(table, screen=False), _true_coefficients(tastes), {"loadings": loadings, "factors": factors}
    )


def _choose(utility: Floats, size: Ints, rng: np.random.Generator) -> Ints:
    """Whether each good is in the best bundle. That and `utility` are periods × goods × households."""
    goods = range(len(GOODS))
    bundles = [bundle for count in range(len(GOODS) + 1) for bundle in combinations(goods, count)]
    values = []
    for bundle in bundles:
        synergy = sum(PAIRS[pair] + PER_PERSON * size for pair in combinations(bundle, 2))
        values.append(utility[:, list(bundle)].sum(axis=1) + synergy)
    chosen = (np.array(values) + rng.standard_normal(np.shape(values))).argmax(axis=0)
    holds = np.array([[j in bundle for j in goods] for bundle in bundles], dtype=int)
    return holds[chosen].swapaxes(1, 2)


def _true_coefficients(tastes: Floats) -> dict[str, float]:
    truth = {"utility[all, price]": ALPHA, "bundle[all, size]": PER_PERSON}
    for (j, k), value in PAIRS.items():
        truth[f"bundle[{GOODS[j]}+{GOODS[k]}, constant]"] = value
    for equation, names, rows in (("utility", ["x1", "x2"], tastes), ("price", ["market", "z", "x1", "x2"], PRICE)):
        for good, row in zip(GOODS, rows, strict=True):
            for name, value in zip(["constant", *names], row, strict=True):
                truth[f"{equation}[{good}, {name}]"] = value
    return truth


def true_draws(simulated: SimulatedPanel, design: ProbitDesign, count: int) -> Draws:
    """The truth in the form of a posterior's draws, `count` times over."""
    values = simulated.latent | {"coefficients": design.names.map(simulated.truth).to_numpy()}
    return {name: np.broadcast_to(value, (count, *value.shape)) for name, value in values.items()}


def replicate(
    model: str, households: int, periods: int, length: ChainLength, seed: int, trials: Iterable[int]
) -> pd.DataFrame:
    """Each trial's posterior mean elasticities beside its own true ones. All models see the same trials."""
    sets_of_errors = math.ceil(CHOICES_FOR_TRUTH / (households * periods))
    frames = []
    for trial in trials:
        rng = trial_stream(seed, households, periods, trial)
        simulated = simulate(households, periods, rng)
        design = ProbitDesign(simulated.panel, MODELS[model])
        chains = [
            Chain(design, length, stream(seed, "probit chain", model, households, periods, trial, k)) for k in (0, 1)
        ]
        posterior = converge(chains, {}, int(rng.integers(2**31)), judged="good_elasticity")
        found = posterior.summary("good_elasticity")
        truth = predict(design, true_draws(simulated, design, sets_of_errors), {}, rng)["good_elasticity"]
        columns = {
            "truth": truth.mean(axis=0).ravel(),
            "estimate": found["mean"].to_numpy(),
            "std_error": found["sd"].to_numpy(),
            "converged": found["converged"].to_numpy(),
            "parameter": ELASTICITIES,
            "replication": trial,
            "model": model,
            "households": households,
            "periods": periods,
            "sweeps": chains[0].done,
            "burn_in": length.burn_in,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
