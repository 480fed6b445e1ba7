"""Moments E[z e(θ)] = 0 in any model: their minimum within bounds, and its variance."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import least_squares

from bundledemand.core.arrays import Flags, Floats
from bundledemand.econometrics.linear import Clusters, InstrumentSet


class Moments(Protocol):
    """The moments are `instruments.basis.T @ residuals(θ)`. Residuals are NaN where the model has no solution."""

    instruments: InstrumentSet
    clusters: Clusters

    def residuals(self, parameters: Floats) -> Floats: ...

    def regressors(self, parameters: Floats) -> Floats:
        """The derivative of the residuals, rows by parameters."""

    def jacobian(self, parameters: Floats) -> Floats: ...

    def scores(self, parameters: Floats) -> Floats:
        """Each cluster's contribution to the moments."""


class Linearised:
    """`moments` to first order around `point`, for a model that is slow to solve."""

    def __init__(self, moments: Moments, point: Floats) -> None:
        self.instruments, self.clusters, self._point = moments.instruments, moments.clusters, point
        self._residuals, self._regressors = moments.residuals(point), moments.regressors(point)

    def residuals(self, parameters: Floats) -> Floats:
        return self._residuals + self._regressors @ (parameters - self._point)

    def regressors(self, parameters: Floats) -> Floats:
        return self._regressors

    def jacobian(self, parameters: Floats) -> Floats:
        return self.instruments.basis.T @ self._regressors

    def scores(self, parameters: Floats) -> Floats:
        return self.clusters.scores(self.instruments.basis, self.residuals(parameters))


class Minimum(NamedTuple):
    parameters: Floats
    iterations: int


def values(moments: Moments, parameters: Floats) -> Floats:
    return moments.instruments.basis.T @ moments.residuals(parameters)


def minimise(moments: Moments, start: Floats, lower: Floats, upper: Floats, evaluations: int = 200) -> Minimum:
    """Trust-region Gauss-Newton. A parameter whose bounds are equal is held there."""
    free, root = lower < upper, moments.instruments.root_weight
    start = start.clip(lower, upper)

    def whole(part: Floats) -> Floats:
        parameters = start.copy()
        parameters[free] = part
        return parameters

    if not free.any() or not np.isfinite(values(moments, start)).all():
        return Minimum(start, 0)
    found = least_squares(
        lambda part: root @ values(moments, whole(part)),
        start[free],
        lambda part: root @ moments.jacobian(whole(part))[:, free],
        bounds=(lower[free], upper[free]),
        x_scale="jac",
        ftol=1e-14,
        xtol=1e-9,
        gtol=None,
        max_nfev=evaluations,
    )
    return Minimum(whole(found.x), int(found.njev))


def sandwich(moments: Moments, parameters: Floats, free: Flags) -> tuple[Floats, float]:
    """The covariance, zero for parameters that are not `free`, and how far `parameters` are from the minimum.

    That distance is the Gauss-Newton step that is left, in standard errors, squared.
    """
    solver = moments.instruments.solver(moments.jacobian(parameters)[:, free])
    influence = np.zeros((len(parameters), moments.clusters.count))
    influence[free] = solver @ moments.scores(parameters).T
    covariance = influence @ influence.T
    step = solver @ values(moments, parameters)
    return covariance, float(np.max(step**2 / np.diag(covariance)[free], initial=0))
