"""C2SLS with a random coefficient: the regression of Appendix E's step 3, at its fixed point.

    ln r_j = fixed effects + xβ - αp + (1 - λ) ln(r⁰_j / π_j) + h_j σ² + ξ

r⁰ is the ratio at σ = 0 and σ² h_j the gap to the observed one: to second order as printed, or by quadrature.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.diagnostics import hansen_j
from bundledemand.econometrics.linear import require_identification
from bundledemand.ponl.estimators.regression import Inference, Regression, first_stage
from bundledemand.ponl.estimators.sample import by_category
from bundledemand.ponl.estimators.solvers import Solution
from bundledemand.ponl.model.heterogeneity import Mixed, curvature, invert_mixed
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

MOST_ITERATIONS = 40
HALVINGS = 3
# As a multiple of the printed iteration's step.
LONGEST_STEP = 8
# Steps of the finite differences, as in Appendix B.1. The one for σ² is relative to the attribute's mean square.
STEP = 1e-5
# Finite differences and an inner iteration limit the precision that can be had.
FINEST_TOLERANCE = 1e-8


class Trial(NamedTuple):
    """At given λ and σ²: the regressors, and the parameters that 2SLS then gives."""

    nonlinear: Floats
    mixed: Mixed
    regressors: Floats
    parameters: Floats


class MixedRegression:
    def __init__(self, model: PonlModel, regression: Regression) -> None:
        self.model, self.plain, sample = model, regression, regression.sample
        self.sample = replace(sample, names=model.parameter_names)
        self.single = model.choices.nest_single[sample.nest]
        self.group = model.cell_group[model.choices.bundle_cell]
        self.nonlinear = slice(sample.linear.shape[1], None)
        self.nestings = sample.nesting_count
        square = np.average(model.attribute**2, weights=model.choices.ratio)
        self.scale = np.append(np.ones(self.nestings), np.full(len(model.groups), 1 / square))

    def flip(self, values: Floats) -> Floats:
        count = len(self.plain.sample.names)
        return np.concatenate([self.plain.flip(values[:count]), values[count:]])

    def at(self, nonlinear: Floats, start: Mixed | None) -> Trial:
        model, instruments, specification = self.model, self.plain.instruments, self.model.specification
        nesting, variance = nonlinear[: self.nestings], nonlinear[self.nestings :][self.group]
        nodes = specification.quadrature_nodes if specification.integration == "quadrature" else None
        mixed = invert_mixed(model.choices, nesting, model.nest_parameter, variance, model.attribute, nodes, start)
        if not mixed.inverse.solved.all():
            return Trial(nonlinear, mixed, np.empty(0), np.full(len(model.parameter_names), np.nan))
        # Near σ² = 0 the quotient has lost its digits, and its limit is h.
        tiny = np.abs(variance) < 1e-7 * self.scale[-1]
        per_nest = np.maximum(nesting, NESTING_FLOOR)[model.nest_parameter]
        limit = curvature(model.choices, per_nest, mixed.inverse.delta, model.attribute) if tiny.any() else 0
        h = np.where(tiny, limit, mixed.gap / np.where(tiny, 1, variance))[self.single]
        log_pi = mixed.inverse.log_pi.copy()
        log_pi[self.sample.nest] += mixed.gap[self.single]
        regressors = np.hstack(
            [self.plain.regressors(log_pi), by_category(h[:, None], self.group[self.single], len(model.groups))]
        )
        coefficients = instruments.solver(instruments.basis.T @ regressors) @ (instruments.basis.T @ self.plain.outcome)
        return Trial(nonlinear, mixed, regressors, self.flip(coefficients))

    def distance(self, trial: Trial) -> Floats:
        return (trial.parameters[self.nonlinear] - trial.nonlinear) / self.scale

    def search(self, trial: Trial, step: Floats, bound: float | np.floating) -> Trial | None:
        """The first of the step and its halves whose distance from its own estimate is below `bound`."""
        candidates = (self.at(trial.nonlinear + step / 2**k, trial.mixed) for k in range(HALVINGS))
        return next((new for new in candidates if np.linalg.norm(self.distance(new)) < bound), None)

    def derivatives(self, trial: Trial) -> tuple[Floats, Floats]:
        """Of the 2SLS estimate, and of the projected fitted values at fixed coefficients, in λ and σ²."""
        response, fitted, coefficients = [], [], self.flip(trial.parameters)
        for step in np.diag(STEP * self.scale):
            moved = self.at(trial.nonlinear + step, trial.mixed)
            change = moved.regressors - trial.regressors if moved.regressors.size else np.nan * trial.regressors
            response.append((moved.parameters - trial.parameters) / step.sum())
            fitted.append(self.plain.instruments.basis.T @ (change @ coefficients) / step.sum())
        return np.transpose(response), np.transpose(fitted)


def solve_mixed(model: PonlModel, regression: Regression, plain: Solution) -> tuple[Solution, Inference]:
    """The printed iteration, sped up by Newton steps, from the estimate without a random coefficient (step 1)."""
    system, specification = MixedRegression(model, regression), model.specification
    tolerance = max(specification.tolerance, FINEST_TOLERANCE)
    trial = system.at(np.append(plain.parameters[regression.nesting], np.zeros(len(model.groups))), None)
    require_identification(trial.regressors, regression.instruments, model.parameter_names)
    response, fitted = system.derivatives(trial)
    iterations = 0
    while np.abs(system.distance(trial)).max() > tolerance and iterations < min(
        specification.max_iterations, MOST_ITERATIONS
    ):
        gap = trial.parameters[system.nonlinear] - trial.nonlinear
        better = None
        # Where the printed iteration moves away from a fixed point, Newton's method would move toward it.
        if np.linalg.eigvals(response[system.nonlinear]).real.max() < 1:
            step = np.linalg.solve(np.eye(len(gap)) - response[system.nonlinear], gap)
            reach = np.linalg.norm(step / system.scale) / np.linalg.norm(gap / system.scale)
            better = system.search(trial, step * min(1, LONGEST_STEP / reach), np.linalg.norm(system.distance(trial)))
        better = better or system.search(trial, gap, np.inf)
        if better is None or not np.isfinite((slopes := system.derivatives(better))[0]).all():
            break
        trial, (response, fitted), iterations = better, slopes, iterations + 1

    sample, instruments = system.sample, regression.instruments
    absorbed = sample.effects.absorb(np.column_stack([regression.outcome, trial.regressors]))
    projected = instruments.basis.T @ absorbed[:, 1:]
    scores = sample.clusters.scores(instruments.basis, absorbed[:, 0] - absorbed[:, 1:] @ system.flip(trial.parameters))
    # A coefficient is its parameter, or one less it.
    sign = system.flip(np.ones(len(trial.parameters))) - system.flip(np.zeros(len(trial.parameters)))
    feedback, jacobian = np.eye(len(sign)), projected * sign
    feedback[:, system.nonlinear] -= response
    jacobian[:, system.nonlinear] += fitted
    influence = np.linalg.solve(feedback, sign[:, None] * (instruments.solver(projected) @ scores.T))
    inference = Inference(
        influence @ influence.T, first_stage(absorbed[:, 1:], instruments.basis, sample), hansen_j(scores, jacobian)
    )
    remaining = float(np.abs(system.distance(trial)).max())
    return Solution(trial.parameters, trial.mixed.inverse, iterations, remaining, remaining <= tolerance), inference
