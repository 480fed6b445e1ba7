"""Moments of the form E[z e(θ)] = 0: instruments times a residual in each row."""

from abc import ABC, abstractmethod

from bundledemand.core.arrays import Floats
from bundledemand.econometrics.linear import Clusters, InstrumentSet


class ResidualMoments(ABC):
    """The `Moments` of a model that gives its residuals and their derivative."""

    instruments: InstrumentSet
    clusters: Clusters

    @abstractmethod
    def residuals(self, parameters: Floats) -> Floats:
        """One for each row, and NaN where the model has no solution."""

    @abstractmethod
    def regressors(self, parameters: Floats) -> Floats:
        """The derivative of the residuals, rows by parameters."""

    @property
    def root_weight(self) -> Floats:
        return self.instruments.root_weight

    def values(self, parameters: Floats) -> Floats:
        return self.instruments.basis.T @ self.residuals(parameters)

    def jacobian(self, parameters: Floats) -> Floats:
        return self.instruments.basis.T @ self.regressors(parameters)

    def scores(self, parameters: Floats) -> Floats:
        return self.clusters.scores(self.instruments.basis, self.residuals(parameters))


class Linearised(ResidualMoments):
    """`moments` to first order around `point`, for a model that is slow to solve."""

    def __init__(self, moments: ResidualMoments, point: Floats) -> None:
        self.instruments = moments.instruments
        self.clusters = moments.clusters
        self._point = point
        self._residuals = moments.residuals(point)
        self._regressors = moments.regressors(point)

    def residuals(self, parameters: Floats) -> Floats:
        return self._residuals + self._regressors @ (parameters - self._point)

    def regressors(self, parameters: Floats) -> Floats:
        return self._regressors
