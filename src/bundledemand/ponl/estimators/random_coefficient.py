"""C2SLS with a random coefficient: the regression of Appendix E's step 3, at its fixed point.

    ln r_j = fixed effects + xβ - αp + (1 - λ) ln(r⁰_j / π_j) + h_j σ² + ξ

r⁰ is the ratio at σ = 0 and σ² h_j the gap to the observed one: to second order as printed, or by quadrature.
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import NotApplicable
from bundledemand.core.parameters import Layout
from bundledemand.econometrics.linear import require_identification
from bundledemand.ponl.estimators.inference import Inference
from bundledemand.ponl.estimators.regression import Regression, Sensitivity
from bundledemand.ponl.estimators.sample import by_category
from bundledemand.ponl.estimators.solvers import Solution
from bundledemand.ponl.model.heterogeneity import Mixed, curvature, invert_mixed
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel

# The blocks of parameters on which the regressors depend.
NONLINEAR = ("lambda", "variance")
MOST_ITERATIONS = 40
HALVINGS = 3
# As a multiple of the printed iteration's step.
LONGEST_STEP = 8
# Steps of the finite differences, as in Appendix B.1. The one for σ² is relative to the attribute's mean square.
STEP = 1e-5
# Relative to that too: below this σ² the gap over σ² has lost its digits, and its limit stands in.
TINY_VARIANCE = 1e-7
# Finite differences and an inner iteration limit the precision that can be had.
FINEST_TOLERANCE = 1e-8


class Trial(NamedTuple):
    """At given λ and σ²: the regressors, and the parameters that 2SLS then gives. Both are NaN without an inverse."""

    nonlinear: Floats
    mixed: Mixed
    regressors: Floats
    parameters: Floats


class MixedRegression:
    """The regression as a function of λ and σ².

    Attributes:
        nonlinear: Which of the model's parameters are λ and σ².
        scale: The unit in which a change in each of those is measured.
    """

    def __init__(self, model: PonlModel, regression: Regression) -> None:
        self._model = model
        self._plain = regression
        self._single_unit = model.choices.nest_single[regression.sample.nest]
        self._bundle_group = model.cell_group[model.choices.bundle_cell]
        self.nonlinear = model.layout.flags(*NONLINEAR)
        self._layout = Layout(block for key, block in model.layout.blocks.items() if key in NONLINEAR)
        self._variance_scale = 1 / np.average(model.attribute**2, weights=model.choices.ratio)
        self.scale = np.where(self._layout.flags("variance"), self._variance_scale, 1.0)

    def start(self, plain: Solution) -> Trial:
        """At the λ of the estimate without a random coefficient (step 1)."""
        return self.at(self._layout.vector(**{"lambda": plain.parameters[self._plain.nesting]}), None)

    def at(self, nonlinear: Floats, guess: Mixed | None) -> Trial:
        model = self._model
        nesting = self._layout.part(nonlinear, "lambda")
        variance = self._layout.part(nonlinear, "variance")[self._bundle_group]
        nodes = model.specification.quadrature_nodes if model.specification.integration == "quadrature" else None
        mixed = invert_mixed(model.choices, nesting, model.nest_parameter, variance, model.attribute, nodes, guess)
        if not mixed.inverse.solved.all():
            unknown = np.full(len(model.layout), np.nan)
            return Trial(nonlinear, mixed, np.tile(unknown, (len(self._single_unit), 1)), unknown)

        # Adding the gap to ln π turns the plain regressor ln(r / π) into ln(r⁰ / π).
        log_pi = mixed.inverse.log_pi.copy()
        log_pi[self._plain.sample.nest] += mixed.gap[self._single_unit]
        h = self._gap_per_variance(mixed, nesting, variance)[self._single_unit]
        h_by_group = by_category(h[:, None], self._bundle_group[self._single_unit], len(model.groups))
        regressors = np.hstack([self._plain.regressors(log_pi), h_by_group])
        return Trial(nonlinear, mixed, regressors, self._plain.solve_on(regressors))

    def distance(self, trial: Trial) -> Floats:
        """Of λ and σ² from their own estimates."""
        return (trial.parameters[self.nonlinear] - trial.nonlinear) / self.scale

    def sensitivity(self, trial: Trial) -> Sensitivity:
        """By finite differences."""
        coefficients = self._plain.flip(trial.parameters)
        response = []
        fitted = []
        for step in np.diag(STEP * self.scale):
            moved = self.at(trial.nonlinear + step, trial.mixed)
            change = (moved.regressors - trial.regressors) @ coefficients
            response.append((moved.parameters - trial.parameters) / step.sum())
            fitted.append(self._plain.instruments.basis.T @ change / step.sum())
        return Sensitivity(self.nonlinear, np.transpose(response), np.transpose(fitted))

    def advance(self, trial: Trial, sensitivity: Sensitivity) -> Trial | None:
        """A Newton step if one comes closer, or else the printed iteration's. None if neither has an inverse."""
        printed_step = trial.parameters[self.nonlinear] - trial.nonlinear
        response = sensitivity.response[self.nonlinear]
        # Where the printed iteration moves away from a fixed point, Newton's method would move toward it.
        if np.linalg.eigvals(response).real.max() < 1:
            step = np.linalg.solve(np.eye(len(printed_step)) - response, printed_step)
            distance = np.linalg.norm(self.distance(trial))
            reach = np.linalg.norm(step / self.scale) / distance
            if closer := self._first_within(distance, trial, step * min(1, LONGEST_STEP / reach)):
                return closer
        return self._first_within(np.inf, trial, printed_step)

    def _first_within(self, bound: float | np.floating, trial: Trial, step: Floats) -> Trial | None:
        """The first of the step and its halves whose distance from its own estimate is below `bound`."""
        for halvings in range(HALVINGS):
            moved = self.at(trial.nonlinear + step / 2**halvings, trial.mixed)
            if np.linalg.norm(self.distance(moved)) < bound:
                return moved
        return None

    def _gap_per_variance(self, mixed: Mixed, nesting: Floats, variance: Floats) -> Floats:
        """h for every bundle."""
        tiny = np.abs(variance) < TINY_VARIANCE * self._variance_scale
        quotient = mixed.gap / np.where(tiny, 1, variance)
        if not tiny.any():
            return quotient
        model = self._model
        of_nests = np.maximum(nesting, NESTING_FLOOR)[model.nest_parameter]
        return np.where(tiny, curvature(model.choices, of_nests, mixed.inverse.delta, model.attribute), quotient)


def solve_mixed(model: PonlModel, regression: Regression, plain: Solution) -> tuple[Solution, Inference]:
    """The printed iteration, sped up by Newton steps, from the estimate without a random coefficient."""
    tolerance = max(model.specification.tolerance, FINEST_TOLERANCE)
    most_iterations = min(model.specification.max_iterations, MOST_ITERATIONS)
    system = MixedRegression(model, regression)
    trial = system.start(plain)
    if not trial.mixed.inverse.solved.all():
        raise NotApplicable(
            "The shares cannot be inverted at the estimate without a random coefficient, from which the search "
            "starts. Set random_coefficient=none, and see that fit's warnings."
        )
    require_identification(trial.regressors, regression.instruments, model.parameter_names)
    sensitivity = system.sensitivity(trial)

    iterations = 0
    while np.abs(system.distance(trial)).max() > tolerance and iterations < most_iterations:
        better = system.advance(trial, sensitivity)
        if better is None:
            break
        at_better = system.sensitivity(better)
        if not np.isfinite(at_better.response).all():
            break
        trial = better
        sensitivity = at_better
        iterations += 1

    gap = float(np.abs(system.distance(trial)).max())
    solution = Solution(trial.parameters, trial.mixed.inverse, iterations, gap, within_tolerance=gap <= tolerance)
    return solution, regression.inference_on(trial.regressors, model.layout, trial.parameters, sensitivity)
