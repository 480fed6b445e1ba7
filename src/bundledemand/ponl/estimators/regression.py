"""The linear part of the C2SLS (equation 22), its derivative in λ, and its variance (equations 37 and 38)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.parameters import Layout
from bundledemand.econometrics.diagnostics import hansen_j
from bundledemand.econometrics.gmm import Sandwich
from bundledemand.econometrics.linear import InstrumentSet, least_squares, require_identification
from bundledemand.ponl.estimators.inference import Inference, first_stage
from bundledemand.ponl.estimators.sample import Sample
from bundledemand.ponl.model.choices import ChoiceSets
from bundledemand.ponl.model.inversion import Inverse


class Sensitivity(NamedTuple):
    """What moves with the parameters at which the regressors are computed.

    Attributes:
        nonlinear: Which parameters those are. The two matrices have a column for each.
        response: The derivative of the 2SLS estimate.
        fitted: The derivative of the projected fitted values, at fixed coefficients.
    """

    nonlinear: Flags
    response: Floats
    fitted: Floats


class Regression:
    """ln r_j = fixed effects + xβ - αp + (1 - λ) ln(r_j / π_j) + ξ, by 2SLS at given π.

    The regression's own *coefficients* have 1 - λ where the *parameters* have λ. `nesting` is that place in both.
    """

    def __init__(self, choices: ChoiceSets, sample: Sample, identity_weight: bool = False) -> None:
        self.choices = choices
        self.sample = sample
        self.outcome = choices.log_ratio[choices.nest_single[sample.nest]]
        self.instruments = InstrumentSet(sample.instruments, sample.effects.absorb(sample.instruments), identity_weight)
        self.nesting = sample.layout.place("lambda")
        self._projected_outcome = self.instruments.basis.T @ self.outcome
        require_identification(self.regressors(choices.starting_log_pi), self.instruments, sample.names)

    def regressors(self, log_pi: Floats) -> Floats:
        within_nest = self.outcome - log_pi[self.sample.nest]
        return np.column_stack([self.sample.linear, self.sample.by_nesting(within_nest)])

    def flip(self, values: Floats) -> Floats:
        """Turn coefficients into parameters, or parameters into coefficients."""
        flipped = values.copy()
        flipped[self.nesting] = 1 - values[self.nesting]
        return flipped

    def solve(self, log_pi: Floats) -> Floats:
        """ψ: the 2SLS estimate at these π."""
        return self.solve_on(self.regressors(log_pi))

    def solve_on(self, regressors: Floats) -> Floats:
        """The 2SLS estimate with these regressors, which may go beyond the sample's."""
        projected = self.instruments.basis.T @ regressors
        return self.flip(self.instruments.solver(projected) @ self._projected_outcome)

    def least_squares(self, log_pi: Floats) -> pd.DataFrame:
        """Estimates and errors without the instruments, at these π."""
        sample = self.sample
        found = least_squares(self.outcome, self.regressors(log_pi), sample.names, sample.effects, sample.clusters)
        return found.estimates.assign(estimate=self.flip(found.estimates["estimate"].to_numpy()))

    def response(self, inverse: Inverse) -> Floats:
        """∂ψ/∂λ: how the 2SLS estimate moves with the λ at which π is computed (equation 39)."""
        basis = self.instruments.basis
        root = self.instruments.root_weight
        projected = basis.T @ self.regressors(inverse.log_pi)
        solver = self.instruments.solver(projected)
        coefficients = solver @ self._projected_outcome

        pull = basis @ (root.T @ root @ (self._projected_outcome - projected @ coefficients))
        moved_regressor = -inverse.derivative[self.sample.nest]
        through_instruments = np.zeros((len(coefficients), moved_regressor.shape[1]))
        through_instruments[self.nesting] = self.sample.by_nesting(pull).T @ moved_regressor
        through_residual = self._fitted_slopes(coefficients, inverse)

        weighted = root @ projected
        response = np.linalg.solve(weighted.T @ weighted, through_instruments) - solver @ through_residual
        response[self.nesting] *= -1
        return response

    def inference(self, parameters: Floats, log_pi: Floats, inverse: Inverse | None = None) -> Inference:
        """Σ V Σ' of equation 37. Without `inverse`, `log_pi` is taken as known and Σ is the identity."""
        layout = self.sample.layout
        sensitivity = None
        if inverse is not None:
            fitted = self._fitted_slopes(self.flip(parameters), inverse)
            sensitivity = Sensitivity(layout.flags("lambda"), self.response(inverse), fitted)
        return self.inference_on(self.regressors(log_pi), layout, parameters, sensitivity)

    def inference_on(
        self, regressors: Floats, layout: Layout, parameters: Floats, sensitivity: Sensitivity | None
    ) -> Inference:
        """Equation 37 with these regressors, one for each parameter of `layout`."""
        basis = self.instruments.basis
        clusters = self.sample.clusters
        absorbed = self.sample.effects.absorb(np.column_stack([self.outcome, regressors]))
        y = absorbed[:, 0]
        x = absorbed[:, 1:]
        projected = basis.T @ x
        scores = clusters.scores(basis, y - x @ self.flip(parameters))

        # A coefficient is its parameter, or one less it.
        sign = np.where(layout.flags("lambda"), -1.0, 1.0)
        jacobian = projected * sign
        feedback = None
        if sensitivity is not None:
            jacobian[:, sensitivity.nonlinear] += sensitivity.fitted
            feedback = np.eye(len(layout))
            feedback[:, sensitivity.nonlinear] -= sensitivity.response
        # The residual falls as a coefficient rises.
        sandwich = Sandwich(-sign[:, None] * self.instruments.solver(projected), scores, feedback)
        return Inference(sandwich, first_stage(layout, x, basis, clusters), hansen_j(scores, jacobian))

    def _fitted_slopes(self, coefficients: Floats, inverse: Inverse) -> Floats:
        """How the projected fitted values move with λ through π."""
        slope = coefficients[self.nesting][self.sample.parameter, None]
        return -(self.instruments.basis.T @ (slope * inverse.derivative[self.sample.nest]))
