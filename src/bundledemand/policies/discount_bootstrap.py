"""The bootstrap: each draw inverts the shares, recovers costs and solves every scenario again.

`parametric` draws parameters as in Appendix B.1. `resample` draws clusters, and estimates and smooths again.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.seeds import stream
from bundledemand.core.storage import read_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.econometrics.bootstrap import draw_parameters, spread
from bundledemand.policies.quantity_discounts import SCREEN_KEYS, SUMMARY_KEYS, Analysis
from bundledemand.ponl.estimators.refits import Projection
from bundledemand.ponl.estimators.resamples import Resample, draw_resample
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.synergies import synergy_order, synergy_values
from bundledemand.supply.counterfactuals import OBSERVED
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.screens import SCREENS


class Detail(NamedTuple):
    """A table of point estimates: the columns that name a row, and those that get intervals."""

    keys: list[str]
    columns: list[str]


DETAILS = {
    "synergies": Detail(["market", "group", "bundle"], ["synergy", "net_synergy"]),
    "costs": Detail(["market", "product", "units"], ["cost"]),
    "product_elasticities": Detail(["product", "price_of"], ["elasticity", "diversion"]),
    "bundle_elasticities": Detail(["market", "bundle", "price_of"], ["elasticity", "diversion"]),
}


def _sampler(fit: Fit, method: str) -> Callable[[np.random.Generator], Resample]:
    """A function that makes one draw. Where the fit is restricted to λ ≤ 1, so is each draw. So always is μ."""
    model = fit.model
    estimate = fit.parameters.to_numpy()
    usable = (fit.restricted or fit).parameters.to_numpy()
    if method == "resample":
        return lambda rng: draw_resample(model, usable, rng, fit.second_step)
    project = Projection(model, estimate, fit.covariance.to_numpy(), usable)

    def in_range(trial: Floats) -> bool:
        return not model.range_problems(project(trial), NESTING_FLOOR)

    def draw(rng: np.random.Generator) -> Resample:
        values, rejected = draw_parameters(estimate, fit.covariance.to_numpy(), in_range, rng)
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
    conduct: Mapping[str, Any] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A log with a row per draw, the draws' summaries and merger screens, and the `DETAILS` with a column per draw."""
    # Refuses estimates that have no equilibrium, even if some draws around them would.
    (fit.restricted or fit).demand(None, "observed")
    # Every result lists these. The slow check behind one is made now, so that each draw's copy of the fit has it.
    _ = fit.warnings
    order = synergy_order(fit.model)
    sampler = _sampler(fit, method)
    log = []
    summaries = []
    columns = {}
    for draw in draws:
        values, market_counts, rejected = sampler(stream(seed, "bootstrap", name, draw))
        parameters = dict(zip(fit.parameters.index, values, strict=True))
        analysis = Analysis(fit.on_resample(market_counts), scenarios, market, parameters, baseline_shares, conduct)
        counts = analysis.scenarios().set_index("scenario").drop(OBSERVED)
        solved = {"equilibria": counts["markets"].sum(), "solved": counts["solved"].sum()}
        log.append({"draw": draw, "rejected": rejected, **solved, **parameters, "method": method})
        summaries.append(pd.concat([analysis.summary(), _as_summary(analysis.merger_screens())]).assign(draw=draw))
        details = _details(fit.model, values, analysis, order)
        columns[str(draw)] = np.concatenate(list(details.values()), dtype=np.float32)

    lengths = [len(detail) for detail in details.values()]
    labels = pd.Categorical.from_codes(np.repeat(np.arange(len(details)), lengths), list(details))
    return pd.DataFrame(log), pd.concat(summaries), pd.DataFrame({"detail": labels, **columns})


def _details(model: PonlModel, values: Floats, analysis: Analysis, order: Ints) -> dict[str, Floats]:
    """One draw's columns of the `DETAILS`, named `table.column`. Synergies are of the observed shares, in `order`."""
    on_observed_shares = analysis.demand.source.model is model
    delta = analysis.demand.delta if on_observed_shares else model.utilities(values)
    synergy, net = synergy_values(model, model.layout.part(values, "alpha"), delta)
    tables = {
        "synergies": {"synergy": synergy[order], "net_synergy": net[order]},
        "costs": {"cost": analysis.supply.industry.costs},
        "product_elasticities": analysis.product_elasticities,
        "bundle_elasticities": analysis.bundle_elasticities,
    }
    return {f"{name}.{column}": tables[name][column] for name, detail in DETAILS.items() for column in detail.columns}


def _as_summary(screens: pd.DataFrame) -> pd.DataFrame:
    """Merger screens as rows of a summary, one screen after another. The `group` of each is its party."""
    party = screens["producer"].astype("str") + " → " + screens["owner"].astype("str")
    rows = screens.assign(group=party).melt(["scenario", "group"], SCREENS, "measure", "total")
    return rows.astype({"scenario": "str", "total": float}).assign(measure="screen_" + rows["measure"].astype("str"))


def _spread_of(column: str, rows: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """For each of a summary's `rows`, the spread of a column over the draws."""
    wide = draws.pivot(index=SUMMARY_KEYS, columns="draw", values=column)
    return spread(wide.reindex(pd.MultiIndex.from_frame(rows[SUMMARY_KEYS])).to_numpy())


def screen_intervals(screens: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """The merger screens, each with its spread over the draws."""
    rows = _as_summary(screens)
    spreads = _spread_of("total", rows, draws).drop(columns="draws")
    parts = [screens[SCREEN_KEYS]]
    for column in SCREENS:
        of_column = spreads[rows["measure"] == f"screen_{column}"].reset_index(drop=True)
        parts += [screens[column], of_column.add_prefix(f"{column}_")]
    return pd.concat(parts, axis="columns")


def summary_intervals(summary: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """The summary, with the spread over the draws of each median, and then of each total."""
    of_medians = _spread_of("value", summary, draws)
    of_totals = _spread_of("total", summary, draws).drop(columns="draws").add_prefix("total_")
    return pd.concat([summary.drop(columns="total"), of_medians, summary["total"], of_totals], axis="columns")


def detail_intervals(table: str, estimates: pd.DataFrame, chunks: Sequence[PathLike]) -> pd.DataFrame:
    """One of the `DETAILS` with its spread over the draws. The chunks are read a column at a time, to bound memory."""
    detail = DETAILS[table]
    parts = [estimates[detail.keys]]
    for column in detail.columns:
        draws = [read_frame(path, [("detail", "==", f"{table}.{column}")]).drop(columns="detail") for path in chunks]
        intervals = spread(np.hstack(draws)).drop(columns="draws")
        parts += [estimates[column], intervals.add_prefix(f"{column}_")]
    return pd.concat(parts, axis="columns")
