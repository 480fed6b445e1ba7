"""The GMM estimator of section 5.1, with micro moments and optimal instruments."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.households import Households
from bundledemand.complements.instruments import excluded_instruments
from bundledemand.complements.micro import MicroMoments, chosen_rows
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.search import MicroGaps, Utilities
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.complements.system import is_on_offer
from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError, Problems
from bundledemand.core.parameters import Block, Layout
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.concentrated import ConcentratedMoments
from bundledemand.econometrics.diagnostics import CRITICAL, STRENGTH, ChiSquared, first_stage_strength, hansen_j
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Minimum, Search, minimise
from bundledemand.econometrics.linear import Clusters, InstrumentSet, require_identification, require_variation
from bundledemand.econometrics.traps import FEWEST_CLUSTERS, few_clusters, price_copies
from bundledemand.markets.shares import ProductShares

# A search has converged when its steps are this small, relative to θ, or have stopped lowering the objective.
TOLERANCE = 1e-7
# A σ that spreads utility by less than this is at zero (footnote 39).
NEGLIGIBLE = 0.02
# A synergy that moves utility by more than this is at infinity.
FAR = 9.0
# Other sets of simulated households, from which the error of integration is measured.
REPEATS = 10


def fit_complements(
    shares: ProductShares,
    specification: ComplementsSpecification | None = None,
    *,
    households: Households | None = None,
) -> ComplementsFit:
    """Estimate Wang's model of bundle demand from the shares of products alone, by GMM (section 5.1).

    At each value of the tastes and synergies the shares are inverted for mean utilities, whose residual the
    instruments should not predict. Rows of the table `joint` are further moments. The first step keeps the best of
    several searches, and the second takes the efficient weights.

    Args:
        shares: The products' shares, prices and instruments by market.
        specification: What to estimate. By default, pairs across two categories have one common synergy.
        households: Stands in for the simulated households, to compare with another package on the same draws.

    Returns:
        The fit. Trouble, such as weak instruments or a failure to converge, shows in its `warnings`.

    Raises:
        InputError: If the choice set cannot give these shares, or the moments cannot identify the parameters.

    Example:
        Two products, each bought alone or with the other, where α is 1 and the synergy is 2:

        >>> price = np.random.default_rng(0).uniform(2, 4, (200, 2))
        >>> alone = np.exp(1 - price)
        >>> both = np.exp(2) * alone.prod(axis=1, keepdims=True)
        >>> share = (alone + both) / (1 + alone.sum(axis=1, keepdims=True) + both)
        >>> rows = pd.DataFrame({"market": np.arange(200).repeat(2), "product": ["milk", "oats"] * 200})
        >>> rows = rows.assign(category=rows["product"], producer="A", price=price.ravel(), share=share.ravel())
        >>> rows = rows.assign(instrument_own=price.ravel(), instrument_other=price[:, ::-1].ravel())
        >>> fit = fit_complements(ProductShares(rows), ComplementsSpecification(steps=1))
        >>> fit.parameters.round(2).to_dict()
        {'alpha': 1.0, 'gamma[common]': 2.0}
    """
    specification = specification or ComplementsSpecification()
    problem = Problem(ComplementsModel(shares, specification, households))
    moments = problem.moments(problem.instruments)
    searches = problem.first_step(moments)
    best = min(searches, key=lambda search: search.objective)
    if specification.steps == 2:
        moments.reweight(best.parameters)
        best = problem.minimise(moments, best.parameters)
    about_instruments = problem.instrument_report(moments)
    inference = problem.inference(moments, best.parameters)
    # Optimal instruments leave nothing to test, so J is always that of the instruments given.
    test = inference.overidentification

    if specification.optimal_instruments:
        moments = problem.moments(problem.optimal_instruments(moments, best.parameters))
        moments.balance(best.parameters)
        if problem.micro:
            moments.reweight(best.parameters)
        best = problem.minimise(moments, best.parameters)
        inference = problem.inference(moments, best.parameters)

    parameters = problem.parameters(moments, best.parameters)
    covariance = inference.covariance.reindex(index=parameters.index, columns=parameters.index, fill_value=0)
    diagnostics = {
        "converged": best.converged,
        "evaluations": problem.evaluations,
        "objective": best.objective,
        "j_statistic": test.statistic,
        "j_degrees": test.degrees,
        "j_p_value": test.p_value,
        "integration_share": inference.integration_share,
        "held": [*specification.fixed, *inference.at_edge],
        "at_edge": inference.at_edge,
        **about_instruments,
        "objectives": [search.objective for search in searches],
        **_model_report(problem.model, parameters),
    }
    return ComplementsFit(problem.model, parameters, covariance.to_numpy(), diagnostics)


class Edges(NamedTuple):
    """Which parameters are a σ at zero or a synergy at infinity, and the nearest point at which they still move δ."""

    vanished: Flags
    far: Flags
    near: Floats


class ComplementsInference(NamedTuple):
    """The variance of the estimated parameters, and what goes with it.

    Attributes:
        covariance: With the error of integration in it.
        overidentification: Hansen's J.
        integration_share: The largest share of a parameter's variance that is due to integration.
        at_edge: The names of the parameters at an edge.
    """

    covariance: pd.DataFrame
    overidentification: ChiSquared
    integration_share: float
    at_edge: list[str]


class Problem:
    """A model with its regressors, instruments, fixed effects, clusters and micro moments. Making one checks them.

    Attributes:
        layout: The linear parameters, in the blocks `alpha` and `beta`.
        linear: Their regressors: minus the price for each α, and the characteristics.
        instruments: The characteristics, then the excluded instruments.
        evaluations: Of the objective, in all searches so far.
    """

    def __init__(self, model: ComplementsModel) -> None:
        _check_room(model)
        shares = model.data
        characteristics = model.specification.characteristics
        self.model = model
        self.utilities = Utilities(model)
        self.evaluations = 0

        columns = [terms.single_column(shares, term) for term in characteristics]
        self._exogenous = np.column_stack([np.zeros((len(shares.shares), 0)), *columns])
        prices = shares.shares["price"].to_numpy()[:, None] * np.eye(len(model.alphas))[model.alpha_of_row]
        self.linear = np.hstack([-prices, self._exogenous])
        betas = [f"beta[{term}]" for term in characteristics]
        self.layout = Layout([Block("alpha", model.alphas), Block("beta", betas)])
        self._estimated_names = self.layout.names + self.utilities.names
        self._excluded, self._excluded_names = excluded_instruments(shares, model.specification)
        self.instruments = np.hstack([self._exogenous, self._excluded])

        self.effects = _fixed_effects(model, self._exogenous)
        require_variation(self._exogenous, self.effects, characteristics)
        joint = chosen_rows(model)
        self.micro = None if joint is None else MicroMoments(model, joint)
        self.clusters = _clusters(model, joint)

    def moments(self, instruments: Floats) -> ConcentratedMoments:
        """Those of these instruments, and the micro moments."""
        chosen = InstrumentSet(instruments, self.effects.absorb(instruments))
        further = MicroGaps(self.utilities, self.micro, self.clusters) if self.micro else None
        return ConcentratedMoments(self.utilities, self.linear, chosen, self.effects, self.clusters, further)

    def parameters(self, moments: ConcentratedMoments, theta: Floats) -> pd.Series:
        """All of them by name: the best linear ones, `theta` and the fixed ones."""
        values = np.concatenate([moments.coefficients(theta), self.utilities.complete(theta)])
        return pd.Series(values, self.layout.names + self.model.names)

    def first_step(self, moments: ConcentratedMoments) -> list[Minimum]:
        """A search from each start."""
        starts = self.utilities.starts()
        usable = next((start for start in starts if np.isfinite(self.utilities.values(start)).all()), None)
        if usable is None:
            raise InputError(
                "At none of the starting values can the model give these shares. Check that the choice set allows "
                "them, or give other values in start."
            )
        self._require_identification(moments, usable)
        moments.balance(usable)
        searches = []
        for start in starts:
            self.utilities.forget()
            searches.append(self.minimise(moments, start))
        return searches

    def minimise(self, moments: ConcentratedMoments, start: Floats) -> Minimum:
        # With opposite pairs of draws, the sign of a σ means nothing.
        squared = self.utilities.flags("sigma") & self._has_paired_draws
        lower, upper = self.utilities.bounds()
        bounds = (np.where(squared, NEGLIGIBLE / 2 / self.utilities.spreads, lower), upper)
        search = Search(
            most_evaluations=self.model.specification.max_evaluations,
            step_tolerance=TOLERANCE,
            objective_tolerance=TOLERANCE**1.5,
            scale=1.0,
        )
        found = minimise(moments, np.where(squared, np.abs(start), start), bounds, search, squared)
        self.evaluations += found.evaluations
        return found

    def optimal_instruments(self, moments: ConcentratedMoments, theta: Floats) -> Floats:
        """Chamberlain's, approximated: the derivatives of ξ at ξ = 0 and at the prices that the instruments predict."""
        model = self.model
        basis = moments.instruments.basis
        minus_prices = self.layout.part(moments.linear, "alpha")
        surprise = minus_prices - basis @ (basis.T @ minus_prices)
        alpha = self.layout.part(moments.coefficients(theta), "alpha")
        expected_delta = self.utilities.values(theta) - moments.residuals(theta) - surprise @ alpha

        at_expected_prices = model.changed(rise=surprise.sum(axis=1))
        near = self.utilities.complete(self._edges(theta).near)
        slopes = at_expected_prices.derivative(near, model.padded(expected_delta), self.utilities.free)
        expected_minus_prices = self.layout.part(self.linear, "alpha") - surprise
        return np.hstack([self._exogenous, expected_minus_prices, slopes[model.market, model.slot]])

    def inference(self, moments: ConcentratedMoments, theta: Floats) -> ComplementsInference:
        sampling = moments.scores(theta)
        scores = np.vstack([sampling, self._integration_scores(moments, theta)])
        total = moments.values(theta)
        edges = self._edges(theta)
        jacobian = moments.with_linear(_jacobian_at_edges(moments, theta, edges))
        sandwich = moments.sandwich(jacobian, scores)
        test = hansen_j(scores, jacobian, total) if len(sampling) > len(total) else hansen_j(sampling, jacobian)

        squares = sandwich.influence**2
        from_integration = squares[:, len(sampling) :].sum(axis=1) / squares.sum(axis=1).clip(1e-300)
        return ComplementsInference(
            covariance=pd.DataFrame(sandwich.covariance, self._estimated_names, self._estimated_names),
            overidentification=test,
            integration_share=float(from_integration.max()),
            at_edge=list(compress(self.utilities.names, edges.vanished | edges.far)),
        )

    def instrument_report(self, moments: ConcentratedMoments) -> dict[str, Any]:
        """The diagnostics of the instruments given. Their strength is that for the weakest α."""
        minus_prices = self.layout.part(moments.linear, "alpha")
        exogenous = self.layout.part(moments.linear, "beta")
        statistics = first_stage_strength(minus_prices, exogenous, moments.instruments.basis, self.clusters)
        strength = pd.DataFrame(statistics, columns=[*STRENGTH, *CRITICAL])
        weakest = strength.iloc[(strength["conditional_f"] / strength["conditional_critical"]).to_numpy().argmin()]
        excluded = self.effects.absorb(self._excluded)
        copies = price_copies(minus_prices.sum(axis=1), excluded, exogenous, self._excluded_names)
        return {
            "instruments": moments.instruments.count,
            "micro_moments": len(self.micro.observed) if self.micro else 0,
            "first_stage_f": float(weakest["conditional_f"]),
            "first_stage_critical": float(weakest["conditional_critical"]),
            "traps": few_clusters(self.clusters.count) + copies,
        }

    @property
    def _has_paired_draws(self) -> bool:
        return self.model.simulated and self.model.specification.balanced

    def _require_identification(self, moments: ConcentratedMoments, theta: Floats) -> None:
        """Micro moments may stand in for the instruments of the nonlinear parameters."""
        if not self.micro:
            regressors = np.column_stack([self.linear, self.utilities.jacobian(theta)])
            require_identification(regressors, moments.instruments, self._estimated_names)
            return
        require_identification(self.linear, moments.instruments, self.layout.names)
        jacobian = moments.with_linear(moments.jacobian(theta))
        _, identified = orthonormal_basis(jacobian, jacobian)
        if lost := np.delete(self._estimated_names, identified).tolist():
            raise InputError(
                f"Cannot identify {', '.join(lost)}. Add instruments or micro moments, or drop parameters."
            )

    def _edges(self, theta: Floats) -> Edges:
        spreads = self.utilities.spreads
        size = np.abs(theta) * spreads
        vanished = self.utilities.flags("sigma") & (size < NEGLIGIBLE)
        far = self.utilities.flags("gamma") & (size > FAR)
        near = np.select([vanished, far], [NEGLIGIBLE / spreads, FAR * np.sign(theta) / spreads], theta)
        return Edges(vanished, far, near)

    def _integration_scores(self, moments: ConcentratedMoments, theta: Floats) -> Floats:
        """How the moments vary with the simulated households, as rows like those of their scores."""
        model = self.model
        none = np.zeros((0, len(moments.whiten)))
        if not (self._has_paired_draws and model.layout.flags("sigma", "pi").any()):
            return none
        complete = self.utilities.complete(theta)
        repeats = []
        for repeat in range(1, REPEATS + 1):
            other = model.changed(repeat)
            delta, solved = other.invert(complete, self.utilities.delta(theta))
            if solved.all():
                rates = self.micro.totals(self.micro.predicted(other, complete, delta)) if self.micro else np.zeros(0)
                repeats.append(np.append(moments.instruments.basis.T @ delta[model.market, model.slot], rates))
        if len(repeats) < 2:
            return none
        return (repeats - np.mean(repeats, axis=0)) / np.sqrt(len(repeats) - 1)


def _jacobian_at_edges(moments: ConcentratedMoments, theta: Floats, edges: Edges) -> Floats:
    """At an edge the moments are flat in the parameter, but not in σ² or in exp(−|γ|), whose columns stand in.

    Taking such a parameter as known would make the others' errors far too small.
    """
    vanished, far, near = edges
    jacobian = moments.jacobian(theta)
    if not (vanished | far).any():
        return jacobian
    inside = moments.jacobian(near)
    jacobian[:, far] = -inside[:, far] * near[far] / FAR * np.exp(FAR)
    if vanished.any():
        mirrored = moments.jacobian(np.where(vanished, -near, near))
        jacobian[:, vanished] = (inside - mirrored)[:, vanished] / (4 * near[vanished])
    return jacobian


def _fixed_effects(model: ComplementsModel, exogenous: Floats) -> FixedEffects:
    """Those of the specification. Without any, a constant is absorbed unless it is among the characteristics."""
    levels = [terms.levels_of(model.data, name) for name in model.specification.fixed_effects]
    has_constant = (np.ptp(exogenous, axis=0) == 0).any()
    if levels or has_constant:
        return FixedEffects(levels)
    return FixedEffects([np.zeros(len(exogenous), dtype=int)])


def _clusters(model: ComplementsModel, joint: pd.DataFrame | None) -> Clusters:
    """Those of the specification. Without any, micro moments from enough markets make markets the clusters."""
    shares = model.data
    level = model.specification.cluster
    if level == "none" and joint is not None and len(set(joint["market"]) - {""}) >= FEWEST_CLUSTERS:
        level = "market"
    clusters = Clusters(len(shares.shares), None if level == "none" else terms.levels_of(shares, level))
    if clusters.count < 2:
        raise InputError(
            f"{shares.files['shares']}: errors cannot be clustered by {level}, which has one level. Set cluster to "
            "another column, or to none."
        )
    return clusters


def _model_report(model: ComplementsModel, parameters: pd.Series) -> dict[str, Any]:
    """The counts of the fitted model, and the share of households whose demand rises with price."""
    system = model.system
    theta = parameters[model.names].to_numpy()
    own_alpha = parameters[model.alphas].min() - system.traits @ (model.coefficients(theta) * system.price_slope)
    return {
        "observations": len(model.market),
        "markets": len(model.data.market_names),
        "bundles": int(is_on_offer(model.synergy(theta)).sum()),
        "upward_share": float((system.weight * (own_alpha <= 0)).sum(axis=1).mean()),
    }


def _check_room(model: ComplementsModel) -> None:
    """Shares cannot sum to more units than a household can buy."""
    kind = model.specification.bundles
    keys = ["market", "category"] if kind == "across" else ["market"]
    room = 1 if kind == "across" else model.system.most_units

    def complaint(row: dict[str, Any]) -> str:
        place = ", ".join(f"{key} {row[key]}" for key in keys)
        return (
            f"{model.data.files['shares']}, {place}: the shares sum to {row['share']:.4g}, but with "
            f"bundles='{kind}' the sum must be below {room}. A share is sales over the market's size, which must "
            "count those who buy nothing too, and it is not a percentage."
        )

    totals = model.data.shares.groupby(keys)["share"].sum().reset_index()
    problems = Problems()
    problems.add_each(totals[totals["share"] >= room].to_dict("records"), complaint)
    problems.raise_if_any()
