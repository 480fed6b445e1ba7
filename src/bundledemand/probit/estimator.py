"""From a panel to its posterior."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain, Draws
from bundledemand.probit.checks import mode_warnings, pattern_names, prior_warnings
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.posterior import Posterior
from bundledemand.probit.predictive import predict
from bundledemand.probit.specification import ChainLength, ProbitSpecification

UNTIL_CONVERGED = ChainLength(1200, 300, 2, extensions=16)


def sample_probit(
    panel: Panel,
    specification: ProbitSpecification | None = None,
    length: ChainLength | None = None,
    *,
    chains: int = 2,
    tax: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Posterior:
    """Run chains one after another, and predict shares and elasticities at every kept draw.

    Without a `length` they run until they have converged, for 1,200 to 8,400 sweeps. `tax` adds an amount to the prices
    of the goods that it names.
    """
    design = ProbitDesign(panel, specification or ProbitSpecification())
    runs = [Chain(design, length or UNTIL_CONVERGED, stream(seed, "chain", k)) for k in range(chains)]
    return converge(runs, tax or {}, seed)


def as_posterior(design: ProbitDesign, draws: Draws, notes: Sequence[str] = ()) -> Posterior:
    """One chain with its labels."""
    labels = {
        "coefficient": list(design.names),
        "price_equation": design.error_names[len(design.goods) :],
        **dict.fromkeys(["error", "other_error"], design.error_names),
        **dict.fromkeys(["good", "price_of"], design.goods),
        "bundle": design.bundle_names,
        "period": list(design.periods) if draws["loadings"].shape[1] > 1 else ["all"],
        "factor": [str(factor + 1) for factor in range(design.free.shape[1])],
        "household": list(design.households),
        "pattern": pattern_names(design.goods),
    }
    return Posterior({name: values[np.newaxis] for name, values in draws.items()}, labels, [*design.traps, *notes])


def converge(
    chains: Sequence[Chain], tax: Mapping[str, float], seed: int, threads: int = 1, judged: str | None = None
) -> Posterior:
    """Run the chains, predict, and extend them all while any summary, or the one `judged`, is flagged.

    Households' factors are needed only to predict, and are dropped.
    """
    design, predicted = chains[0].design, [list[Draws]() for _ in chains]

    def advance(number: int, sweeps: int) -> Draws:
        draws, parts = chains[number].run(sweeps), predicted[number]
        new = {name: rows[sum(len(part["good_share"]) for part in parts) :] for name, rows in draws.items()}
        parts.append(predict(design, new, tax, stream(seed, "predictions", number, sweeps)))
        del draws["factors"]
        return draws | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    # The paper's sampler has threads of its own.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads if chains[0].kind == "hamiltonian" else 1) as pool:
        for sweeps in chains[0].length.stops:
            kept = list((pool.map if threads > 1 else map)(advance, range(len(chains)), [sweeps] * len(chains)))
            notes = chains[0].notes + prior_warnings(design, np.concatenate([draws["coefficients"] for draws in kept]))
            if all("log_density" in draws for draws in kept):
                pilots = [pilot for chain in chains for pilot in chain.pilots]
                notes += mode_warnings(np.array([draws["log_density"] for draws in kept]), pilots)
            posterior = Posterior.join([as_posterior(design, draws, notes) for draws in kept])
            tables = [posterior.summary(judged)] if judged else posterior.tables().values()
            if all(table["converged"].all() for table in tables):
                break
    return posterior
