"""From a panel to its posterior."""

from collections.abc import Iterable, Mapping

import numpy as np

from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Draws, run_chain
from bundledemand.probit.design import Design
from bundledemand.probit.posterior import Posterior
from bundledemand.probit.predictive import predict
from bundledemand.probit.specification import ChainLength, ProbitSpecification
from bundledemand.seeds import stream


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

    `tax` adds an amount to the prices of the goods that it names.
    """
    design = Design(panel, specification or ProbitSpecification())
    parts = (
        as_posterior(design, run_chain(design, length or ChainLength(), stream(seed, "chain", k)))
        for k in range(chains)
    )
    return with_predictions(design, parts, tax or {}, seed)


def as_posterior(design: Design, draws: Draws) -> Posterior:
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
    }
    return Posterior({name: values[np.newaxis] for name, values in draws.items()}, labels, design.traps)


def with_predictions(design: Design, chains: Iterable[Posterior], tax: Mapping[str, float], seed: int) -> Posterior:
    """Join single chains. Households' factors are needed only to predict, and are dropped."""
    parts = []
    for number, chain in enumerate(chains):
        draws = {name: values[0] for name, values in chain.draws.items()}
        draws |= predict(design, draws, tax, stream(seed, "predictions", number))
        del draws["factors"]
        parts.append(as_posterior(design, draws))
    return Posterior.join(parts)
