"""The two samplers' effective draws per second, and a sweep of the paper's against NumPy drawing as many normals."""

import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.benchmarks.timing import compile_seconds, peak_megabytes, results, seconds, shrunk
from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.gibbs import Gibbs
from bundledemand.probit.sampler import starting_state
from bundledemand.probit.specification import ChainLength, ProbitSpecification
from bundledemand.studies.probit_recovery import CORRECT, simulate

HOUSEHOLDS = 4143
WEEKS = 52
CHOICES = 163_434
PURCHASE_RATES = np.array([0.19, 0.19, 0.035, 0.10, 0.35])
TRAITS = [f"trait{k}" for k in range(7)]
APPLICATION = ProbitSpecification(covariates=TRAITS, pair_covariates=TRAITS[:5])
# Taken off the utilities of section 4.1, these give purchase rates near 10%.
RARER = (0.7, 2.0, 1.2)
# The paper's sampler needs longer chains before its effective sample can be measured at all.
MIXING = {"hamiltonian": ChainLength(1200, 200, 1), "gibbs": ChainLength(18_000, 3000, 15)}
TARGETS = {
    "simulation, ratio": "<= 3",
    "application, ratio": "<= 3",
    "application, peak MB": "<= 2000",
    "hamiltonian, highest R-hat": "<= 1.05",
    "hamiltonian, fewest effective draws": ">= 100",
    "effective draws per second, ratio": ">= 30",
}


def application_panel(rng: np.random.Generator, fraction: float = 1) -> Panel:
    """The application's sizes: five goods, seven covariates, and ten instruments for each price."""
    households = shrunk(HOUSEHOLDS, fraction, 50)
    choices = CHOICES * households // HOUSEHOLDS
    period, household = np.divmod(rng.choice(households * WEEKS, choices, replace=False), households)
    columns = {"household": household, "period": period, "instrument stores": rng.integers(1, 4, choices)}
    columns |= {name: rng.normal(size=households)[household] for name in TRAITS}
    for good, rate in zip("abcde", PURCHASE_RATES, strict=True):
        price = rng.normal(2, 0.3, choices)
        taste = rng.normal(size=households)[household]
        utility = taste - price + rng.normal(size=choices)
        columns |= {f"buys_{good}": (utility > np.quantile(utility, 1 - rate)).astype(int), f"price_{good}": price}
        columns |= {f"instrument {city}_{good}": rng.normal(size=choices) for city in range(9)}
    return Panel(pd.DataFrame(columns), screen=False)


def short_chain() -> None:
    """Enough to compile the default sampler's kernels."""
    rng = np.random.default_rng(0)
    panel, _, _ = simulate(50, 6, rng)
    Chain(ProbitDesign(panel, CORRECT), ChainLength(8, 0, 1), rng).run()


def _sweep_times(panel: Panel, specification: ProbitSpecification, warm_up: int, timed: int) -> dict[str, float]:
    """The time of one of the paper's sweeps, and of drawing as many normals as it has latent utilities."""
    design = ProbitDesign(panel, specification)
    rng = np.random.default_rng(0)
    sampler = Gibbs(design, starting_state(design, rng), rng)
    normals = np.empty(len(panel.table) * len(design.holds))
    for _ in range(warm_up):
        sampler.sweep()

    def milliseconds(work: Callable[[], object]) -> float:
        return 1000 * seconds(lambda: [work() for _ in range(timed)]) / timed

    ours = milliseconds(sampler.sweep)
    plain = milliseconds(lambda: rng.standard_normal(out=normals))
    return {"ms per sweep": ours, "ms for the normals": plain, "ratio": ours / plain}


def _mixing_of(sampler: str, panel: Panel, fraction: float, seed: int) -> dict[str, float]:
    """How well four chains mix. Their time includes pilots and burn-in, but not predictions."""
    full = MIXING[sampler]
    sweeps = shrunk(full.sweeps, fraction, 20 * full.thin)
    length = replace(full, sweeps=sweeps, burn_in=full.burn_in * sweeps // full.sweeps)
    design = ProbitDesign(panel, replace(CORRECT, sampler=sampler))  # type: ignore[arg-type]
    chains = [Chain(design, length, stream(seed, "mixing", number)) for number in range(4)]
    elapsed = sum(seconds(chain.run, 1) for chain in chains)
    posterior = converge(chains, {}, seed)
    rows = pd.concat([posterior.summary("coefficients"), posterior.summary("good_elasticity")], ignore_index=True)
    return {"highest R-hat": rows["r_hat"].max(), "fewest effective draws": rows["ess"].min(), "seconds": elapsed}


def _mixing(fraction: float, seed: int) -> dict[str, float]:
    """Both samplers on one panel with rare purchases, each on one thread."""
    panel, _, _ = simulate(shrunk(600, fraction, 50), 20, stream(seed, "mixing"), RARER)
    short_chain()
    os.environ["NUMBA_NUM_THREADS"] = "1"
    measures: dict[str, float] = {}
    speed = {}
    for sampler in MIXING:
        found = _mixing_of(sampler, panel, fraction, seed)
        measures |= _named(sampler, found)
        speed[sampler] = found["fewest effective draws"] / found["seconds"]
    measures["mean purchase rate"] = panel.buys.mean()
    measures["effective draws per second, ratio"] = speed["hamiltonian"] / speed["gibbs"]
    return measures


def _named(case: str, measures: dict[str, float]) -> dict[str, float]:
    return {f"{case}, {what}": value for what, value in measures.items()}


def measure(fraction: float, seed: int) -> pd.DataFrame:
    """All measures beside their targets, at a `fraction` of the full sizes."""
    small, _, _ = simulate(shrunk(1000, fraction, 50), 12, stream(seed, "benchmark"))
    large = application_panel(stream(seed, "application"), fraction)
    measures = _named("simulation", _sweep_times(small, CORRECT, warm_up=300, timed=200))
    measures |= _named("application", _sweep_times(large, APPLICATION, warm_up=60, timed=10))
    measures["application, peak MB"] = peak_megabytes(lambda: _sweep_times(large, APPLICATION, warm_up=1, timed=1))
    measures |= _mixing(fraction, seed)
    measures["compiling, seconds"] = compile_seconds(__name__, "short_chain", fraction)
    return results(measures, TARGETS)
