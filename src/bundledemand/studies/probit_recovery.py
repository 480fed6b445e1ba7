"""Sun's Tables 3 and 4 (section 4): how well each model recovers price elasticities."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain, Draws
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.predictive import predict
from bundledemand.probit.specification import ChainLength, ProbitSpecification

GOODS = ["1", "2", "3"]
# By good: the utility's constant, x1 and x2; and the price's constant, market price, z, x1 and x2.
UTILITY = np.array([[1, 0.2, 0.1], [2, 0.2, 0.1], [2, 0.1, 0.05]])
PRICE = np.array([[0, 1, 0.5, 0, 0.01], [0, 1, 0.5, 0, 0], [0, 1, 0.5, 0, -0.01]])
ALPHA, PER_PERSON, PAIRS = -1.0, 0.05, {(0, 1): 2.0, (0, 2): 0.0, (1, 2): -1.0}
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


def simulate(
    households: int, periods: int, rng: np.random.Generator, less: Sequence[float] = (0, 0, 0)
) -> tuple[Panel, dict[str, float], Draws]:
    """The panel of section 4.1, the true coefficients by name, and the true loadings and factors.

    `less` is taken off each good's utility, to make purchases rarer.
    """
    shape = (periods, 3, households)
    loadings = np.stack([np.tile([1.0, 0, -1, 1, 0, -1], (periods, 1)), rng.standard_normal((periods, 6))], axis=2)
    market = np.broadcast_to(rng.normal([7, 6, 5], [0.2, 0.1, 0.1], shape[:2])[..., None], shape)
    factors, z, size = rng.standard_normal((2, households)), rng.standard_normal(shape), rng.integers(1, 7, households)
    x = np.array(
        [rng.normal(10, 0.85, households), truncnorm.rvs(-10 / 6, np.inf, 10, 6, households, random_state=rng)]
    )
    errors = loadings @ factors
    price = (
        PRICE[:, :1]
        + PRICE[:, 1:2] * market
        + PRICE[:, 2:3] * z
        + PRICE[:, 3:] @ x
        + errors[:, 3:]
        + rng.standard_normal(shape)
    )
    tastes = UTILITY - np.outer(less, [1, 0, 0])
    utility = ALPHA * price + tastes[:, :1] + tastes[:, 1:] @ x + errors[:, :3]
    bundles = [part for count in range(4) for part in combinations(range(3), count)]
    values = [
        utility[:, list(part)].sum(axis=1) + sum(PAIRS[pair] + PER_PERSON * size for pair in combinations(part, 2))
        for part in bundles
    ]
    chosen = (np.array(values) + rng.standard_normal((len(bundles), periods, households))).argmax(axis=0)
    buys = np.array([[j in part for j in range(3)] for part in bundles], dtype=int)[chosen].swapaxes(1, 2)

    table = pd.DataFrame({"household": [f"{i:06d}" for i in range(households)], "x1": x[0], "x2": x[1], "size": size})
    table = pd.DataFrame({"period": range(periods)}).merge(table, how="cross")
    variables = {"buys": buys, "price": price, "market": market, "z": z}
    table = table.assign(
        **{f"{name}_{good}": array[:, j].ravel() for name, array in variables.items() for j, good in enumerate(GOODS)}
    )
    truth = {"utility[all, price]": ALPHA, "bundle[all, size]": PER_PERSON}
    truth |= {f"bundle[{GOODS[j]}+{GOODS[k]}, constant]": value for (j, k), value in PAIRS.items()}
    for block, names, rows in (("utility", ["x1", "x2"], tastes), ("price", ["market", "z", "x1", "x2"], PRICE)):
        truth |= {
            f"{block}[{good}, {name}]": rows[j, k]
            for j, good in enumerate(GOODS)
            for k, name in enumerate(["constant", *names])
        }
    return Panel(table), truth, {"loadings": loadings, "factors": factors}


def replicate(
    model: str, households: int, periods: int, length: ChainLength, seed: int, trials: Iterable[int]
) -> pd.DataFrame:
    """Each trial's posterior mean elasticities beside its own true ones. All models see the same trials."""
    frames = []
    for trial in trials:
        rng = stream(seed, "probit data", households, periods, trial)
        panel, truth, latent = simulate(households, periods, rng)
        design, repeats = ProbitDesign(panel, MODELS[model]), -(-CHOICES_FOR_TRUTH // (households * periods))
        true = {
            name: np.broadcast_to(value, (repeats, *value.shape))
            for name, value in (latent | {"coefficients": design.names.map(truth).to_numpy()}).items()
        }
        chains = [
            Chain(design, length, stream(seed, "probit chain", model, households, periods, trial, k)) for k in (0, 1)
        ]
        found = converge(chains, {}, int(rng.integers(2**31)), judged="good_elasticity").summary("good_elasticity")
        columns = {
            "truth": predict(design, true, {}, rng)["good_elasticity"].mean(axis=0).ravel(),
            **{
                name: found[own].to_numpy()
                for name, own in (("estimate", "mean"), ("std_error", "sd"), ("converged",) * 2)
            },
        }
        labels = {
            "model": model,
            "households": households,
            "periods": periods,
            "sweeps": chains[0].done,
            "burn_in": length.burn_in,
        }
        frames.append(
            pd.DataFrame(columns).assign(
                parameter=[f"E{j}{k}" for j in GOODS for k in GOODS], replication=trial, **labels
            )
        )
    return pd.concat(frames, ignore_index=True)
