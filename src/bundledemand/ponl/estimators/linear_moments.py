"""The moments behind C2SLS as a function of all parameters, with π solved at each λ."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.moments import ResidualMoments
from bundledemand.econometrics.multiplicative import Dummies
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.random_coefficient import STEP, MixedRegression
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.model.heterogeneity import Mixed
from bundledemand.ponl.model.inversion import Inverse, invert
from bundledemand.ponl.model.model import PonlModel


class _Residuals(NamedTuple):
    """ξ and its derivative at some parameters, with the fixed effects absorbed."""

    parameters: Floats
    values: Floats
    derivative: Floats


class LinearMoments(ResidualMoments):
    """Moments in logs, whose residual is ξ of equation 11. Each inversion starts from the last."""

    def __init__(self, model: PonlModel, rows: Observations) -> None:
        self.model = model
        self.sample = build_sample(model, rows)
        self.regression = Regression(model.choices, self.sample, model.specification.weight_matrix == "identity")
        self.instruments = self.regression.instruments
        self.clusters = self.sample.clusters
        self._inverse: Inverse | None = None
        self._mixed: Mixed | None = None
        self._last: _Residuals | None = None

    def residuals(self, parameters: Floats) -> Floats:
        return self._at(parameters).values

    def regressors(self, parameters: Floats) -> Floats:
        return self._at(parameters).derivative

    @cached_property
    def _absorb(self) -> Callable[[Floats], Floats]:
        return Dummies(self.sample.effect_codes).absorber(np.ones(len(self.sample.nest)))

    @cached_property
    def _system(self) -> MixedRegression:
        return MixedRegression(self.model, self.regression)

    def _at(self, parameters: Floats) -> _Residuals:
        if self._last is None or not np.array_equal(self._last.parameters, parameters):
            evaluate = self._with_variances if self.model.has_random_coefficient else self._plain
            residual, by_nonlinear = evaluate(parameters)
            absorbed = self._absorb(np.column_stack([residual, -self.sample.linear, by_nonlinear]))
            self._last = _Residuals(parameters.copy(), absorbed[:, 0], absorbed[:, 1:])
        return self._last

    def _plain(self, parameters: Floats) -> tuple[Floats, Floats]:
        """ξ and its derivative in λ."""
        layout = self.sample.layout
        nesting = layout.part(parameters, "lambda")
        self._inverse = invert(self.model.choices, nesting, self.model.nest_parameter, self._inverse)
        regressors = self.regression.regressors(self._inverse.log_pi)
        residual = self.regression.outcome - regressors @ self.regression.flip(parameters)
        through_pi = (1 - nesting)[self.sample.parameter, None] * self._inverse.derivative[self.sample.nest]
        return residual, layout.part(regressors, "lambda") + through_pi

    def _with_variances(self, parameters: Floats) -> tuple[Floats, Floats]:
        """ξ and its derivative in λ and σ², by finite differences."""
        system = self._system

        def residual_at(point: Floats) -> Floats:
            trial = system.at(point[system.nonlinear], self._mixed)
            if trial.mixed.inverse.solved.all():
                self._mixed = trial.mixed
            return self.regression.outcome - trial.regressors @ self.regression.flip(point)

        residual = residual_at(parameters)
        slopes = np.full((len(residual), len(system.scale)), np.nan)
        if np.isfinite(residual).all():
            axes = np.eye(len(parameters))[system.nonlinear]
            for column, step in enumerate(STEP * system.scale):
                slopes[:, column] = (residual_at(parameters + step * axes[column]) - residual) / step
        return residual, slopes
