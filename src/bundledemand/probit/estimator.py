"""From a panel to its posterior."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bundledemand.core.arrays import Floats
from bundledemand.core.notices import Notice, distinct
from bundledemand.core.seeds import stream
from bundledemand.core.storage import notice_table
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain, Draws
from bundledemand.probit.checks import driven_coefficients, driven_tastes, imitated_variables, mode_warnings
from bundledemand.probit.counterfactuals import Changes, changed_designs, passed_on
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.patterns import pattern_names
from bundledemand.probit.posterior import Posterior, convergence_note
from bundledemand.probit.predictive import predict
from bundledemand.probit.specification import ChainLength, ProbitSpecification

UNTIL_CONVERGED = ChainLength(sweeps=1200, burn_in=300, thin=2, extensions=16)


def sample_probit(
    panel: Panel,
    specification: ProbitSpecification | None = None,
    length: ChainLength | None = None,
    *,
    chains: int = 2,
    tax: Mapping[str, float] | None = None,
    pass_through: float = 1.0,
    counterfactuals: Mapping[str, Changes] | None = None,
    seed: int = 0,
) -> Posterior:
    """Draw from the posterior of Sun's bundle probit, and predict shares and elasticities at every kept draw.

    Args:
        panel: The households' choices, with prices, covariates and instruments.
        specification: The model and its priors. By default, `ProbitSpecification()`.
        length: The length of each chain. By default they run until they have converged, for 1,200 to 8,400 sweeps.
        chains: The number of chains, which run one after another.
        tax: An amount for each good that it names, in the units of that good's price.
        pass_through: The share of the tax that is added to prices, from 0 to 3.
        counterfactuals: Changes in any variables of the utilities, by name. Each may `set`, `multiply` and `add` to
            them, as in `{"no displays": {"set": {"display": 0}}}`.
        seed: The same seed gives the same draws.

    Returns:
        The draws, with their summaries and warnings.

    Example:
        Sixty households choose ten times between two goods, with a price coefficient of −1. These chains are too short.

        >>> rng = np.random.default_rng(0)
        >>> table = pd.DataFrame({"household": np.arange(600) // 10, "period": np.arange(600) % 10})
        >>> for good in ("cola", "chips"):
        ...     table[f"price_{good}"] = rng.uniform(1, 3, 600)
        ...     table[f"buys_{good}"] = (2 - table[f"price_{good}"] > rng.normal(size=600)).astype(int)
        >>> model = ProbitSpecification(endogenous=False, heterogeneity="random_effects", common=["price"])
        >>> posterior = sample_probit(Panel(table), model, ChainLength(60, 30, 1), tax={"cola": 0.5})
        >>> posterior.labels["coefficient"]
        ['utility[all, price]', 'utility[cola, constant]', 'utility[chips, constant]', 'bundle[cola+chips, constant]']
        >>> print(posterior.tax_effects().loc["cola", "upper"] < 0)
        True
        >>> [notice.summary for notice in posterior.warnings]
        ['the chains have not converged']
    """
    design = ProbitDesign(panel, specification or ProbitSpecification())
    # What is wrong with these is refused before the chains run.
    design.by_good(tax or {})
    rises = passed_on(tax or {}, pass_through)
    changed = changed_designs(design, counterfactuals or {})
    runs = [Chain(design, length or UNTIL_CONVERGED, stream(seed, "chain", k)) for k in range(chains)]
    return converge(runs, rises, seed, counterfactuals=changed)


def as_posterior(
    design: ProbitDesign, draws: Draws, notes: Sequence[Notice] = (), counterfactuals: Iterable[str] = ()
) -> Posterior:
    """One chain with its labels, and with the warnings of the design and the panel."""
    labels = {
        "coefficient": list(design.names),
        "price_equation": design.error_names[len(design.goods) :],
        "error": design.error_names,
        "other_error": design.error_names,
        "good": design.goods,
        "price_of": design.goods,
        "bundle": design.bundle_names,
        "period": list(design.periods) if design.loading_periods > 1 else ["all"],
        "factor": [str(factor + 1) for factor in range(design.free.shape[1])],
        "household": list(design.households),
        "pattern": pattern_names(design.goods),
    }
    if counterfactuals:
        labels["counterfactual"] = list(counterfactuals)
    one_chain = {name: values[np.newaxis] for name, values in draws.items()}
    return Posterior(one_chain, labels, distinct(design.traps, notes, design.panel.warnings))


def converge(
    chains: Sequence[Chain],
    tax: Mapping[str, float],
    seed: int,
    threads: int = 1,
    judged: str | None = None,
    counterfactuals: Mapping[str, ProbitDesign] | None = None,
) -> Posterior:
    """Run the chains, predict, and extend them all while any summary, or the one `judged`, is flagged.

    `tax` is what is added to prices, and `counterfactuals` are the design with other values of its variables.
    """
    first = chains[0]
    changed = counterfactuals or {}
    last_factors: dict[int, Floats] = {}
    predictions: list[list[Draws]] = [[] for _ in chains]

    def advance(number: int, sweeps: int) -> Draws:
        """Run one chain on, and predict at its new draws. The households' factors serve only that, and are dropped."""
        draws = chains[number].run(sweeps)
        parts = predictions[number]
        predicted = sum(len(part["good_share"]) for part in parts)
        new = {name: rows[predicted:] for name, rows in draws.items()}
        rng = stream(seed, "predictions", number, sweeps)
        parts.append(predict(first.design, new, tax, rng, counterfactuals=list(changed.values())))
        last_factors[number] = draws.pop("factors")[-1].astype(float)
        return draws | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    # The paper's sampler has threads of its own.
    workers = threads if first.kind == "hamiltonian" else 1
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(workers) as pool:
        for_each = pool.map if threads > 1 else map
        for sweeps in first.length.stops:
            kept = list(for_each(partial(advance, sweeps=sweeps), range(len(chains))))
            notes = _sampling_notes(chains, kept)
            notes += imitated_variables(list(last_factors.values()), first.design.household_variables())
            posterior = Posterior.join([as_posterior(first.design, draws, notes, changed) for draws in kept])
            tables = [posterior.summary(judged)] if judged else posterior.tables().values()
            if all(table["converged"].all() for table in tables):
                break
    return posterior


def _sampling_notes(chains: Sequence[Chain], kept: Sequence[Draws]) -> list[Notice]:
    """Warnings about the sampler, the priors and the modes, from each chain's kept draws."""
    design = chains[0].design
    coefficients = design.scale.standard(np.concatenate([draws["coefficients"] for draws in kept]))
    notes = chains[0].notes + driven_coefficients(coefficients, design.names, design.specification)
    if design.specification.heterogeneity == "varying_loadings" and design.specification.prior != "pooled":
        notes += driven_tastes(len(design.periods) * len(design.error_names), len(design.households))
    if all("log_density" in draws for draws in kept):
        densities = np.array([draws["log_density"] for draws in kept])
        notes += mode_warnings(densities, [pilot for chain in chains for pilot in chain.pilots])
    return notes


def warning_table(posterior: Posterior, tables: Mapping[str, pd.DataFrame], panel: Panel) -> pd.DataFrame:
    """The rows of `probit/warnings.csv`: convergence for each of the posterior's `tables`, and then the rest."""
    parts = []
    for name, table in tables.items():
        note = convergence_note(table)
        if isinstance(note, Notice):
            parts.append(notice_table([note], table=name))
    own_notes = [note for note in posterior.notes if note not in panel.warnings]
    parts.append(notice_table(own_notes + posterior.rising_demand, table="coefficients"))
    parts.append(notice_table(panel.warnings, table="panel"))
    return pd.concat(parts, ignore_index=True)


def covariance_table(posterior: Posterior) -> pd.DataFrame:
    """The rows of `probit/covariances.csv`: within each period, and with the one before."""
    return pd.concat({lag: posterior.covariances(lag) for lag in (0, 1)}, names=["lag"])
