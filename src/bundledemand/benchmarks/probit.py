"""The two samplers' effective draws per second, and a sweep of the paper's against NumPy drawing as many normals."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.benchmarks.timing import compile_seconds, peak_megabytes, results, seconds, shrunk
from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import SAMPLERS, Chain
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.sampler import starting_state
from bundledemand.probit.specification import ChainLength, ProbitSpecification
from bundledemand.studies.probit_recovery import CORRECT, simulate

HOUSEHOLDS, WEEKS, CHOICES = 4143, 52, 163_434
PURCHASE_RATES = np.array([0.19, 0.19, 0.035, 0.10, 0.35])
TRAITS = [f"trait{k}" for k in range(7)]
APPLICATION = ProbitSpecification(covariates=TRAITS, pair_covariates=TRAITS[:5])
# Taken off the utilities of section 4.1, these give purchase rates near 10%.
RARER = (0.7, 2.0, 1.2)
# The paper's sampler needs longer chains before its effective sample can be measured at all.
MIXING = {"hamiltonian": ChainLength(1200, 200, 1), "gibbs": ChainLength(18_000, 3000, 15)}


def application_panel(rng: np.random.Generator, fraction: float = 1) -> Panel:
    """The application's sizes: five goods, seven covariates, and ten instruments for each price."""
    households = shrunk(HOUSEHOLDS, fraction, 50)
    choices = CHOICES * households // HOUSEHOLDS
    period, household = np.divmod(rng.choice(households * WEEKS, choices, replace=False), households)
    columns = {"household": household, "period": period, "instrument stores": rng.integers(1, 4, choices)}
    columns |= {name: rng.normal(size=households)[household] for name in TRAITS}
    for good, rate in zip("abcde", PURCHASE_RATES, strict=True):
        price, taste = rng.normal(2, 0.3, choices), rng.normal(size=households)[household]
        utility = taste - price + rng.normal(size=choices)
        columns |= {f"buys_{good}": (utility > np.quantile(utility, 1 - rate)).astype(int), f"price_{good}": price}
        columns |= {f"instrument {city}_{good}": rng.normal(size=choices) for city in range(9)}
    return Panel(pd.DataFrame(columns))


def short_chain() -> None:
    rng = np.random.default_rng(0)
    Chain(ProbitDesign(simulate(50, 6, rng)[0], CORRECT), ChainLength(8, 0, 1), rng).run()


def _sweeps(panel: Panel, specification: ProbitSpecification, warm_up: int, timed: int) -> tuple[float, float]:
    """Seconds for a sweep, and for as many normals as it has latent utilities."""
    design, rng = ProbitDesign(panel, specification), np.random.default_rng(0)
    sampler, normals = (
        SAMPLERS["gibbs"](design, starting_state(design, rng), rng),
        np.empty(len(panel.table) * len(design.holds)),
    )
    for _ in range(warm_up):
        sampler.sweep()
    ours = seconds(lambda: [sampler.sweep() for _ in range(timed)])  # type: ignore[func-returns-value]
    return ours / timed, seconds(lambda: [rng.standard_normal(out=normals) for _ in range(timed)]) / timed


def _mixing(fraction: float, seed: int) -> dict[str, float]:
    """Four chains on one thread each. Their time includes pilots and burn-in, but not predictions."""
    panel, measures = simulate(shrunk(600, fraction, 50), 20, stream(seed, "mixing"), RARER)[0], dict[str, float]()
    short_chain()
    os.environ["NUMBA_NUM_THREADS"] = "1"
    for name, full in MIXING.items():
        sweeps = shrunk(full.sweeps, fraction, 20 * full.thin)
        length = replace(full, sweeps=sweeps, burn_in=full.burn_in * sweeps // full.sweeps)
        design = ProbitDesign(panel, replace(CORRECT, sampler=name))
        chains = [Chain(design, length, stream(seed, "mixing", number)) for number in range(4)]
        elapsed = sum(seconds(chain.run, 1) for chain in chains)
        posterior = converge(chains, {}, seed)
        rows = pd.concat(
            [posterior.summary(variable).reset_index() for variable in ("coefficients", "good_elasticity")]
        )
        found = {"highest R-hat": rows["r_hat"].max(), "fewest effective draws": rows["ess"].min(), "seconds": elapsed}
        measures |= {f"{name}, {what}": value for what, value in found.items()}
    ours, theirs = (measures[f"{name}, fewest effective draws"] / measures[f"{name}, seconds"] for name in MIXING)
    return measures | {"mean purchase rate": panel.buys.mean(), "effective draws per second, ratio": ours / theirs}


def measure(fraction: float, seed: int) -> pd.DataFrame:
    small = simulate(shrunk(1000, fraction, 50), 12, stream(seed, "benchmark"))[0]
    large = application_panel(stream(seed, "application"), fraction)
    measures, targets = dict[str, float](), {"application, peak MB": "<= 2000"}
    for name, arguments in {
        "simulation": (small, CORRECT, 300, 200),
        "application": (large, APPLICATION, 60, 10),
    }.items():
        ours, plain = _sweeps(*arguments)
        measures |= {
            f"{name}, ms per sweep": 1000 * ours,
            f"{name}, ms for the normals": 1000 * plain,
            f"{name}, ratio": ours / plain,
        }
        targets[f"{name}, ratio"] = "<= 3"
    measures["application, peak MB"] = peak_megabytes(lambda: _sweeps(large, APPLICATION, 1, 1))
    measures |= _mixing(fraction, seed)
    targets |= {"effective draws per second, ratio": ">= 30", "hamiltonian, highest R-hat": "<= 1.05"}
    targets["hamiltonian, fewest effective draws"] = ">= 100"
    return results(measures | {"compiling, seconds": compile_seconds(__name__, "short_chain", fraction)}, targets)
