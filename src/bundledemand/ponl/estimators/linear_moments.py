"""The moments behind C2SLS as a function of all parameters, with π solved at each λ."""

from functools import cached_property

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.multiplicative import Dummies
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.random_coefficient import STEP, MixedRegression
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.estimators.sample import build_sample
from bundledemand.ponl.model.heterogeneity import Mixed
from bundledemand.ponl.model.inversion import Inverse, invert
from bundledemand.ponl.model.model import PonlModel


class LinearMoments:
    """The residual is ξ of equation 11. With a random coefficient its derivatives are finite differences."""

    def __init__(self, model: PonlModel, rows: Observations) -> None:
        self.model, self.sample = model, build_sample(model, rows)
        self.regression = Regression(model.choices, self.sample, model.specification.weight_matrix == "identity")
        self.instruments, self.clusters = self.regression.instruments, self.sample.clusters
        self._absorb = Dummies(self.sample.effect_codes).absorber(np.ones(len(rows.cell)))
        self._inverse: Inverse | None = None
        self._mixed: Mixed | None = None
        self._last: tuple[Floats, Floats] | None = None

    def residuals(self, parameters: Floats) -> Floats:
        return self._at(parameters)[:, 0]

    def regressors(self, parameters: Floats) -> Floats:
        return self._at(parameters)[:, 1:]

    def jacobian(self, parameters: Floats) -> Floats:
        return self.instruments.basis.T @ self.regressors(parameters)

    def scores(self, parameters: Floats) -> Floats:
        return self.clusters.scores(self.instruments.basis, self.residuals(parameters))

    def _at(self, parameters: Floats) -> Floats:
        if self._last is None or not np.array_equal(self._last[0], parameters):
            columns = self._with_variances(parameters) if self.model.variance_names else self._plain(parameters)
            self._last = parameters.copy(), self._absorb(columns)
        return self._last[1]

    def _plain(self, parameters: Floats) -> Floats:
        regression, sample = self.regression, self.sample
        nesting = parameters[regression.nesting]
        self._inverse = invert(self.model.choices, nesting, self.model.nest_parameter, self._inverse)
        regressors = regression.regressors(self._inverse.log_pi)
        through_pi = (1 - nesting)[sample.parameter, None] * self._inverse.derivative[sample.nest]
        residual = regression.outcome - regressors @ regression.flip(parameters)
        return np.column_stack([residual, -sample.linear, regressors[:, regression.nesting] + through_pi])

    @cached_property
    def _system(self) -> MixedRegression:
        return MixedRegression(self.model, self.regression)

    def _with_variances(self, parameters: Floats) -> Floats:
        system, outcome = self._system, self.regression.outcome

        def residual(trial: Floats) -> Floats:
            found = system.at(trial[system.nonlinear], self._mixed)
            if not found.regressors.size:
                return np.nan * outcome
            self._mixed = found.mixed
            return outcome - found.regressors @ system.flip(trial)

        here, linear = residual(parameters), self.sample.linear
        steps = np.diag(np.append(np.zeros(linear.shape[1]), STEP * system.scale))[system.nonlinear]
        slopes = [(residual(parameters + step) - here) / step.sum() for step in steps if np.isfinite(here).all()]
        return np.column_stack([here, -linear, *(slopes or [here] * len(steps))])
