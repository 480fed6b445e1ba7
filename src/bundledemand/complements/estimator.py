"""The GMM estimator of section 5.1, with micro moments and optimal instruments."""

from typing import Any

import numpy as np
import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.households import Households
from bundledemand.complements.micro import MicroMoments, chosen_rows
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.search import Utilities, bounds_of, further_moments, spreads_of, starts_of
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError, Problems
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.diagnostics import first_stage_strength, hansen_j
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Gmm, Minimum, Outcome
from bundledemand.econometrics.linear import Clusters, InstrumentSet, require_identification, require_variation
from bundledemand.econometrics.traps import FEWEST_CLUSTERS, few_clusters, price_copies
from bundledemand.markets.shares import ProductShares

# A σ that spreads utility by less than this is at zero (footnote 39), and a synergy beyond this is at infinity.
NEGLIGIBLE, FAR = 0.02, 9.0
# Other sets of simulated households, from which the error of integration is measured.
REPEATS = 10


def fit_complements(
    shares: ProductShares,
    specification: ComplementsSpecification | None = None,
    *,
    households: Households | None = None,
) -> ComplementsFit:
    """Estimate Wang's model. Trouble shows in `fit.warnings`. `households` is for tests against other packages."""
    specification = specification or ComplementsSpecification()
    problem = Problem(ComplementsModel(shares, specification, households))
    utilities, gmm = problem.utilities, problem.gmm(problem.instruments)
    starts = starts_of(problem.model, utilities)
    usable = next((start for start in starts if np.isfinite(utilities.values(start)).all()), None)
    if usable is None:
        raise InputError(
            "At none of the starting values can the model give these shares. Check that the choice set allows "
            "them, or give other values in start."
        )
    problem.require_identification(gmm, usable)
    gmm.balance(usable)
    searches = []
    for start in starts:
        utilities.forget()
        searches.append(problem.minimise(gmm, start))
    best = min(searches, key=lambda search: search.objective)
    if specification.steps == 2:
        gmm.reweight(best.theta)
        best = problem.minimise(gmm, best.theta)
    report = problem.instrument_report(gmm) | {"objectives": [search.objective for search in searches]}
    if specification.optimal_instruments:
        # They leave nothing to test, so J is that of the instruments given.
        report |= {
            name: value for name, value in problem.inference(gmm, best.theta)[1].items() if name.startswith("j_")
        }
        gmm = problem.gmm(problem.optimal_instruments(gmm, best.theta))
        gmm.balance(best.theta)
        if problem.micro:
            gmm.reweight(best.theta)
        best = problem.minimise(gmm, best.theta)
    covariance, found = problem.inference(gmm, best.theta)
    values = np.concatenate([gmm.coefficients(best.theta), utilities.complete(best.theta)])
    parameters = pd.Series(values, problem.linear_names + problem.model.names)
    report = (
        {"converged": bool(best.converged), "evaluations": problem.evaluations, "objective": best.objective}
        | found
        | report
    )
    everything = covariance.reindex(index=parameters.index, columns=parameters.index, fill_value=0)
    return ComplementsFit(problem.model, parameters, everything.to_numpy(), report | problem.model_report(parameters))


class Problem:
    """A model with its regressors, instruments, fixed effects, clusters and micro moments."""

    def __init__(self, model: ComplementsModel) -> None:
        _check_room(model)
        shares, specification, rows = model.data, model.specification, model.data.shares
        self.model, self.utilities, self.evaluations = model, Utilities(model), 0
        columns = (terms.single_column(shares, term) for term in specification.characteristics)
        self.exogenous = np.column_stack([np.zeros((len(rows), 0)), *columns])
        prices = rows["price"].to_numpy()[:, None] * np.eye(len(model.alphas))[model.alpha_of_row]
        self.linear = np.hstack([-prices, self.exogenous])
        self.linear_names = [*model.alphas, *(f"beta[{term}]" for term in specification.characteristics)]
        self.names = self.linear_names + [model.names[position] for position in self.utilities.free]
        excluded = specification.instruments
        excluded = [name for name in rows if name.startswith("instrument")] if excluded is None else excluded
        blocks = [terms.evaluate(shares, term) for term in excluded]
        self.excluded = [term for term, block in zip(excluded, blocks, strict=True) for _ in block.T]
        self.instruments = np.hstack([self.exogenous, *blocks])
        has_constant = (np.ptp(self.exogenous, axis=0) == 0).any()
        self.effects = FixedEffects(
            [terms.levels_of(shares, name) for name in specification.fixed_effects]
            or [np.zeros(len(rows), dtype=int)] * (not has_constant)
        )
        require_variation(self.exogenous, self.effects, specification.characteristics)
        joint, cluster = chosen_rows(model), specification.cluster
        self.micro = None if joint is None else MicroMoments(model, joint)
        if cluster == "none" and joint is not None and len(set(joint["market"]) - {""}) >= FEWEST_CLUSTERS:
            cluster = "market"
        self.clusters = Clusters(len(rows), None if cluster == "none" else terms.levels_of(shares, cluster))
        if self.clusters.count < 2:
            raise InputError(f"{shares.files['shares']}: errors cannot be clustered by {cluster}, which has one level.")

    def gmm(self, instruments: Floats) -> Gmm:
        utilities, chosen = self.utilities, InstrumentSet(instruments, self.effects.absorb(instruments))
        further = further_moments(utilities, self.micro, self.clusters) if self.micro else None
        return Gmm(
            Outcome(utilities.values, utilities.jacobian), self.linear, chosen, self.effects, self.clusters, further
        )

    def require_identification(self, gmm: Gmm, theta: Floats) -> None:
        """Micro moments may stand in for the instruments of the nonlinear parameters."""
        instruments = InstrumentSet(self.instruments, self.effects.absorb(self.instruments))
        if not self.micro:
            require_identification(
                np.column_stack([self.linear, self.utilities.jacobian(theta)]), instruments, self.names
            )
            return
        require_identification(self.linear, instruments, self.linear_names)
        jacobian = gmm.jacobian(gmm.slopes(theta))
        if lost := np.delete(self.names, orthonormal_basis(jacobian, jacobian)[1]).tolist():
            raise InputError(
                f"Cannot identify {', '.join(lost)}. Add instruments or micro moments, or drop parameters."
            )

    def minimise(self, gmm: Gmm, start: Floats) -> Minimum:
        model, free, (lower, upper) = self.model, self.utilities.free, bounds_of(self.model, self.utilities)
        # With opposite pairs of draws, the sign of a σ means nothing.
        squared = (free < model.sigmas) & (model.simulated and model.specification.balanced)
        lower = np.where(squared, NEGLIGIBLE / 2 / spreads_of(model)[free], lower)
        start = np.where(squared, np.abs(start), start).clip(lower, upper)
        found = gmm.minimise(start, (lower, upper), model.specification.max_evaluations, squared)
        self.evaluations += found.evaluations
        return found

    def _edges(self, theta: Floats) -> tuple[Flags, Flags, Floats]:
        """Which are a σ at zero and a synergy at infinity, and the nearest point at which they still move δ."""
        free, spreads = self.utilities.free, spreads_of(self.model)[self.utilities.free]
        vanished = (free < self.model.sigmas) & (np.abs(theta) * spreads < NEGLIGIBLE)
        far = (free >= self.model.tastes) & (np.abs(theta) * spreads > FAR)
        return vanished, far, np.select([vanished, far], [NEGLIGIBLE / spreads, FAR * np.sign(theta) / spreads], theta)

    def _slopes(self, gmm: Gmm, theta: Floats) -> Floats:
        """At an edge the moments are flat in the parameter, but not in σ² or in exp(−|γ|), whose columns stand in.

        Taking such a parameter as known would make the others' errors far too small.
        """
        slopes, (vanished, far, near) = gmm.slopes(theta).copy(), self._edges(theta)
        if (vanished | far).any():
            inside = gmm.slopes(near)
            slopes[:, far] = -inside[:, far] * near[far] / FAR * np.exp(FAR)
            if vanished.any():
                slopes[:, vanished] = (inside - gmm.slopes(np.where(vanished, -near, near)))[:, vanished] / (
                    4 * near[vanished]
                )
        return slopes

    def optimal_instruments(self, gmm: Gmm, theta: Floats) -> Floats:
        """Chamberlain's, approximated: the derivatives of ξ at ξ = 0 and at the prices that the instruments predict."""
        model, count, near = self.model, len(self.model.alphas), self._edges(theta)[2]
        surprise = gmm.linear[:, :count] - gmm.basis @ (gmm.basis.T @ gmm.linear[:, :count])
        expected = self.utilities.values(theta) - gmm.residual(theta) - surprise @ gmm.coefficients(theta)[:count]
        other = model.changed(rise=surprise.sum(axis=1))
        slopes = other.derivative(self.utilities.complete(near), model.padded(expected), self.utilities.free)
        return np.hstack([self.exogenous, self.linear[:, :count] - surprise, slopes[model.market, model.slot]])

    def _integration_scores(self, gmm: Gmm, theta: Floats) -> Floats:
        """How the moments vary with the simulated households, as rows like those of `Gmm.scores`."""
        model, complete, totals = self.model, self.utilities.complete(theta), []
        repeats = REPEATS * bool(model.simulated and model.specification.balanced and model.tastes)
        for other in map(model.changed, range(1, repeats + 1)):
            delta, solved = other.invert(complete, self.utilities.delta(theta))
            if solved.all():
                rates = self.micro.totals(self.micro.predicted(other, complete, delta)) if self.micro else np.zeros(0)
                totals.append(np.append(gmm.basis.T @ delta[model.market, model.slot], rates))
        if len(totals) < 2:
            return np.zeros((0, len(gmm.whiten)))
        return (totals - np.mean(totals, axis=0)) / np.sqrt(len(totals) - 1)

    def inference(self, gmm: Gmm, theta: Floats) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The covariance, with the error of integration in it, and the diagnostics that go with it."""
        sampling, integration, total = gmm.scores(theta), self._integration_scores(gmm, theta), gmm.totals(theta)
        jacobian, scores = gmm.jacobian(self._slopes(gmm, theta)), np.vstack([sampling, integration])
        influence, (vanished, far, _) = gmm.influence(jacobian, scores), self._edges(theta)
        test = hansen_j(scores, jacobian, total) if len(sampling) > len(total) else hansen_j(sampling, jacobian)
        edge = np.array(self.names[len(self.linear_names) :])[vanished | far].tolist()
        part = (influence[:, len(sampling) :] ** 2).sum(axis=1) / (influence**2).sum(axis=1).clip(1e-300)
        return pd.DataFrame(influence @ influence.T, self.names, self.names), {
            "j_statistic": test.statistic,
            "j_degrees": test.degrees,
            "j_p_value": test.p_value,
            "integration_share": float(part.max()),
            "held": [*self.model.specification.fixed, *edge],
            "at_edge": edge,
        }

    def instrument_report(self, gmm: Gmm) -> dict[str, Any]:
        count, absorbed = len(self.model.alphas), self.effects.absorb(self.instruments[:, self.exogenous.shape[1] :])
        strength = first_stage_strength(gmm.linear[:, :count], gmm.linear[:, count:], gmm.basis, self.clusters)
        weakest = strength[(strength[:, 1] / strength[:, 3]).argmin()]
        copies = price_copies(gmm.linear[:, :count].sum(axis=1), absorbed, gmm.linear[:, count:], self.excluded)
        return {
            "instruments": gmm.basis.shape[1],
            "micro_moments": len(self.micro.observed) if self.micro else 0,
            "first_stage_f": float(weakest[1]),
            "first_stage_critical": float(weakest[3]),
            "traps": few_clusters(self.clusters.count) + copies,
        }

    def model_report(self, parameters: pd.Series) -> dict[str, Any]:
        model, system, theta = self.model, self.model.system, parameters[self.model.names].to_numpy()
        alpha = parameters[model.alphas].min() - system.traits @ (model.coefficients(theta) * system.price_slope)
        return {
            "observations": len(model.market),
            "markets": len(model.data.market_names),
            "bundles": int(np.isfinite(model.synergy(theta)).sum()),
            "upward_share": float((system.weight * (alpha <= 0)).sum(axis=1).mean()),
        }


def _check_room(model: ComplementsModel) -> None:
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
