"""The GMM estimator of section 5.1."""

import numpy as np
import pandas as pd

from bundledemand.arrays import Floats
from bundledemand.complements import terms
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.households import Households
from bundledemand.complements.model import Model
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.econometrics.diagnostics import first_stage_strength, hansen_j
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Gmm, Outcome
from bundledemand.econometrics.linear import Clusters, InstrumentSet, require_identification, require_variation
from bundledemand.econometrics.traps import few_clusters, price_copies
from bundledemand.errors import InputError, Problems
from bundledemand.markets.shares import ProductShares
from bundledemand.seeds import stream

# A synergy this far from zero makes a bundle as good as absent, or its parts never bought apart.
SYNERGY_BOUND = 20.0
# A σ that spreads utility by less than this is at zero, where the usual variance does not hold (footnote 39).
NEGLIGIBLE = 0.02


class Utilities:
    """δ by row as a function of the free parameters. Each inversion starts from a prediction out of the last."""

    def __init__(self, model: Model) -> None:
        self.model, fixed = model, model.specification.fixed
        self.free = np.array([position for position, name in enumerate(model.names) if name not in fixed], dtype=int)
        self._fixed = np.array([fixed.get(name, 0.0) for name in model.names])
        self._solved: tuple[Floats, Floats] | None = None
        self._slope: tuple[Floats, Floats, Floats] | None = None

    def complete(self, free: Floats) -> Floats:
        theta = self._fixed.copy()
        theta[self.free] = free
        return theta

    def forget(self) -> None:
        self._solved = self._slope = None

    def delta(self, free: Floats) -> Floats:
        if self._solved is None or not np.array_equal(self._solved[0], free):
            start = (
                None if self._slope is None else self._slope[1] + (self._slope[2] @ (free - self._slope[0])).clip(-3, 3)
            )
            delta, solved = self.model.invert(self.complete(free), start)
            self._solved = (free.copy(), np.where(solved[:, None], delta, np.nan))
        return self._solved[1]

    def values(self, free: Floats) -> Floats:
        return self.delta(free)[self.model.market, self.model.slot]

    def jacobian(self, free: Floats) -> Floats:
        if self._slope is None or not np.array_equal(self._slope[0], free):
            delta = self.delta(free)
            self._slope = (free.copy(), delta, self.model.derivative(self.complete(free), delta, self.free))
        return self._slope[2][self.model.market, self.model.slot]


def fit_complements(
    shares: ProductShares,
    specification: ComplementsSpecification | None = None,
    *,
    households: Households | None = None,
) -> ComplementsFit:
    """Estimate Wang's model. Trouble shows in `fit.warnings`. `households` is for tests against other packages."""
    specification = specification or ComplementsSpecification()
    model = Model(shares, specification, households)
    _check_room(model)
    utilities, rows = Utilities(model), shares.shares
    exogenous = np.column_stack(
        [np.zeros((len(rows), 0)), *(terms.single_column(shares, term) for term in specification.characteristics)]
    )
    linear_names = ["alpha", *(f"beta[{term}]" for term in specification.characteristics)]
    names = linear_names + [model.names[position] for position in utilities.free]
    excluded = specification.instruments
    excluded = [name for name in rows if name.startswith("instrument")] if excluded is None else excluded
    blocks = [terms.evaluate(shares, term) for term in excluded]
    raw = np.hstack([exogenous, *blocks])
    has_constant = (np.ptp(exogenous, axis=0) == 0).any()
    effects = FixedEffects(
        [terms.column_of(shares, name).astype("str").fillna("") for name in specification.fixed_effects]
        or [np.zeros(len(rows), dtype=int)] * (not has_constant)
    )
    require_variation(exogenous, effects, specification.characteristics)
    clusters = Clusters(
        len(rows),
        None
        if specification.cluster == "none"
        else terms.column_of(shares, specification.cluster).astype("str").fillna(""),
    )
    if clusters.count < 2:
        raise InputError(
            f"{shares.files['shares']}: errors cannot be clustered by {specification.cluster}, which has one level."
        )
    absorbed = effects.absorb(raw)
    instruments, linear = InstrumentSet(raw, absorbed), np.column_stack([-rows["price"], exogenous])
    gmm = Gmm(Outcome(utilities.values, utilities.jacobian), linear, instruments, effects, clusters)

    starts, bounds = _starts(model, utilities), _bounds(model, utilities)
    usable = next((start for start in starts if np.isfinite(utilities.values(start)).all()), None)
    if usable is None:
        raise InputError(
            "At none of the starting values can the model give these shares. Check that the choice set allows "
            "them, or give other values in start."
        )
    require_identification(np.column_stack([linear, utilities.jacobian(usable)]), instruments, names)
    searches = []
    for start in starts:
        utilities.forget()
        searches.append(gmm.minimise(start.clip(*bounds), bounds, specification.max_evaluations))
    best = first = min(searches, key=lambda search: search.objective)
    if specification.steps == 2:
        gmm.reweight(first.theta)
        best = gmm.minimise(first.theta, bounds, specification.max_evaluations)

    # Toward a synergy's bound the objective is flat, so the search stops anywhere along the way.
    slopes = gmm.jacobian(best.theta)
    flat = np.linalg.norm(slopes, axis=0)[len(linear_names) :] < 1e-5 * np.linalg.norm(slopes[:, 0])
    vanished = (utilities.free < len(specification.random)) & (
        np.abs(best.theta) * _spreads(model)[utilities.free] < NEGLIGIBLE
    )
    held = len(linear_names) + np.flatnonzero(flat | vanished | (np.abs(best.theta) > 0.999 * bounds[1]))
    covariance = pd.DataFrame(gmm.covariance(best.theta, held.tolist()), names, names)
    theta = utilities.complete(best.theta)
    parameters = pd.Series(np.concatenate([gmm.coefficients(best.theta), theta]), linear_names + model.names)
    test = hansen_j(gmm.scores(best.theta), np.delete(slopes, held, axis=1))
    alpha = parameters["alpha"] - model.system.traits @ (model.coefficients(theta) * model.system.price_slope)
    strength = first_stage_strength(gmm.linear[:, :1], gmm.linear[:, 1:], instruments.basis, clusters)[0]
    diagnostics = {
        "converged": bool(best.converged),
        "evaluations": sum(search.evaluations for search in searches) + best.evaluations * (best is not first),
        "objective": best.objective,
        "objectives": [search.objective for search in searches],
        "observations": len(rows),
        "markets": len(shares.market_names),
        "bundles": int(np.isfinite(model.synergy(theta)).sum()),
        "instruments": instruments.count,
        "first_stage_f": float(strength[0]),
        "first_stage_critical": float(strength[2]),
        "j_statistic": test.statistic,
        "j_degrees": test.degrees,
        "j_p_value": test.p_value,
        "upward_share": float((model.system.weight * (alpha <= 0)).sum(axis=1).mean()),
        "held": [*specification.fixed, *(names[position] for position in held)],
        "traps": few_clusters(clusters.count)
        + price_copies(
            gmm.linear[:, 0],
            absorbed[:, exogenous.shape[1] :],
            gmm.linear[:, 1:],
            [term for term, block in zip(excluded, blocks, strict=True) for _ in block.T],
        ),
    }
    everything = covariance.reindex(index=parameters.index, columns=parameters.index, fill_value=0)
    return ComplementsFit(model, parameters, everything.to_numpy(), diagnostics)


def _spreads(model: Model) -> Floats:
    """For each parameter, how much a unit of it moves utility."""
    system = model.system
    columns = np.sqrt((system.x[system.present] ** 2).max(axis=0) * (system.traits**2).mean(axis=(0, 1)))
    spreads = np.ones(len(model.names))
    spreads[model.parameter] = columns.clip(1e-12)
    return spreads


def _bounds(model: Model, utilities: Utilities) -> tuple[Floats, Floats]:
    upper = np.where(np.arange(len(model.names)) < model.tastes, np.inf, SYNERGY_BOUND)
    return -upper[utilities.free], upper[utilities.free]


def _starts(model: Model, utilities: Utilities) -> list[Floats]:
    """The first has moderate heterogeneity and no synergy, but for the values that the user gives."""
    specification, spreads = model.specification, _spreads(model)
    is_sigma = np.arange(len(model.names)) < len(specification.random)
    first = np.array(
        [
            specification.start.get(name, 0.5 * sigma / spread)
            for name, sigma, spread in zip(model.names, is_sigma, spreads, strict=True)
        ]
    )
    starts = [first[utilities.free]]
    for number in range(1, specification.starts if len(utilities.free) else 1):
        draw = stream(specification.seed, "start", number).standard_normal(len(first))
        starts.append((np.where(is_sigma, np.abs(draw), draw / 2) / spreads)[utilities.free])
    return starts


def _check_room(model: Model) -> None:
    """Shares cannot sum to more units than a household can buy."""
    kind, rows, problems = model.specification.bundles, model.data.shares, Problems()
    keys, room = (["market", "category"], 1) if kind == "across" else (["market"], model.system.most_units)
    totals = rows.groupby(keys)["share"].sum().reset_index()
    problems.add_each(
        totals[totals["share"] >= room].to_dict("records"),
        lambda row: (
            f"{model.data.files['shares']}, {', '.join(f'{key} {row[key]}' for key in keys)}: the shares sum "
            f"to {row['share']:.4g}, but with bundles='{kind}' the sum must be below {room}. Is the market too small?"
        ),
    )
    problems.raise_if_any()
