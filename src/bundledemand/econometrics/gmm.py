"""GMM for a model y(θ) = Xβ + fixed effects + ξ, with β concentrated out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import least_squares

from bundledemand.arrays import Floats
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, InstrumentSet
from bundledemand.errors import InputError
from bundledemand.running.progress import Progress

# A search has converged when its steps are this small, relative to θ, or have stopped lowering the objective.
TOLERANCE = 1e-7


class Outcome(NamedTuple):
    """y and its derivative as functions of θ. `values` is NaN where the model has no solution."""

    values: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Floats]


class Minimum(NamedTuple):
    theta: Floats
    objective: float
    converged: bool
    evaluations: int


class Gmm:
    """`whiten` is the root of the weight matrix on the orthonormal instruments: at first the identity, for 2SLS."""

    def __init__(
        self, outcome: Outcome, linear: Floats, instruments: InstrumentSet, effects: FixedEffects, clusters: Clusters
    ) -> None:
        self.outcome, self.effects, self.clusters, self.basis = outcome, effects, clusters, instruments.basis
        self.linear = effects.absorb(linear)
        self.whiten: Floats = np.eye(instruments.count)

    def coefficients(self, theta: Floats) -> Floats:
        weighted = self.whiten @ self.basis.T
        return np.linalg.lstsq(weighted @ self.linear, weighted @ self.outcome.values(theta))[0]

    def scores(self, theta: Floats) -> Floats:
        residual = self.effects.absorb(self.outcome.values(theta)) - self.linear @ self.coefficients(theta)
        return self.clusters.scores(self.basis, residual)

    def moments(self, values: Floats) -> Floats:
        """The weighted moments of y, or of its derivative, at the best β."""
        span = np.linalg.qr(self.whiten @ (self.basis.T @ self.linear))[0]
        weighted = self.whiten @ (self.basis.T @ values)
        return weighted - span @ (span.T @ weighted)

    def minimise(self, start: Floats, bounds: tuple[Floats, Floats], evaluations: int) -> Minimum:
        """Trust-region Gauss-Newton. A trial without a solution shrinks the region; a start without one fails."""
        first = self.moments(self.outcome.values(start))
        if not np.isfinite(first).all():
            return Minimum(start, np.inf, False, 1)
        if not len(start):
            return Minimum(start, float(first @ first), True, 1)
        progress = Progress("evaluations of this GMM search")

        def residuals(theta: Floats) -> Floats:
            progress.advance()
            return self.moments(self.outcome.values(theta))

        found = least_squares(
            residuals,
            start,
            lambda theta: self.moments(self.outcome.jacobian(theta)),
            bounds,
            ftol=TOLERANCE**1.5,
            xtol=TOLERANCE,
            gtol=None,
            x_scale=1.0,
            max_nfev=evaluations,
        )
        return Minimum(found.x, 2 * float(found.cost), found.status > 0, int(found.nfev))

    def reweight(self, theta: Floats) -> None:
        """Take the efficient weight matrix, from the residuals at `theta`."""
        scores = self.scores(theta)
        values, vectors = linalg.eigh(scores.T @ scores)
        if len(scores) <= len(values) or values[0] <= 1e-13 * values[-1]:
            raise InputError(
                f"The covariance of {len(values)} moments is singular with {len(scores)} clusters, so there is no "
                "second GMM step. Set steps to 1, or use fewer instruments."
            )
        self.whiten = (vectors / np.sqrt(values)).T

    def jacobian(self, theta: Floats) -> Floats:
        """Of the moments, in β and then θ."""
        return self.basis.T @ np.column_stack([-self.linear, self.outcome.jacobian(theta)])

    def covariance(self, theta: Floats, held: Sequence[int] = ()) -> Floats:
        """The sandwich for β and θ. The positions `held` are taken as known."""
        jacobian = self.whiten @ self.jacobian(theta)
        free = np.setdiff1d(np.arange(jacobian.shape[1]), held)
        size = np.linalg.norm(jacobian[:, free], axis=0)
        influence = np.zeros((jacobian.shape[1], self.clusters.count))
        solver = np.linalg.pinv(jacobian[:, free] / size) / size[:, None]
        influence[free] = solver @ self.whiten @ self.scores(theta).T
        return influence @ influence.T
