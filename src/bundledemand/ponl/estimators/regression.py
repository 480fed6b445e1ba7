"""The linear part of the C2SLS (equation 22), its derivative in λ, and its variance (equations 37 and 38)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.diagnostics import Overidentification, first_stage_strength, hansen_j
from bundledemand.econometrics.linear import InstrumentSet, require_identification
from bundledemand.ponl.estimators.sample import Sample, by_category
from bundledemand.ponl.model.choices import ChoiceSets
from bundledemand.ponl.model.inversion import Inverse

STRENGTH = ["first_stage_f", "conditional_f"]
CRITICAL = ["first_stage_critical", "conditional_critical"]


class Inference(NamedTuple):
    covariance: Floats
    first_stage: pd.DataFrame
    overidentification: Overidentification
    single_units: Overidentification = Overidentification(np.nan, 0, np.nan)


class Regression:
    """ln r_j = fixed effects + xβ - αp + (1 - λ) ln(r_j / π_j) + ξ, by 2SLS at given π.

    Parameters go in and out as (α, β, λ); the regression's own coefficients have 1 - λ in place of λ.
    """

    def __init__(self, choices: ChoiceSets, sample: Sample, identity_weight: bool = False) -> None:
        self.choices, self.sample = choices, sample
        self.outcome = choices.log_ratio[choices.nest_single[sample.nest]]
        self.instruments = InstrumentSet(sample.instruments, sample.effects.absorb(sample.instruments), identity_weight)
        self.nesting = slice(sample.linear.shape[1], None)
        self._projected_outcome = self.instruments.basis.T @ self.outcome
        require_identification(self.regressors(choices.starting_log_pi), self.instruments, sample.names)

    def regressors(self, log_pi: Floats) -> Floats:
        within = (self.outcome - log_pi[self.sample.nest])[:, None]
        return np.column_stack(
            [self.sample.linear, by_category(within, self.sample.parameter, self.sample.nesting_count)]
        )

    def flip(self, values: Floats) -> Floats:
        """Turn coefficients into parameters, or parameters into coefficients."""
        flipped = values.copy()
        flipped[self.nesting] = 1 - values[self.nesting]
        return flipped

    def solve(self, log_pi: Floats) -> Floats:
        """ψ: the 2SLS estimate at these π."""
        projected = self.instruments.basis.T @ self.regressors(log_pi)
        return self.flip(self.instruments.solver(projected) @ self._projected_outcome)

    def response(self, inverse: Inverse) -> Floats:
        """∂ψ/∂λ: how the 2SLS estimate moves with the λ at which π is computed (equation 39)."""
        basis, sample = self.instruments.basis, self.sample
        projected = basis.T @ self.regressors(inverse.log_pi)
        solver, root = self.instruments.solver(projected), self.instruments.root_weight
        coefficients = solver @ self._projected_outcome
        moved = -inverse.derivative[sample.nest]
        pull = basis @ (root.T @ root @ (self._projected_outcome - projected @ coefficients))
        through_instruments = np.zeros((len(coefficients), sample.nesting_count))
        through_instruments[self.nesting] = by_category(pull[:, None], sample.parameter, sample.nesting_count).T @ moved
        through_residual = basis.T @ (coefficients[self.nesting][sample.parameter, None] * moved)
        weighted = root @ projected
        response = np.linalg.solve(weighted.T @ weighted, through_instruments) - solver @ through_residual
        response[self.nesting] *= -1
        return response

    def inference(self, parameters: Floats, log_pi: Floats, inverse: Inverse | None = None) -> Inference:
        """Σ V Σ' of equation 37. Without `inverse`, `log_pi` is taken as known and Σ is the identity."""
        basis, sample = self.instruments.basis, self.sample
        absorbed = sample.effects.absorb(np.column_stack([self.outcome, self.regressors(log_pi)]))
        regressors, coefficients = absorbed[:, 1:], self.flip(parameters)
        projected = basis.T @ regressors
        scores = sample.clusters.scores(basis, absorbed[:, 0] - regressors @ coefficients)
        influence: Floats = self.instruments.solver(projected) @ scores.T
        influence[self.nesting] *= -1
        jacobian = projected.copy()
        if inverse is not None:
            feedback = np.eye(len(parameters))
            feedback[:, self.nesting] -= self.response(inverse)
            influence = np.linalg.solve(feedback, influence)
            slope = coefficients[self.nesting][sample.parameter, None]
            jacobian[:, self.nesting] += basis.T @ (slope * inverse.derivative[sample.nest])
        return Inference(influence @ influence.T, first_stage(regressors, basis, sample), hansen_j(scores, jacobian))


def first_stage(regressors: Floats, basis: Floats, sample: Sample) -> pd.DataFrame:
    """Instrument strength for each endogenous regressor, under the name of its parameter."""
    exogenous = np.zeros(len(sample.names), dtype=bool)
    exogenous[sample.prices : sample.linear.shape[1]] = True
    strength = first_stage_strength(regressors[:, ~exogenous], regressors[:, exogenous], basis, sample.clusters)
    names = pd.Index(sample.names, name="parameter")[~exogenous]
    return pd.DataFrame(strength, index=names, columns=[*STRENGTH, *CRITICAL])
