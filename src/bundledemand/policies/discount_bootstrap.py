"""The bootstrap: each draw inverts the shares, recovers costs and solves every scenario again.

`parametric` draws parameters as in Appendix B.1. `resample` draws clusters, and estimates and smooths again.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.core.storage import read_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.policies.quantity_discounts import SUMMARY_KEYS, Analysis
from bundledemand.ponl.estimators.refits import Projection, Resample, draw_resample, moments_of
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.synergies import synergy_order, synergy_values
from bundledemand.supply.counterfactuals import OBSERVED
from bundledemand.supply.scenario import Scenario

# For each table of point estimates: the columns that name a row, and those that get intervals.
DETAILS = {
    "synergies": (["market", "group", "bundle"], ["synergy", "net_synergy"]),
    "costs": (["market", "product", "units"], ["cost"]),
    "product_elasticities": (["product", "price_of"], ["elasticity", "diversion"]),
    "bundle_elasticities": (["market", "bundle", "price_of"], ["elasticity", "diversion"]),
}


def _sampler(fit: Fit, method: str) -> Callable[[np.random.Generator], Resample]:
    """Where the fit is restricted to λ ≤ 1, so is each draw."""
    model, estimate, usable = fit.model, fit.parameters.to_numpy(), (fit.restricted or fit).parameters.to_numpy()
    if method == "resample":
        return lambda rng: draw_resample(model, usable, rng)
    project: Callable[[Floats], Floats] = Projection(moments_of(model), estimate, usable) if fit.restricted else np.copy

    def draw(rng: np.random.Generator) -> Resample:
        values, rejected = draw_parameters(
            estimate,
            fit.covariance.to_numpy(),
            lambda trial: not model.range_problems(project(trial), NESTING_FLOOR),
            rng,
        )
        return Resample(project(values), np.ones(len(model.tables.market_names), dtype=np.int64), rejected)

    return draw


def run_draws(
    fit: Fit,
    scenarios: Mapping[str, Scenario],
    market: str | None,
    seed: int,
    name: str,
    draws: Iterable[int],
    method: str = "parametric",
    baseline_shares: str | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A log with a row per draw, the draws' summaries, and the `DETAILS` with a column per draw."""
    # Refuses estimates that have no equilibrium, even if some draws around them would.
    (fit.restricted or fit).demand(None, "observed")
    model, order, sampler = fit.model, synergy_order(fit.model), _sampler(fit, method)
    log, summaries, columns = [], [], {}
    for draw in draws:
        values, market_counts, rejected = sampler(stream(seed, "bootstrap", name, draw))
        parameters = dict(zip(fit.parameters.index, values, strict=True))
        analysis = Analysis(fit.on_resample(market_counts), scenarios, market, parameters, baseline_shares)
        counts = analysis.scenarios().set_index("scenario").drop(OBSERVED)
        solved = {"equilibria": counts["markets"].sum(), "solved": counts["solved"].sum()}
        log.append({"draw": draw, "rejected": rejected, **solved, **parameters, "method": method})
        summaries.append(analysis.summary().assign(draw=draw))

        delta = analysis.demand.delta if analysis.demand.source.model is model else model.utilities(values)
        synergy, net = synergy_values(model, model.split(values)[0], delta)
        tables = {
            "synergies": {"synergy": synergy[order], "net_synergy": net[order]},
            "costs": {"cost": analysis.supply.industry.costs},
            "product_elasticities": analysis.product_elasticities,
            "bundle_elasticities": analysis.bundle_elasticities,
        }
        parts = {
            f"{table}.{column}": tables[table][column] for table, (_, wanted) in DETAILS.items() for column in wanted
        }
        columns[str(draw)] = np.concatenate(list(parts.values()), dtype=np.float32)
    labels = pd.Categorical.from_codes(
        np.repeat(np.arange(len(parts)), [len(part) for part in parts.values()]), list(parts)
    )
    return pd.DataFrame(log), pd.concat(summaries), pd.DataFrame({"detail": labels, **columns})


def summary_intervals(summary: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    wide = draws.pivot(index=SUMMARY_KEYS, columns="draw", values="value")
    return summary.join(spread(wide.reindex(pd.MultiIndex.from_frame(summary[SUMMARY_KEYS])).to_numpy()))


def detail_intervals(table: str, estimates: pd.DataFrame, chunks: Sequence[PathLike]) -> pd.DataFrame:
    """The chunks are read one detail at a time, to bound memory."""
    keys, wanted = DETAILS[table]
    parts = [estimates[keys]]
    for column in wanted:
        draws = [read_frame(path, [("detail", "==", f"{table}.{column}")]).drop(columns="detail") for path in chunks]
        parts += [estimates[column], spread(np.hstack(draws)).drop(columns="draws").add_prefix(f"{column}_")]
    return pd.concat(parts, axis="columns")
